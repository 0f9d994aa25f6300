// What the writer and the reader of a recording agree on. See docs/protocol-recordings.md.
//
// A file is a stream of records. So that a reader can search one that has no end, a signpost
// interrupts that stream at the start of every page but the first. An *offset* counts the stream's
// bytes, signposts left out; a *position* is a time in ms from the recording's start.
import type { Welcome } from "../handshake/handshake.ts";

/** "PWREC", and three bytes that a transfer as text would change. The version follows. */
export const SIGNATURE: readonly number[] = [80, 87, 82, 69, 67, 13, 10, 26];
export const RECORDING_VERSION = 1;

export const PAGE = 16_384;
/** The offset and position of the last state that began before it, and a checksum. */
export const SIGNPOST = 16;

/** Ahead of a record's body: its length, its kind and its position. A checksum follows the body. */
export const RECORD_HEAD = 11;
export const CHECKSUM = 4;

/** The kinds of record. A reader passes over any other. */
export const RECORD = {
  terms: 1,
  tick: 2,
  /** A whole state that the ticks before it do not lead to. */
  jump: 3,
  /** A whole state that they do lead to, which only a seek needs. */
  state: 4,
  end: 5,
} as const;

/** The features in whose dialect every broadcast is encoded. */
export const BROADCAST_FEATURES: readonly string[] = ["motion", "patches", "shapes"];

/** What must be known to read a broadcast's ticks. */
export type BroadcastTerms = Pick<Welcome, "schema" | "limits" | "tickRate">;

/** The body of the first record, as JSON. */
export interface RecordingTerms extends BroadcastTerms {
  readonly features: readonly string[];
  /** The room's clock at position 0. */
  readonly startedAt: number;
}

/** Where in the file the stream's byte at `offset` is. */
export function placeOf(offset: number): number {
  return offset + SIGNPOST * Math.max(0, Math.floor((offset - SIGNPOST) / (PAGE - SIGNPOST)));
}

let table: Int32Array | undefined;

/** The CRC-32 of zlib. */
export function checksum(bytes: Uint8Array): number {
  const steps = table ??= Int32Array.from({ length: 256 }, (_, step) => {
    for (let bit = 0; bit < 8; bit++) step = step & 1 ? 0xedb88320 ^ (step >>> 1) : step >>> 1;
    return step;
  });
  let sum = -1;
  for (let i = 0; i < bytes.length; i++) sum = steps[(sum ^ bytes[i]) & 255] ^ (sum >>> 8);
  return ~sum >>> 0;
}
