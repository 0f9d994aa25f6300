// Moves whole parties between teams, to bring the teams' mean ratings together.

interface Rated {
  readonly size: number;
  /** The mean of its players. */
  readonly rating: number;
}

/** Up to this many parties every line-up is tried, as far as `MOST_STEPS` reach. */
const FEW = 12;
/** Enough for all line-ups of five against five. */
const MOST_STEPS = 1000;
const MOST_ROUNDS = 8;

const headsOf = (team: readonly Rated[]): number => team.reduce((sum, { size }) => sum + size, 0);

const sumOf = (team: readonly Rated[]): number =>
  team.reduce((sum, { size, rating }) => sum + size * rating, 0);

/** From the weakest team to the strongest, empty ones aside. */
function spreadOf(sums: Float64Array, heads: readonly number[]): number {
  let low = Infinity, high = -Infinity;
  for (let team = 0; team < sums.length; team++) {
    if (heads[team] === 0) continue;
    low = Math.min(low, sums[team] / heads[team]);
    high = Math.max(high, sums[team] / heads[team]);
  }
  return high - low;
}

/** Swaps parties of one size between two teams, wherever that brings those closer. */
function swap(teams: Rated[][], heads: readonly number[]): void {
  const means = teams.map((team, index) => sumOf(team) / heads[index]);
  for (let round = 0, swapped = true; swapped && round < MOST_ROUNDS; round++) {
    swapped = false;
    for (let a = 0; a < teams.length; a++) {
      for (let b = 0; b < a; b++) {
        for (let i = 0; i < teams[a].length; i++) {
          for (let j = 0; j < teams[b].length; j++) {
            const ours = teams[a][i], theirs = teams[b][j];
            if (ours.size !== theirs.size) continue;
            const gain = (theirs.rating - ours.rating) * ours.size;
            const meanA = means[a] + gain / heads[a], meanB = means[b] - gain / heads[b];
            if (Math.abs(meanA - meanB) >= Math.abs(means[a] - means[b])) continue;
            teams[a][i] = theirs;
            teams[b][j] = ours;
            means[a] = meanA;
            means[b] = meanB;
            swapped = true;
          }
        }
      }
    }
  }
}

/** Tries the ways to put parties on teams that have the given numbers of players. */
class Search {
  /** Each party's team in the evenest line-up, if one was found that beats `least`. */
  best: number[] | undefined;
  #least: number;
  #steps = MOST_STEPS;
  readonly #parties: readonly Rated[];
  readonly #heads: readonly number[];
  readonly #free: number[] = [];
  readonly #sums: Float64Array;
  readonly #places: number[] = [];

  constructor(parties: readonly Rated[], heads: readonly number[], least: number) {
    this.#parties = parties;
    this.#heads = heads;
    this.#least = least;
    this.#free.push(...heads);
    this.#sums = new Float64Array(heads.length);
    this.#place(0);
  }

  #place(index: number): void {
    const heads = this.#heads, free = this.#free, sums = this.#sums;
    if (index === this.#parties.length) {
      const spread = spreadOf(sums, heads);
      if (spread >= this.#least) return;
      this.#least = spread;
      this.best = this.#places.slice();
      return;
    }
    const { size, rating } = this.#parties[index];
    for (let team = 0; team < free.length && this.#steps > 0 && this.#least > 0; team++) {
      // Of two empty teams of one size, the second would only mirror the first.
      const mirrors = team > 0 && free[team] === heads[team] && free[team - 1] === heads[team] &&
        heads[team - 1] === heads[team];
      if (free[team] < size || mirrors) continue;
      const sum = sums[team];
      this.#steps--;
      this.#places[index] = team;
      free[team] -= size;
      sums[team] += size * rating;
      this.#place(index + 1);
      free[team] += size;
      sums[team] = sum;
    }
  }
}

/** The evenest line-up that it finds in which each team has as many players as in `teams`. */
export function balanced<Party extends Rated>(teams: Party[][]): Party[][] {
  const heads: number[] = [], parties: Party[] = [];
  for (const team of teams) {
    heads.push(headsOf(team));
    parties.push(...team);
  }
  if (teams.every(({ length }) => length <= 1)) return teams;
  swap(teams, heads);
  // Between two teams of two, every line-up is one swap away.
  const settled = teams.length === 2 && heads[0] === 2 && heads[1] === 2;
  if (settled || parties.length > FEW) return teams;
  const sums = new Float64Array(heads.length);
  teams.forEach((team, index) => sums[index] = sumOf(team));
  parties.sort((a, b) => b.size - a.size);
  const { best } = new Search(parties, heads, spreadOf(sums, heads));
  return best ? teams.map((_, team) => parties.filter((_, i) => best[i] === team)) : teams;
}
