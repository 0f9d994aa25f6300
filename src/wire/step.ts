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

/** Which zones lag. */
export interface ZoneList {
  /** Whether it has the zones that are live, and all others lag. Else it has those that lag. */
  readonly live: boolean;
  /** The `zoneDigest` of each. */
  readonly digests: readonly number[];
}

/** What a tick tells a client that steps. */
export interface StepNews {
  /** The last step whose writes the tick has. */
  readonly number: number;
  /** By how many ms the client's actions must be ahead to be in time, once that is known. */
  readonly lead: number | undefined;
  /** There if it has changed. */
  readonly zones?: ZoneList;
}

const HAS_LEAD = 1;
const LISTS_LAGGING = 2;
const LISTS_LIVE = 4;

/** FNV-1a of its UTF-16 units. A client is not told the name of a zone in which it sees nothing. */
export function zoneDigest(zone: string): number {
  let digest = 0x811c9dc5;
  for (let i = 0; i < zone.length; i++) digest = Math.imul(digest ^ zone.charCodeAt(i), 0x01000193);
  return digest >>> 0;
}

export function steppedTickFrame(time: number, { number, lead, zones }: StepNews): Uint8Array {
  return frameOf(FRAME.tick, (writer) => {
    writer.uint(time);
    writer.uint(number);
    writer.byte(
      (lead === undefined ? 0 : HAS_LEAD) | (zones ? zones.live ? LISTS_LIVE : LISTS_LAGGING : 0),
    );
    if (lead !== undefined) writer.int(Math.ceil(lead));
    zones?.digests.forEach((digest) => writer.uint(digest));
  });
}

export function readStepNews(tick: Uint8Array): StepNews {
  const body = bodyOf(tick);
  body.uint();
  const number = body.uint(), flags = body.byte();
  const lead = flags & HAS_LEAD ? body.int() : undefined, digests: number[] = [];
  const lists = flags & (LISTS_LAGGING | LISTS_LIVE);
  while (lists && body.remaining > 0) digests.push(body.uint());
  // Beyond this, adding one may give the same number.
  if (number > 2 ** 48) throw protocolError("The server's step is out of range");
  return { number, lead, zones: lists ? { live: lists === LISTS_LIVE, digests } : undefined };
}
