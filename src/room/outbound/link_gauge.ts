// How late one link is, and how fast, from the receipts that come anyway. Only a link that has been
// late, or that carries lagging zones, is *timed*: pinged after its writes. Hot path.
import { Queue } from "../../base/queue.ts";
import { RECEIPT_STEP } from "../../wire/flow.ts";

/** A link is congested, and so timed, once it is late by this part of `limits.backlogTime`. */
const CONGESTED_FROM = 1 / 4;
/** It stays so for this many ms. */
const TIMED_FOR = 5000;
/** The least time between the pings that follow writes, in ms. */
const PING_SPACING = 50;
/** With this many on their way, more pings would tell nothing. */
const OPEN_PINGS = 48;
/** The rate follows a change over about this many ms. */
const MEMORY = 1000;
/** Bytes that take this many ms, and twice as long as expected, show that the link has narrowed. */
const TELLING = 80;
/** In bytes a ms, until a rate is measured. A faster link shows that within a round trip. */
const FIRST_RATE = 4;

interface Ping {
  readonly number: number;
  readonly at: number;
  /** The bytes of ticks that were written before it. */
  readonly after: number;
  /** Whether none of those could be in its way. */
  readonly alone: boolean;
  /** The bytes that it times, and when the first of them were written. */
  readonly size: number;
  readonly from: number;
}

/** It is a base class, not a part, since one more object would be one more cache miss each tick. */
export class LinkGauge {
  /** The bytes of ticks that the client has confirmed. */
  applied = 0;
  /** Those that are known to have reached it. A client that polls applies them later. */
  protected delivered = 0;
  protected written = 0;
  /** The round trip of the empty link, in ms. */
  #latency = Infinity;
  /** Since when an answer is awaited: to a ping, or to enough bytes to call for a receipt. */
  #awaitedSince = Infinity;
  #receiptOwedSince = Infinity;
  /** That receipt confirms more than this. */
  #receiptOwedAbove = 0;
  #timedUntil = -Infinity;
  #congestedSince = 0;
  #congestedUntil = -Infinity;
  readonly #pings = new Queue<Ping>();
  #pingedAt = -Infinity;
  #answeredAt = -Infinity;
  /** What was written since the last ping while the link was timed, and when that began. */
  #untimedBytes = 0;
  #untimedFrom = 0;
  /** Recent bytes, and the ms for which they kept the link busy. Both fade. */
  #carried = 0;
  #busy = 0;

  /** What the link is seen to carry, in bytes a ms. */
  get rate(): number {
    return this.#busy > 0 ? this.#carried / this.#busy : FIRST_RATE;
  }

  /** Whether a ping has yet to show that bytes have arrived. */
  protected get draining(): boolean {
    return (this.#pings.at(this.#pings.length - 1)?.after ?? 0) > this.delivered;
  }

  /** How many ms beyond its usual latency the link has kept the server waiting. */
  protected lateness(now: number): number {
    return Math.max(0, now - this.#awaitedSince - this.#latency);
  }

  /** Whether the next answer is well past due. A link that narrows shows so before its rate does. */
  isOverdue(now: number): boolean {
    const next = this.#pings.at(0);
    if (next === undefined) return false;
    const waited = now - Math.max(this.#answeredAt, next.at + this.#latency);
    return waited > TELLING + 2 * (next.after - this.delivered) / this.rate;
  }

  /** How many more bytes would arrive within `ms` beyond the usual latency. */
  room(ms: number): number {
    const latency = this.#latency < Infinity ? this.#latency : 0;
    return this.rate * (latency + ms) - (this.written - this.delivered);
  }

  /** Has the writes of the next seconds timed. Returns whether that begins now. */
  time(now: number): boolean {
    const begins = now >= this.#timedUntil;
    this.#timedUntil = now + TIMED_FOR;
    return begins;
  }

  /** Whether a ping should follow what was just written. */
  wantsPing(now: number): boolean {
    return this.#untimedBytes > 0 && now - this.#pingedAt >= PING_SPACING &&
      this.#pings.length < OPEN_PINGS;
  }

  /** Whether some bytes wait for a ping that `wantsPing` may allow later. */
  get hasUntimed(): boolean {
    return this.#untimedBytes > 0;
  }

  /** Whether what was written, and `more`, would take over `most` ms beyond the usual latency. */
  protected takesOver(most: number, more: number, now: number): boolean {
    const lateness = this.lateness(now), patience = most * CONGESTED_FROM;
    if (lateness > patience) {
      if (now >= this.#congestedUntil) this.#congestedSince = now;
      this.#congestedUntil = this.#timedUntil = now + TIMED_FOR;
    }
    // After a pause of the server's own, the answers may only be unread. And a link that has had no
    // queue has not shown its rate: going by that would slow one that is fast but distant.
    if (now >= this.#congestedUntil || now - this.#congestedSince < patience) return false;
    return lateness > most || (this.#busy > 0 && this.room(most) < more);
  }

  protected wrote(size: number, now: number): void {
    this.written += size;
    if (now < this.#timedUntil) {
      if (this.#untimedBytes === 0) this.#untimedFrom = now;
      this.#untimedBytes += size;
    }
    if (this.written - this.applied < RECEIPT_STEP || this.#receiptOwedSince < Infinity) return;
    this.#receiptOwedAbove = this.written - RECEIPT_STEP;
    this.#receiptOwedSince = now;
    this.#awaitedSince = Math.min(this.#awaitedSince, now);
  }

  pinged(number: number, at: number): void {
    const after = this.written, size = this.#untimedBytes;
    // The oldest say how late the link is, and the newest when it has drained.
    if (this.#pings.length > 2 * OPEN_PINGS) return;
    const alone = after === this.delivered;
    this.#pings.push({ number, at, after, alone, size, from: this.#untimedFrom });
    this.#untimedBytes = 0;
    this.#pingedAt = at;
    this.#awaitedSince = Math.min(this.#awaitedSince, at);
  }

  /** A receipt has come, which confirms `bytes`, and answers a ping unless that is 0. */
  protected received(bytes: number, ping: number, now: number): void {
    const pings = this.#pings;
    this.applied = bytes;
    this.delivered = Math.max(this.delivered, Math.min(bytes, this.written));
    if (bytes > this.#receiptOwedAbove) this.#receiptOwedSince = Infinity;
    while (pings.length > 0 && pings.at(0)!.number <= ping) this.#answered(pings.shift()!, now);
    this.#awaitedSince = Math.min(this.#receiptOwedSince, pings.at(0)?.at ?? Infinity);
  }

  #answered({ at, after, alone, size, from }: Ping, now: number): void {
    this.#latency = alone ? now - at : Math.min(this.#latency, now - at);
    this.delivered = Math.max(this.delivered, after);
    if (size > 0) {
      const busy = now - Math.max(this.#answeredAt, from + this.#latency);
      const narrowed = busy > TELLING && busy * this.rate > 2 * size;
      const kept = narrowed ? 0 : Math.exp((this.#answeredAt - now) / MEMORY);
      this.#carried = this.#carried * kept + size;
      this.#busy = this.#busy * kept + Math.max(busy, 1);
    }
    this.#answeredAt = now;
  }
}
