// How many more times one member may send one action. It fills by the server's clock alone.
import type { Defined } from "../../prediction/contract.ts";
import type { ActionContext } from "../../prediction/types.ts";

/** What is kept for a member that acts. */
export interface Actor {
  /** A rejoin changes it, and so the prefix. The banks stay, or rejoining would fill them. */
  readonly secret: Uint8Array;
  readonly idPrefix: string;
  readonly saw: ActionContext["saw"];
  /** The first of a chain, with one for each action that it has used. A map would cost cache misses. */
  banks: ActionBank | undefined;
}

/** The longest time for an answer that a member is believed, in ms. */
const LONGEST_ANSWER = 1200;

export class ActionBank {
  readonly action: Defined;
  readonly next: ActionBank | undefined;
  /** All in ms' worth of the rate. */
  readonly #step: number;
  #burst = 0;
  #left = 0;
  /** What did not fit in the bank while nothing came. */
  #spare = 0;
  #filledAt = 0;
  #lastClaim = -Infinity;

  constructor(action: Defined, next: ActionBank | undefined, now: number) {
    const { rate, burst } = this.action = action;
    this.next = next;
    this.#step = 1000 / rate;
    this.#burst = burst;
    this.#left = this.#step + burst;
    this.#filledAt = now;
  }

  /** Makes the burst at least this many ms. */
  allow(burst: number): void {
    if (burst <= this.#burst) return;
    this.#left += burst - this.#burst;
    this.#burst = burst;
  }

  /**
   * Takes one, if there is one. Where the `usual` answer takes longer than the burst, an honest client
   * has more steps under way than the bank holds, and a stall delivers them together. Those come a
   * step apart by their `claim`ed times, and may draw on the time that the stall took.
   */
  take(now: number, claim: number | undefined, usual: number): boolean {
    const step = this.#step, filled = this.#left + now - this.#filledAt;
    const mostSpare = Math.max(0, Math.min(usual, LONGEST_ANSWER) - this.#burst);
    const spaced = claim !== undefined && claim - this.#lastClaim > step * 0.9;
    this.#filledAt = now;
    this.#lastClaim = claim ?? Infinity;
    this.#left = Math.min(filled, step + this.#burst);
    this.#spare = Math.min(this.#spare + filled - this.#left, mostSpare && mostSpare + step);
    const lacking = Math.max(0, step - this.#left);
    if (lacking > (spaced ? this.#spare : 0) + 1e-6) return false;
    this.#spare -= lacking;
    this.#left -= step - lacking;
    return true;
  }
}
