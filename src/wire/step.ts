// What the feature `step` adds to a `tick` frame, and how both sides number a room's steps.
import { protocolError } from "../base/errors.ts";
import { bodyOf, FRAME, frameOf } from "./frame.ts";

/** The number of the last step that is due at `date`, in ms since 1970. */
export function stepAt(date: number, rate: number): number {
  return Math.floor(date * rate / 1000);
}

/** When a step is due, in ms since 1970. It is a hair late, so that `stepAt` cannot round down. */
export function timeOfStep(number: number, rate: number): number {
  return number * 1000 / rate + 0.01;
}

/** What a tick tells a client that steps. */
export interface StepNews {
  /** The last step whose writes the tick has. */
  readonly number: number;
  /** By how many ms the client's actions must be ahead to be in time, once that is known. */
  readonly lead: number | undefined;
  /** If this has changed: `"all"` if no zone lags, or else the `zoneDigest` of each that does not. */
  readonly live?: "all" | readonly number[];
}

const HAS_LEAD = 1;
const ALL_LIVE = 2;
const SOME_LIVE = 4;

/** FNV-1a of its UTF-16 units. A client is not told the name of a zone in which it sees nothing. */
export function zoneDigest(zone: string): number {
  let digest = 0x811c9dc5;
  for (let i = 0; i < zone.length; i++) digest = Math.imul(digest ^ zone.charCodeAt(i), 0x01000193);
  return digest >>> 0;
}

export function steppedTickFrame(time: number, { number, lead, live }: StepNews): Uint8Array {
  return frameOf(FRAME.tick, (writer) => {
    writer.uint(time);
    writer.uint(number);
    writer.byte(
      (lead === undefined ? 0 : HAS_LEAD) | (live === "all" ? ALL_LIVE : live ? SOME_LIVE : 0),
    );
    if (lead !== undefined) writer.int(Math.ceil(lead));
    if (live !== "all") live?.forEach((digest) => writer.uint(digest));
  });
}

export function readStepNews(tick: Uint8Array): StepNews {
  const body = bodyOf(tick);
  body.uint();
  const number = body.uint(), flags = body.byte();
  const lead = flags & HAS_LEAD ? body.int() : undefined, digests: number[] = [];
  while (flags & SOME_LIVE && body.remaining > 0) digests.push(body.uint());
  // Beyond this, adding one may give the same number.
  if (number > 2 ** 48) throw protocolError("The server's step is out of range");
  return { number, lead, live: flags & ALL_LIVE ? "all" : flags & SOME_LIVE ? digests : undefined };
}
