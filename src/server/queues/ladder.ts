// The parties that asked for one match, by size and rating, so that the nearest are found at once.

export interface Rung {
  readonly size: number;
  readonly rating: number;
  /** Set once it is in a match. */
  taken: boolean;
}

/** A walk from one rating, up or down the parties of one size. */
class Walk<Party extends Rung> {
  /** The next party, unless the walk is over. */
  party: Party | undefined;
  #at = 0;
  readonly #parties: readonly Party[];
  readonly #step: 1 | -1;
  /** For a party that is taken: how many in a row are known to be, so that each is passed once. */
  readonly #skips: Int32Array;

  constructor(parties: readonly Party[], step: 1 | -1) {
    this.#parties = parties;
    this.#step = step;
    this.#skips = new Int32Array(parties.length).fill(step);
  }

  start(rating: number, direction: number): void {
    const parties = this.#parties, step = this.#step;
    if (direction === -step) return this.party = undefined;
    // Equal ratings belong to the walk up, which meets the longest waiting first, if there is one.
    let low = 0;
    for (let high = parties.length; low < high;) {
      const middle = (low + high) >> 1, other = parties[middle].rating;
      if (other < rating || (direction < 0 && other === rating)) low = middle + 1;
      else high = middle;
    }
    this.#moveTo(step > 0 ? low : low - 1);
  }

  next(): void {
    this.#moveTo(this.#at + this.#step);
  }

  #moveTo(from: number): void {
    const parties = this.#parties, skips = this.#skips;
    let at = from;
    while (at >= 0 && at < parties.length && parties[at].taken) at += skips[at];
    while (from !== at) {
      const next = from + skips[from];
      skips[from] = at - from;
      from = next;
    }
    this.#at = at;
    this.party = at >= 0 && at < parties.length ? parties[at] : undefined;
  }
}

/** What to do with a party: count it in, pass it, pass all further ones of its size, or stop. */
export type Verdict = "in" | "pass" | "enough" | "done";

export class Ladder<Party extends Rung> {
  readonly #walks: Walk<Party>[] = [];

  /** `parties` come longest waiting first. */
  constructor(parties: readonly Party[]) {
    const bySize = new Map<number, Party[]>();
    for (const party of parties) {
      if (!bySize.get(party.size)?.push(party)) bySize.set(party.size, [party]);
    }
    for (const alike of bySize.values()) {
      alike.sort((a, b) => a.rating - b.rating);
      this.#walks.push(new Walk(alike, 1), new Walk(alike, -1));
    }
  }

  /**
   * Offers the free parties around `anchor`, nearest first, as far as all that are counted in stay
   * within `range`. With a `direction` of 1 or -1 it looks only up or down. Returns whether a party
   * was left out that would have been in range of the anchor alone.
   */
  around(
    anchor: Party,
    range: number,
    direction: number,
    offer: (party: Party) => Verdict,
  ): boolean {
    const walks = this.#walks, { rating } = anchor;
    let low = rating, high = rating, crowdedOut = false;
    for (const walk of walks) walk.start(rating, direction);
    while (true) {
      let nearest: Walk<Party> | undefined, least = Infinity;
      for (const walk of walks) {
        const distance = walk.party ? Math.abs(walk.party.rating - rating) : Infinity;
        if (distance < least) {
          nearest = walk;
          least = distance;
        }
      }
      if (nearest === undefined || least > range) return crowdedOut;
      const party = nearest.party!;
      const fits = Math.max(high, party.rating) - Math.min(low, party.rating) <= range;
      crowdedOut ||= !fits;
      const verdict = party === anchor ? "pass" : fits ? offer(party) : "enough";
      if (verdict === "done") return crowdedOut;
      if (verdict === "in") {
        low = Math.min(low, party.rating);
        high = Math.max(high, party.rating);
      }
      if (verdict === "enough") nearest.party = undefined;
      else nearest.next();
    }
  }
}
