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

/** How a bucket of tokens fills. A bucket may go into debt, so that a cost can be charged once it is known. */
export class Rate {
  /** The most that a bucket holds: a twentieth of a second's worth, or up to `leastBurst` if that is more. */
  readonly burst: number;
  readonly #perMs: number;

  constructor(perSecond: number, leastBurst: number) {
    this.#perMs = Math.min(perSecond, 1e15) / 1000;
    this.burst = Math.min(perSecond, 1e15, Math.max(perSecond / 20, leastBurst));
  }

  /** What a bucket that has `tokens` will hold in `ms`. */
  fill(tokens: number, ms: number): number {
    return Math.min(this.burst, tokens + ms * this.#perMs);
  }

  /** How long until a bucket that has `tokens` holds a whole one, in ms. */
  wait(tokens: number): number {
    return Math.max(0, 1 - tokens) / this.#perMs;
  }
}

const TIME = new Rate(TIME_PER_SECOND, SPARE_TIME);

/** All members share these and keep only their tokens, which spares each message many cache misses. */
const ratesByLimits = new WeakMap<Limits, { readonly messages: Rate; readonly bytes: Rate }>();

export class RateLimits {
  /** When its last message had been handled. */
  handledAt = -Infinity;
  #messages = 0;
  #bytes = 0;
  /** What a message costs to handle cannot be told from its size, so it is measured too. */
  #time = TIME.burst;
  #filledAt = 0;
  #handling = false;
  readonly #messageRate: Rate;
  readonly #byteRate: Rate;
  readonly #platform: Platform;

  /** It starts with the `debt` of another. */
  constructor(limits: Limits, platform: Platform, debt: number) {
    const rates = ratesByLimits.get(limits) ?? {
      messages: new Rate(limits.messagesPerSecond, 1000),
      bytes: new Rate(limits.bytesPerSecond, 65536),
    };
    ratesByLimits.set(limits, rates);
    this.#messages = (this.#messageRate = rates.messages).burst;
    this.#bytes = (this.#byteRate = rates.bytes).burst;
    if (debt > 0) this.#time = -Math.min(debt * TIME_PER_SECOND / 1000, LONGEST_CHARGE);
    this.#filledAt = platform.now();
    this.#platform = platform;
  }

  get spent(): boolean {
    return this.#messages < 1 || this.#bytes < 1 || this.#time < 1;
  }

  /** How long until they allow the next message, in ms. */
  get wait(): number {
    const forTime = TIME.wait(this.#time);
    return Math.max(
      this.#messageRate.wait(this.#messages),
      this.#byteRate.wait(this.#bytes),
      forTime,
    );
  }

  /** How long until it has paid for the time that it took, in ms. */
  get debt(): number {
    return Math.max(0, TIME.wait(this.#time) - (this.#platform.now() - this.#filledAt));
  }

  /** When the message in hand was taken up. */
  get begunAt(): number {
    return this.#filledAt;
  }

  /** Call before a run of messages. */
  refill(now: number = this.#platform.now()): void {
    const ms = now - this.#filledAt;
    this.#filledAt = now;
    this.#messages = this.#messageRate.fill(this.#messages, ms);
    this.#bytes = this.#byteRate.fill(this.#bytes, ms);
    this.#time = TIME.fill(this.#time, ms);
  }

  /** A message is about to be handled. */
  begin(frame: Uint8Array): void {
    this.#handling = true;
    this.#messages--;
    this.#bytes -= frame.length;
  }

  /** The message in hand counts as this many more. */
  count(messages: number): void {
    this.#messages -= messages;
  }

  /** It has been handled. */
  end(): void {
    const now = this.handledAt = this.#platform.now();
    this.#handling = false;
    this.#time -= chargeFor(now - this.#filledAt);
    this.refill(now);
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
    if (ms > 0.5) this.refill();
    this.#time -= chargeFor(ms);
  }
}
