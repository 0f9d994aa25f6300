// The form of version_1.json.
import { decodeHex, encodeHex } from "@std/encoding/hex";
import { FRAME, Splitter, typeOf } from "../../src/wire/frame.ts";
import type { Direction, VirtualPair } from "../support/virtual.ts";

/** One scene. Bytes are lines of a frame's name and its hexadecimal; a new link has a preamble. */
export interface Take {
  up: string[];
  down: string[];
  /** What each side's `Witness` saw. */
  server: string[];
  client: string[];
}

/** Takes, by play and by scene. */
export type Tape = Record<string, Record<string, Take>>;

export const TAPE = new URL("version_1.json", import.meta.url);

/** The virtual time that each scene has, in ms. */
export const SCENE_TIME = 100;

/** What every play is served with. */
export const SERVING = {
  heartbeat: 1000,
  authenticate: ({ token }: { token?: string }) => token ?? "guest",
};

const PREAMBLE_BYTES = 9;
const NAMES = new Map<number, string>(Object.entries(FRAME).map(([name, type]) => [type, name]));

/** Equal lines in a row become one, which ends in their count. */
export function runs(lines: string[]): string[] {
  const result = [];
  for (let start = 0, end = 1; start < lines.length; end++) {
    if (lines[end] === lines[start]) continue;
    result.push(end - start > 1 ? `${lines[start]} x${end - start}` : lines[start]);
    start = end;
  }
  return result;
}

/** The names and bytes in the lines of a take. */
export function* unpack(lines: string[]): Iterable<[name: string, bytes: Uint8Array]> {
  for (const line of lines) {
    const [name, hex, times = "x1"] = line.split(" ");
    const bytes = decodeHex(hex);
    for (let n = Number(times.slice(1)); n > 0; n--) yield [name, bytes.slice()];
  }
}

/** Reads what is written in one direction of a link. */
export class Tap {
  /** Every frame so far. */
  readonly #frames: Uint8Array[] = [];
  readonly #splitter = new Splitter(Infinity);
  readonly #recorded: () => Uint8Array;
  #read = PREAMBLE_BYTES;
  #taken = 0;

  constructor(link: VirtualPair, direction: Direction) {
    this.#recorded = () => link.recorded(direction);
  }

  get preamble(): string {
    return `preamble ${encodeHex(this.#recorded().slice(0, PREAMBLE_BYTES))}`;
  }

  get frames(): Uint8Array[] {
    const bytes = this.#recorded().subarray(this.#read);
    this.#read += bytes.length;
    this.#splitter.push(bytes, (frame) => this.#frames.push(frame) > 0);
    return this.#frames;
  }

  /** The frames since the last call. */
  take(): Uint8Array[] {
    return this.frames.slice(this.#taken, this.#taken = this.#frames.length);
  }
}

export function lineOf(frame: Uint8Array): string {
  return `${NAMES.get(typeOf(frame))} ${encodeHex(frame)}`;
}
