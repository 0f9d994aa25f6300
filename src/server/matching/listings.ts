// The listed rooms of a server or its whole cluster, indexed so that a match scans few of them.
import type { Match } from "../../wire/handshake/match.ts";

/** What matching and the lobby know of a room. It travels between servers as JSON. */
export interface Summary {
  readonly name: string;
  readonly listing: Readonly<Record<string, unknown>>;
  readonly members: number;
  /** Seats held for clients that have been matched, and have yet to arrive. */
  readonly reserved: number;
  readonly maxClients?: number;
  readonly locked: boolean;
  /** Whether it has members, all of them away. */
  readonly deserted: boolean;
}

/** A summary, and the server that has the room. */
export interface Entry extends Summary {
  readonly node: string;
}

export function satisfies(listing: Summary["listing"], match: Match): boolean {
  return Object.keys(match).every((key) => listing[key] === match[key]);
}

/** A queue asks again at each run, and clients choose how many keys there are to sort. */
const matchKeys = new WeakMap<Match, string>();

/** Equal for equal matches, whatever the order of their keys. */
export function keyOfMatch(match: Match): string {
  const known = matchKeys.get(match);
  if (known !== undefined) return known;
  const keys = Object.keys(match);
  if (keys.length === 0) return "{}";
  const key = JSON.stringify(match, keys.length > 1 ? keys.sort() : undefined);
  if (Object.isFrozen(match)) matchKeys.set(match, key);
  return key;
}

export function taken({ members, reserved }: Summary): number {
  return members + reserved;
}

export function isVacant(room: Summary): boolean {
  return !room.locked && !room.deserted && taken(room) < (room.maxClients ?? Infinity);
}

/** The terms under which rooms with these values are filed. No prefix's term starts like them. */
function valueTerms(values: Summary["listing"]): string[] {
  return Object.entries(values).filter(([, value]) => typeof value !== "object")
    .map((pair) => JSON.stringify(pair));
}

function termsOf({ name, listing }: Summary): string[] {
  const terms = valueTerms(listing);
  for (let at = name.indexOf("/"); at >= 0; at = name.indexOf("/", at + 1)) {
    terms.push(`/${name.slice(0, at)}`);
  }
  return terms;
}

/** The vacant rooms that share a term, by how many seats are taken. */
interface Posting {
  size: number;
  readonly byTaken: Map<number, Set<Entry>>;
}

export class Listings {
  readonly #byName = new Map<string, Entry>();
  readonly #postings = new Map<string, Posting>();
  readonly #changed: (name: string, entry: Entry | undefined) => void;

  constructor(changed: (name: string, entry: Entry | undefined) => void) {
    this.#changed = changed;
  }

  get(name: string): Entry | undefined {
    return this.#byName.get(name);
  }

  all(): Iterable<Entry> {
    return this.#byName.values();
  }

  set(entry: Entry): void {
    this.#unfile(this.#byName.get(entry.name));
    this.#byName.set(entry.name, entry);
    for (const term of isVacant(entry) ? termsOf(entry) : []) {
      const posting = this.#postings.get(term) ?? { size: 0, byTaken: new Map() };
      this.#postings.set(term, posting);
      posting.byTaken.set(
        taken(entry),
        (posting.byTaken.get(taken(entry)) ?? new Set()).add(entry),
      );
      posting.size++;
    }
    this.#changed(entry.name, entry);
  }

  /** Does nothing if the room has moved to another node since. */
  delete(name: string, node: string): void {
    const entry = this.#byName.get(name);
    if (entry?.node !== node) return;
    this.#unfile(entry);
    this.#byName.delete(name);
    this.#changed(name, undefined);
  }

  #unfile(entry: Entry | undefined): void {
    if (entry === undefined || !isVacant(entry)) return;
    for (const term of termsOf(entry)) {
      const posting = this.#postings.get(term)!;
      const level = posting.byTaken.get(taken(entry))!;
      level.delete(entry);
      if (level.size === 0) posting.byTaken.delete(taken(entry));
      if (--posting.size === 0) this.#postings.delete(term);
    }
  }

  /** The vacant rooms under a prefix that satisfy a match: fullest first, then longest waiting. */
  *vacant(prefix: string, match: Match): Generator<Entry> {
    let rarest: Posting | undefined;
    for (const term of [`/${prefix}`, ...valueTerms(match)]) {
      const posting = this.#postings.get(term);
      if (posting === undefined) return;
      if (rarest === undefined || posting.size < rarest.size) rarest = posting;
    }
    for (const [, level] of [...rarest!.byTaken].sort(([a], [b]) => b - a)) {
      for (const entry of level) {
        if (entry.name.startsWith(`${prefix}/`) && satisfies(entry.listing, match)) yield entry;
      }
    }
  }
}
