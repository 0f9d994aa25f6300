// `ranked`: a queue that makes even teams of parties with similar ratings.
import { A_FUNCTION, checkOptions, type Rule } from "../../base/options.ts";
import { show } from "../../base/text.ts";
import { foldName } from "../../room/members/names.ts";
import { keyOfMatch } from "../matching/listings.ts";
import { balanced } from "./balance.ts";
import { Ladder, type Rung } from "./ladder.ts";
import { type Effort, Packing } from "./packing.ts";
import { entryRules } from "./rules.ts";
import type { Party, Queue, QueueMatch, RankedOptions } from "./types.ts";

const MOST_PLAYERS = 1000;
/** The steps of one run's long searches. After those, each party gets only a short look. */
const EFFORT = 500_000;
/** How many namesakes a short look passes. */
const FEW_CLASHES = 8;

const A_COUNT: Rule = ["an integer above 0", (n) => Number.isInteger(n) && (n as number) > 0];
const AN_AMOUNT: Rule = ["a number of at least 0", (n) => typeof n === "number" && n >= 0];

const OPTIONS: Record<keyof RankedOptions, Rule> = {
  teams: A_COUNT,
  size: A_COUNT,
  rating: A_FUNCTION,
  within: AN_AMOUNT,
  widen: ["a finite number of at least 0", (n) => Number.isFinite(n) && (n as number) >= 0],
  fillAfter: AN_AMOUNT,
  identity: A_FUNCTION,
};

interface Entry<Auth> extends Rung {
  readonly party: Party<Auth>;
  /** Folded, since a room takes each name once. Worked out when first needed. */
  names?: string[];
}

function namesOf<Auth>(entry: Entry<Auth>): string[] {
  if (entry.names !== undefined) return entry.names;
  entry.names = [];
  for (const { name } of entry.party.players) if (name) entry.names.push(foldName(name));
  return entry.names;
}

/** Makes the matches of the parties that asked for the same. */
class Draw<Auth> {
  readonly #options: RankedOptions<Auth>;
  readonly #ladder: Ladder<Entry<Auth>>;
  readonly #packing: Packing;
  readonly #effort: Effort;
  readonly #largest: number;

  constructor(
    entries: readonly Entry<Auth>[],
    options: RankedOptions<Auth>,
    packing: Packing,
    effort: Effort,
  ) {
    this.#options = options;
    this.#ladder = new Ladder(entries);
    this.#packing = packing;
    this.#effort = effort;
    this.#largest = entries.reduce((most, { size }) => Math.max(most, size), 0);
  }

  /** Full teams around a party. Near parties on one side may crowd out a match on the other. */
  full(anchor: Entry<Auth>): Entry<Auth>[][] | undefined {
    const { teams, size } = this.#options;
    if (anchor.size === teams * size) return [[anchor]];
    for (let direction = 0; direction < 3; direction++) {
      const counts: number[] = Array(this.#largest + 1).fill(0), pool: Entry<Auth>[] = [];
      let heads = anchor.size, plan: ReturnType<Packing["plan"]>;
      const crowdedOut = this.#around(anchor, direction === 2 ? -1 : direction, (entry) => {
        if (counts[entry.size] >= teams * Math.floor(size / entry.size)) return "enough";
        pool.push(entry);
        counts[entry.size]++;
        heads += entry.size;
        if (heads >= teams * size) plan = this.#packing.plan(anchor.size, counts);
        return plan ? "done" : "in";
      });
      if (plan) {
        pool.unshift(anchor);
        const take = (size: number) => pool.splice(pool.findIndex((e) => e.size === size), 1)[0];
        return plan.map((sizes) => sizes.map(take));
      }
      if (direction === 0 && !crowdedOut) return undefined;
    }
  }

  /** Teams of whoever is in range of a party, as alike in number as the parties allow. */
  short(anchor: Entry<Auth>): Entry<Auth>[][] {
    const pool: Entry<Auth>[] = [];
    let teams = this.#spread([anchor])!;
    this.#around(anchor, 0, (entry) => {
      const larger = this.#spread([anchor, ...pool, entry]);
      if (larger === undefined) return "enough";
      teams = larger;
      pool.push(entry);
      return "in";
    });
    return teams;
  }

  /** Puts each party, largest first, on the smallest team, if they all fit so. */
  #spread(entries: Entry<Auth>[]): Entry<Auth>[][] | undefined {
    const teams = Array.from({ length: this.#options.teams }, (): Entry<Auth>[] => []);
    const heads = teams.map(() => 0);
    for (const entry of entries.sort((a, b) => b.size - a.size)) {
      const team = heads.indexOf(Math.min(...heads));
      if ((heads[team] += entry.size) > this.#options.size) return undefined;
      teams[team].push(entry);
    }
    return teams;
  }

  /** As the ladder's, but past those who share a name with one that is in. */
  #around(
    anchor: Entry<Auth>,
    direction: number,
    offer: (entry: Entry<Auth>) => "in" | "enough" | "done",
  ): boolean {
    const { within = Infinity, widen = 0 } = this.#options;
    const range = within + widen * anchor.party.waited / 1000;
    const names = namesOf(anchor).slice();
    let clashes = 0;
    return this.#ladder.around(anchor, range, direction, (entry) => {
      for (const name of namesOf(entry)) {
        if (!names.includes(name)) continue;
        return this.#effort.left-- > 0 || clashes++ < FEW_CLASHES ? "pass" : "enough";
      }
      const verdict = offer(entry);
      if (verdict === "in") { for (const name of namesOf(entry)) names.push(name); }
      return verdict;
    });
  }
}

function ratingOf<Auth>({ rating }: RankedOptions<Auth>, auth: Auth): number {
  const value = rating ? rating(auth) : 0;
  if (Number.isFinite(value)) return value;
  throw new TypeError(`rating returned ${show(value)}: expected a finite number`);
}

function identityOf<Auth>(options: RankedOptions<Auth>, auth: Auth): string | number | undefined {
  const identity = auth === undefined ? undefined : options.identity?.(auth) ?? undefined;
  if (identity === undefined || typeof identity === "string" || Number.isFinite(identity)) {
    return identity;
  }
  throw new TypeError(
    `identity returned ${show(identity)}: expected a string, a number or undefined`,
  );
}

/** The parties that can be matched, by what they asked for, and longest waiting first. */
function groupsOf<Auth>(parties: Party<Auth>[], options: RankedOptions<Auth>): Entry<Auth>[][] {
  const groups = new Map<string, Entry<Auth>[]>();
  const people = new Set<unknown>();
  const isKnown = ({ auth }: { auth: Auth }): boolean => {
    const identity = identityOf(options, auth);
    return identity !== undefined && people.size === people.add(identity).size;
  };
  for (const party of [...parties].sort((a, b) => b.waited - a.waited)) {
    const { players } = party, size = players.length;
    let rating = 0;
    try {
      if (size === 0 || size > options.size || players.some(isKnown)) continue;
      for (const { auth } of players) rating += ratingOf(options, auth);
    } catch {
      // One player's `auth` must not stop the queue. A server refuses such a player as it comes.
      continue;
    }
    const key = keyOfMatch(party.match);
    const entry = { party, size, rating: rating / size, taken: false, names: undefined };
    if (!groups.get(key)?.push(entry)) groups.set(key, [entry]);
  }
  return [...groups.values()];
}

/**
 * Makes a queue for `lobby.queues`. It joins parties with an equal `match` and similar ratings,
 * keeps each on one team, and makes the teams as even as it can. Who has waited longest comes first.
 *
 * ```ts
 * import { ranked } from "@propwire/propwire";
 *
 * const doubles = ranked<{ elo: number }>({ teams: 2, size: 2, rating: (auth) => auth.elo });
 * ```
 */
export function ranked<Auth = unknown>(given: RankedOptions<Auth>): Queue<Auth> {
  checkOptions("ranked", given, OPTIONS, ["teams", "size"]);
  const options = { ...given }, { teams, size, fillAfter = Infinity } = options;
  if (teams * size > MOST_PLAYERS) {
    throw new RangeError(
      `ranked expected at most ${MOST_PLAYERS} players in a match, received ${teams} teams of ${size}`,
    );
  }
  const queue: Queue<Auth> = (parties) => {
    const matches: QueueMatch<Auth>[] = [];
    const effort = { left: EFFORT }, packing = new Packing(teams, size, effort);
    const add = (found: Entry<Auth>[][] | undefined): void => {
      if (found === undefined) return;
      for (const team of found) for (const entry of team) entry.taken = true;
      matches.push({ teams: balanced(found).map((team) => team.map(({ party }) => party)) });
    };
    for (const entries of groupsOf(parties, options)) {
      const draw = new Draw(entries, options, packing, effort);
      for (const entry of entries) if (!entry.taken) add(draw.full(entry));
      for (const entry of entries) {
        if (!entry.taken && entry.party.waited >= fillAfter) add(draw.short(entry));
      }
    }
    return matches;
  };
  entryRules.set(queue, {
    largestParty: size,
    identify(auth) {
      ratingOf(options, auth as Auth);
      return identityOf(options, auth as Auth);
    },
  });
  return queue;
}
