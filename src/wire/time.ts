// The frames of the feature `time`: reading the room's clock, and when a client sent its messages.
import { protocolError } from "../base/errors.ts";
import { bodyOf, FRAME, frameOf, typeOf } from "./frame.ts";

/** Times travel in this many parts of a ms. */
const PARTS = 16;

/** Asks for a `clock`. */
export const PROBE: Uint8Array = /* @__PURE__ */ frameOf(FRAME.probe);

export function clockFrame(now: number): Uint8Array {
  return frameOf(FRAME.clock, (writer) => writer.float64(now));
}

export function readClock(frame: Uint8Array): number {
  const now = bodyOf(frame).float64();
  if (!(now >= 0 && now < 2 ** 48)) throw protocolError("The server's clock is out of range");
  return now;
}

/** When a client sent a message, and what it knew then. All of it is the client's claim. */
export interface Moment {
  /** Its `now`. */
  readonly time: number;
  /** The time in the last `tick` frame that it had applied; at most 0 if that was of an earlier epoch. */
  readonly tick: number;
  /** The time, on the clock of those frames, that its interpolating view showed, if it has one. */
  readonly shown: number | undefined;
  /** The numbers of its unanswered actions that it predicted to force what the message writes. */
  readonly foreseen?: readonly number[];
  /** For an action in a room that steps: the step that it is to run just before. */
  readonly step?: number;
}

/** The longest that list can be. */
export const MOST_FORESEEN = 16;

/** What a link's first `moment` counts from. */
export const NO_MOMENT: Moment = { time: 0, tick: 0, shown: undefined };

/** The nearest time that travels unchanged. */
export function roundTime(ms: number): number {
  return Math.round(ms * PARTS) / PARTS;
}

/** Holds for the messages that follow it. `last` is the one before it on this link. */
export function momentFrame(moment: Moment, last: Moment): Uint8Array {
  const { time, tick, shown, foreseen, step } = moment;
  return frameOf(step ? FRAME.stepped : foreseen ? FRAME.foresight : FRAME.moment, (writer) => {
    if (step) writer.int(step - (last.step ?? 0));
    else if (foreseen) {
      writer.uint(foreseen.length);
      for (const number of foreseen) writer.uint(number);
    }
    writer.int(Math.round((time - last.time) * PARTS));
    writer.int(tick - last.tick);
    if (shown !== undefined) writer.int(Math.round((tick - shown) * PARTS));
  });
}

/** Reads a `moment`, a `foresight` or a `stepped`. */
export function readMoment(frame: Uint8Array, last: Moment): Moment {
  const body = bodyOf(frame);
  let foreseen: number[] | undefined;
  const type = typeOf(frame);
  const step = type === FRAME.stepped ? (last.step ?? 0) + body.int() : undefined;
  if (type === FRAME.foresight) {
    const length = body.uint();
    if (length > MOST_FORESEEN) throw protocolError("A foresight names too many actions");
    foreseen = Array.from({ length }, () => body.uint());
  }
  const time = last.time + body.int() / PARTS;
  const tick = last.tick + body.int();
  const shown = body.remaining > 0 ? tick - body.int() / PARTS : undefined;
  body.finish();
  return { time, tick, shown, foreseen, step };
}

/** How long an answer may take without being late, in ms: a round trip, a tick, and some slack. */
export function answerTime(rtt: number, tickInterval: number): number {
  return rtt + tickInterval + 100;
}
