import { Queue } from "../base/queue.ts";
import { costOf, CREDIT_STEP, WINDOW } from "../wire/flow.ts";
import { Budget } from "./budget.ts";
import type { Host } from "./host.ts";

/** The messages of one member that wait to be handled, and the pace at which they may be. */
export class Inbox {
  /** The number of the last message taken in. */
  received: number;
  /** The number of the last message handled. */
  handled: number;
  /** The number of the last message whose effects are stored. */
  stored: number;
  readonly messages: Budget;
  readonly #bytes: Budget;
  readonly #frames = new Queue<Uint8Array>();
  #cost = 0;
  #uncredited = 0;

  constructor({ limits, platform }: Host, handled: number) {
    this.received = this.handled = this.stored = handled;
    this.messages = new Budget(limits.messagesPerSecond, 1000, platform.now());
    this.#bytes = new Budget(limits.bytesPerSecond, 65536, platform.now());
  }

  get isEmpty(): boolean {
    return this.#frames.length === 0;
  }

  /** Takes in a message. Returns false if the client has overrun its window. */
  push(frame: Uint8Array): boolean {
    if (this.#cost >= WINDOW) return false;
    this.#frames.push(frame);
    this.#cost += costOf(frame);
    this.received++;
    return true;
  }

  refill(now: number): void {
    this.messages.refill(now);
    this.#bytes.refill(now);
  }

  /** The next message, if there is one and the rate limits allow it. */
  next(): Uint8Array | undefined {
    const frame = this.messages.spent || this.#bytes.spent ? undefined : this.#frames.shift();
    if (frame === undefined) return undefined;
    this.#cost -= costOf(frame);
    this.#uncredited += costOf(frame);
    this.messages.charge(1);
    this.#bytes.charge(frame.length);
    return frame;
  }

  /** How long until the rate limits allow the next message, in ms. */
  get wait(): number {
    return Math.max(this.messages.wait, this.#bytes.wait, 1);
  }

  /** Whether it is time to tell the client that it may send more. True once each time. */
  takeCredit(): boolean {
    if (this.#uncredited < CREDIT_STEP) return false;
    this.#uncredited = 0;
    return true;
  }

  clear(): void {
    this.#frames.clear();
  }
}
