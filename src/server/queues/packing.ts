// Finds which sizes of party fill a match's teams exactly.

/** Steps that one run of a queue may spend on long searches, whatever its clients have arranged. */
export interface Effort {
  left: number;
}

/** The most steps for one search, beyond those of a search that never turns back. */
const MOST_STEPS = 2000;

/** For each team, the sizes of its parties. */
type Plan = readonly (readonly number[])[];

export class Packing {
  readonly #teams: number;
  readonly #size: number;
  readonly #effort: Effort;
  readonly #known = new Map<string, Plan | undefined>();

  constructor(teams: number, size: number, effort: Effort) {
    this.#teams = teams;
    this.#size = size;
    this.#effort = effort;
  }

  /** A plan that starts with a party of `first` players. `counts` has the other parties, by size. */
  plan(first: number, counts: readonly number[]): Plan | undefined {
    const key = `${first} ${counts}`;
    if (!this.#known.has(key)) this.#known.set(key, this.#search(first, [...counts]));
    return this.#known.get(key);
  }

  #search(first: number, counts: number[]): Plan | undefined {
    const teams = this.#teams, size = this.#size, effort = this.#effort;
    const plan = Array.from({ length: teams }, (_, team) => team === 0 ? [first] : []);
    let steps = teams * (size + 1) + (effort.left > 0 ? MOST_STEPS : 0);
    // Each team is filled largest first, so that no set of sizes is tried in two orders.
    const fill = (team: number, free: number, largest: number): boolean => {
      if (free === 0) return team + 1 === teams || fill(team + 1, size, size);
      for (let party = Math.min(free, largest, counts.length - 1); party > 0; party--) {
        if (counts[party] === 0) continue;
        if (steps-- <= 0) return false;
        effort.left--;
        counts[party]--;
        plan[team].push(party);
        if (fill(team, free - party, party)) return true;
        plan[team].pop();
        counts[party]++;
      }
      return false;
    };
    return fill(0, size - first, size) ? plan : undefined;
  }
}
