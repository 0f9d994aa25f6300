// Charges members for the work that their messages leave for later: in the tick, and in the store.
//
// That work is done for all writers at once, so it is timed as a whole and shared out by weight.
// Every write has a weight, whoever makes it. What is written while a member's messages are in hand,
// by handlers and listeners too, is that member's. Nobody pays for the rest, which is the server's.
import type { Meter } from "../model/columns/column.ts";
import type { DirectEditor } from "../model/editor.ts";
import type { Table } from "../model/table.ts";
import type { RateLimits } from "./inbound/rate_limits.ts";

// Weights are in the units of `limits.roomBytes`, of which a list takes about 10 ns each to compare.
/** Of a number or vector that changed. */
export const NUMBER_WEIGHT = 4;
/** Of an object that was made, destroyed or placed anew. */
const OBJECT_WEIGHT = 100;
/** Of a tick itself, and again of each member that it goes to. */
const TICK_WEIGHT = 1000;
/** Of a record for the store itself, and of waiting for a disk to take it. */
const RECORD_WEIGHT = 1000;
const DISK_WEIGHT = 100_000;

/** In place of a member's id. */
const SERVER = 0;

type Payers = readonly { readonly id: number }[];

/** Work that takes less than this share of the time since the last is no burden, and costs nobody. */
const FREE_SHARE = 1 / 20;
/** A tab sums up its entries when it has this many, or when they are to be paid. */
const MOST_ENTRIES = 1024;

/** The weight that has come together for one piece of work. */
class Tab {
  total = 0;
  readonly openedAt: number;
  /** Members' ids, each followed by a weight. */
  #entries: number[] = [];
  #sums: Map<number, number> | undefined;

  constructor(now: number) {
    this.openedAt = now;
  }

  add(author: number, weight: number): void {
    this.total += weight;
    if (author !== SERVER && this.#entries.push(author, weight) >= 2 * MOST_ENTRIES) this.sums();
  }

  /** The weights by member. */
  sums(): Map<number, number> {
    const entries = this.#entries, sums = this.#sums ??= new Map<number, number>();
    for (let i = 0; i < entries.length; i += 2) {
      sums.set(entries[i], (sums.get(entries[i]) ?? 0) + entries[i + 1]);
    }
    this.#entries = [];
    return sums;
  }

  /** What the work would take in any case is the server's, unless members `hurried` it. */
  addFixed(weight: number, hurried: Payers): void {
    if (hurried.length === 0) this.add(SERVER, weight);
    for (const { id } of hurried) this.add(id, weight / hurried.length);
  }
}

interface Parts {
  readonly table: Pick<Table<DirectEditor>, "editor" | "dirtyColumns">;
  readonly members: ReadonlyMap<number, { readonly rateLimits: RateLimits }>;
  now(): number;
}

export class Costs implements Meter {
  author: number = SERVER;
  weight = 0;
  readonly now: () => number;
  readonly #parts: Parts;
  // The clock starts when the room is served, so the first work is never free.
  #tick = new Tab(Infinity);
  /** From the first write to a store on. Without one it would never be paid, and grow for ever. */
  #store: Tab | undefined;
  /** That of the tick that is ending. A store reads values whole only as it rewrites all of them. */
  #inHand: Tab | undefined;
  /** The ms of the work in hand that were timed by themselves. */
  #timed = 0;
  /** How many of the editor's `moved` are on the tabs. */
  #moved = 0;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.now = parts.now;
  }

  /** Says whose messages are in hand from now on, if anyone's. Once for a run of them is enough. */
  attribute(member: number = SERVER): void {
    const moved = this.#parts.table.editor.moved.size;
    const weight = this.weight + (moved - this.#moved) * OBJECT_WEIGHT;
    if (weight > 0) {
      this.#tick.add(this.author, weight);
      this.#store?.add(this.author, weight);
    }
    this.author = member;
    this.weight = 0;
    this.#moved = moved;
  }

  readWhole(editor: number, weight: number): void {
    this.#inHand?.add(editor, weight);
  }

  /** Runs `publish`, which ends a tick. Those who `hurried` it pay for what any tick takes. */
  ofTick(publish: () => void, hurried: Payers = []): void {
    const { table, members } = this.#parts, { author } = this;
    // The quick ways to write numbers weigh nothing, so that they stay quick.
    this.attribute();
    for (const { dirtyCount } of table.dirtyColumns) this.weight += dirtyCount * NUMBER_WEIGHT;
    this.attribute(author);
    const tab = this.#tick, start = this.now();
    this.#tick = new Tab(start);
    this.#inHand = tab;
    tab.addFixed(TICK_WEIGHT * (members.size + 1), hurried);
    this.#share(tab, start, publish);
    this.#moved = 0;
  }

  /** Runs `write`, which starts a write to the store, and may tell of more ms that it `took` later. */
  ofStore<Result>(write: (took: (ms: number) => void) => Result, hurried: Payers): Result {
    this.attribute(this.author);
    const tab = this.#store ?? new Tab(Infinity), start = this.now();
    this.#store = new Tab(start);
    const took = (ms: number): void => {
      tab.addFixed(DISK_WEIGHT, hurried);
      this.#charge(tab, ms);
    };
    tab.addFixed(RECORD_WEIGHT, hurried);
    return this.#share(tab, start, () => write(took));
  }

  #share<Result>(tab: Tab, start: number, work: () => Result): Result {
    this.#timed = 0;
    try {
      return work();
    } finally {
      this.#inHand = undefined;
      const ms = this.now() - start - this.#timed;
      if (ms > (start - tab.openedAt) * FREE_SHARE) this.#charge(tab, ms);
    }
  }

  #charge(tab: Tab, ms: number): void {
    if (ms <= 0) return;
    const { members } = this.#parts, perWeight = ms / tab.total;
    for (const [id, weight] of tab.sums()) members.get(id)?.rateLimits.charge(weight * perWeight);
  }

  /**
   * Takes out of the work in hand some ms that were spent on one member's sight or objects, or on
   * nobody's. The server too can cause those, so a member that has been silent does not pay.
   */
  bill(member: number | undefined, ms: number): void {
    if (ms <= 0) return;
    this.#timed += ms;
    const limits = this.#parts.members.get(member ?? SERVER)?.rateLimits;
    if (limits?.answerable) limits.charge(ms);
  }

  /** Does `work`, and bills it. */
  time(member: number | undefined, work: () => void): void {
    const start = this.now(), tab = this.#inHand;
    this.#inHand = undefined;
    work();
    this.#inHand = tab;
    this.bill(member, this.now() - start);
  }
}
