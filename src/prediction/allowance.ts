// A share of a client's time for one kind of work, so that the rest of the program gets its turn.
import type { Platform } from "../base/platform.ts";

export class Allowance {
  readonly #platform: Platform;
  readonly #share: number;
  readonly #credit: number;
  /** When all work so far will have been only its share of the time. */
  #evenAt = -Infinity;

  /** Up to `burst` ms of work may be done at once. */
  constructor(platform: Platform, share: number, burst: number) {
    this.#platform = platform;
    this.#share = share;
    this.#credit = burst / share - burst;
  }

  /** The ms until more may be done. */
  get wait(): number {
    return Math.max(0, this.#evenAt - this.#credit - this.#platform.now());
  }

  /** Counts the work from `start` until now. */
  spend(start: number): void {
    this.#evenAt = Math.max(this.#evenAt, start) + (this.#platform.now() - start) / this.#share;
  }
}
