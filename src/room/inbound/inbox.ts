// The messages of one member that wait to be handled, and their numbers.
import { Queue } from "../../base/queue.ts";
import { costOf } from "../../wire/flow.ts";
import { FRAME, typeOf } from "../../wire/frame.ts";
import type { Moment } from "../../wire/time.ts";

/** How far a claimed time may lie behind the room's clock, and ahead of it, in ms. */
const OLDEST_CLAIM = 1000;
const LATEST_CLAIM = 50;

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

  readonly #frames = new Queue<Uint8Array>();
  readonly #moments = new Queue<Moment | undefined>();
  #lastTime = 0;

  constructor(handled: number) {
    this.received = this.handled = this.stored = handled;
  }

  get isEmpty(): boolean {
    return this.#frames.length === 0;
  }

  /** How many wait. */
  get length(): number {
    return this.#frames.length;
  }

  /** The message to be handled next. */
  get next(): Uint8Array | undefined {
    return this.#frames.at(0);
  }

  get nextMoment(): Moment | undefined {
    return this.#moments.at(0);
  }

  /** Whether the client has left, and only that waits to be handled. */
  get onlyLeaving(): boolean {
    return this.#frames.length === 1 && typeOf(this.#frames.at(0)!) === FRAME.leave;
  }

  /** When the message in hand was sent, as far as that can be believed at `now`. */
  timeOfMessage(now: number): number {
    const claimed = Math.min(this.moment?.time ?? now, now + LATEST_CLAIM);
    return this.#lastTime = Math.max(claimed, now - OLDEST_CLAIM, this.#lastTime);
  }

  push(frame: Uint8Array, moment: Moment | undefined): void {
    this.#frames.push(frame);
    this.#moments.push(moment);
    this.cost += costOf(frame);
    this.leaving ||= typeOf(frame) === FRAME.leave;
    this.received++;
  }

  take(): Uint8Array {
    const frame = this.#frames.shift()!;
    this.moment = this.#moments.shift();
    this.cost -= costOf(frame);
    this.uncredited += costOf(frame);
    return frame;
  }

  clear(): void {
    this.cancelWait?.();
    this.#frames.clear();
    this.#moments.clear();
  }
}
