// The messages of one member that wait to be handled, and their numbers.
import { Queue } from "../../base/queue.ts";
import { costOf } from "../../wire/flow.ts";
import { FRAME, typeOf } from "../../wire/frame.ts";
import type { Moment } from "../../wire/time.ts";

/** How far a claimed time may lie behind the room's clock, and ahead of it, in ms. */
const OLDEST_CLAIM = 1000;
const LATEST_CLAIM = 50;

/** Frames, each followed by its moment. */
type Waiting = Queue<Uint8Array | Moment | undefined>;

/** Most inboxes are emptied as soon as they are filled, so they pass one queue around, which stays in the cache. */
let spare: Waiting | undefined;

export class Inbox {
  /** The number of the last message taken in. */
  received: number;
  /** The number of the last message handled. */
  handled: number;
  /** The number of the last message whose effects are stored. */
  stored: number;
  /** What those that wait count for in the client's window. */
  cost = 0;
  /** Whether the client has sent `leave`. */
  leaving = false;

  /** The moment of the message that is being handled, if its client gave one. */
  moment: Moment | undefined;

  // For `FlowControl`.
  /** Whether it is being drained, or is to be. */
  draining = false;
  /** Cancels the wait for the next drain. */
  cancelWait: (() => void) | undefined;
  /** What was taken since the client was last given credit. */
  uncredited = 0;
  /** When the client last had nothing to wait for, or was given credit. */
  creditedAt = 0;

  /** Only while it has messages. */
  #waiting: Waiting | undefined;
  #lastTime = 0;

  constructor(handled: number) {
    this.received = this.handled = this.stored = handled;
  }

  get isEmpty(): boolean {
    return this.#waiting === undefined;
  }

  /** How many wait. */
  get length(): number {
    return (this.#waiting?.length ?? 0) / 2;
  }

  /** The message to be handled next. */
  get next(): Uint8Array | undefined {
    return this.#waiting?.at(0) as Uint8Array | undefined;
  }

  get nextMoment(): Moment | undefined {
    return this.#waiting?.at(1) as Moment | undefined;
  }

  /** Whether the client has left, and only that waits to be handled. */
  get onlyLeaving(): boolean {
    return this.length === 1 && typeOf(this.next!) === FRAME.leave;
  }

  /** When the message in hand was sent, as far as that can be believed at `now`. */
  timeOfMessage(now: number): number {
    const claimed = Math.min(this.moment?.time ?? now, now + LATEST_CLAIM);
    return this.#lastTime = Math.max(claimed, now - OLDEST_CLAIM, this.#lastTime);
  }

  push(frame: Uint8Array, moment: Moment | undefined): void {
    if (this.#waiting === undefined) {
      this.#waiting = spare ?? new Queue();
      spare = undefined;
    }
    this.#waiting.push(frame);
    this.#waiting.push(moment);
    this.cost += costOf(frame);
    this.leaving ||= typeOf(frame) === FRAME.leave;
    this.received++;
  }

  take(): Uint8Array {
    const waiting = this.#waiting!, frame = waiting.shift() as Uint8Array;
    this.moment = waiting.shift() as Moment | undefined;
    if (waiting.length === 0) {
      spare = waiting;
      this.#waiting = undefined;
    }
    this.cost -= costOf(frame);
    this.uncredited += costOf(frame);
    return frame;
  }

  clear(): void {
    this.cancelWait?.();
    this.#waiting = undefined;
  }
}
