// How many bytes of lagging objects one member may be sent now.
import type { LinkGauge } from "../outbound/link_gauge.ts";

/** Lagging objects may keep the rest waiting for this many ms. */
const QUEUE_TIME = 300;
/** They get this part of the link or budget, however much the rest takes. */
const LEAST_SHARE = 0.1;
/** That part is saved up for at most this many ms, as while a slow client is sent nothing. */
const LONGEST_GAP = 5000;

export class Allowance {
  /** What is left of the budget, and of the least share. Either may be overdrawn. */
  #ofBudget = 0;
  #ofShare = 0;
  #given = 0;
  #lastAt: number;
  #lastTotal: number;
  /** In bytes a ms. */
  #budget = Infinity;

  constructor(now: number, total: number) {
    this.#lastAt = now;
    this.#lastTotal = total;
  }

  /** `total` is all that the link was ever given, and `unwritten` the part that `link` has not seen. */
  take(link: LinkGauge, budget = Infinity, total: number, unwritten: number, now: number): number {
    const elapsed = Math.min(now - this.#lastAt, LONGEST_GAP), rest = total - this.#lastTotal;
    const rate = this.#budget = budget / 1000, span = Math.max(elapsed, QUEUE_TIME);
    this.#lastTotal = total;
    if (elapsed < 0) return this.#given = 0;
    this.#lastAt = now;
    const share = Math.min(link.rate, rate) * LEAST_SHARE;
    this.#ofShare = Math.min(this.#ofShare + share * elapsed, share * span);
    let most = link.room(QUEUE_TIME) - unwritten;
    if (rate < Infinity) {
      const left = Math.max(this.#ofBudget + rate * elapsed - rest, -rate * 1000);
      most = Math.min(most, this.#ofBudget = Math.min(left, rate * QUEUE_TIME));
    }
    return this.#given = link.isOverdue(now) ? 0 : Math.max(most, this.#ofShare);
  }

  /** It may be more than `take` gave, since no object is cut in two. */
  spend(bytes: number): void {
    const within = Math.min(bytes, this.#given), beyond = bytes - within;
    this.#lastTotal += bytes;
    this.#ofShare = this.#given > this.#ofShare
      ? Math.min(this.#ofShare, 0)
      : this.#ofShare - bytes;
    if (this.#budget === Infinity) return;
    // An overdraft is bounded, so what goes beyond a second's worth is paid for by waiting.
    this.#ofBudget -= within + Math.min(beyond, this.#budget * 1000);
    this.#lastAt += Math.max(0, beyond / this.#budget - 1000);
  }
}
