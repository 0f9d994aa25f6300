// How fast one member's messages may be handled: in number, in bytes and in the time they take.
import type { Limits } from "../../base/limits.ts";
import type { Platform } from "../../base/platform.ts";

/** The time that handling one member's messages may take in each second, and beyond that, in ms. */
const TIME_PER_SECOND = 500;
const SPARE_TIME = 50;
/**
 * Work in one piece counts double beyond this many ms. Other rooms lose ticks to a long stall, and
 * none to the same time in short pieces.
 */
const SHORT_WORK = 15;
/** A message that takes longer than this was held up by something else, such as a debugger. */
const LONGEST_CHARGE = 2000;
/** Work that a member may have caused is put down to it for this many ms after its last message. */
const ANSWERABLE_FOR = 1000;

const chargeFor = (ms: number): number =>
  Math.min(ms + Math.max(0, ms - SHORT_WORK), LONGEST_CHARGE);

/** It may go into debt, so that a cost can be charged once it is known. */
export class TokenBucket {
  readonly #perMs: number;
  readonly #burst: number;
  #tokens: number;
  #filledAt: number;

  /** It holds a twentieth of a second's worth, or up to `leastBurst` if that is more. */
  constructor(perSecond: number, leastBurst: number, now: number) {
    this.#perMs = Math.min(perSecond, 1e15) / 1000;
    this.#tokens = this.#burst = Math.min(perSecond, 1e15, Math.max(perSecond / 20, leastBurst));
    this.#filledAt = now;
  }

  get spent(): boolean {
    return this.#tokens < 1;
  }

  /** How long until it is no longer spent, in ms. */
  get wait(): number {
    return Math.max(0, 1 - this.#tokens) / this.#perMs;
  }

  refill(now: number): void {
    this.#tokens = Math.min(this.#burst, this.#tokens + (now - this.#filledAt) * this.#perMs);
    this.#filledAt = now;
  }

  charge(cost: number): void {
    this.#tokens -= cost;
  }
}

export class RateLimits {
  readonly messages: TokenBucket;
  /** When its last message had been handled. */
  handledAt = -Infinity;
  readonly #bytes: TokenBucket;
  /** What a message costs to handle cannot be told from its size, so it is measured too. */
  readonly #time: TokenBucket;
  readonly #platform: Platform;
  #now = 0;
  #handling = false;

  constructor(limits: Limits, platform: Platform) {
    this.messages = new TokenBucket(limits.messagesPerSecond, 1000, platform.now());
    this.#bytes = new TokenBucket(limits.bytesPerSecond, 65536, platform.now());
    this.#time = new TokenBucket(TIME_PER_SECOND, SPARE_TIME, platform.now());
    this.#platform = platform;
  }

  get spent(): boolean {
    return this.messages.spent || this.#bytes.spent || this.#time.spent;
  }

  /** How long until they allow the next message, in ms. */
  get wait(): number {
    return Math.max(this.messages.wait, this.#bytes.wait, this.#time.wait);
  }

  /** When the message in hand was taken up. */
  get begunAt(): number {
    return this.#now;
  }

  /** Call before a run of messages. */
  refill(): void {
    const now = this.#now = this.#platform.now();
    this.messages.refill(now);
    this.#bytes.refill(now);
    this.#time.refill(now);
  }

  /** A message is about to be handled. */
  begin(frame: Uint8Array): void {
    this.#handling = true;
    this.messages.charge(1);
    this.#bytes.charge(frame.length);
  }

  /** It has been. */
  end(): void {
    const start = this.#now;
    this.#handling = false;
    this.handledAt = this.#now = this.#platform.now();
    this.#time.charge(chargeFor(this.#now - start));
    this.#time.refill(this.#now);
  }

  /** Whether it has sent anything lately. If not, the server's own doings run up no debt for it. */
  get answerable(): boolean {
    return this.#platform.now() - this.handledAt <= ANSWERABLE_FOR;
  }

  /** Counts time that was spent on its messages after they were handled. */
  charge(ms: number): void {
    // A tick that ends inside a handler is timed with its message.
    if (this.#handling) return;
    // A full bucket may forget so small a charge, which saves a look at the clock for each member.
    if (ms > 0.5) this.#time.refill(this.#platform.now());
    this.#time.charge(chargeFor(ms));
  }
}
