// What a model holds, against `limits.objects`, `limits.roomBytes` and `limits.keys`.
import type { Limits } from "../base/limits.ts";
import type { Column } from "./columns/column.ts";
import { type Entry, hasValue } from "./entry.ts";
import type { ValueColumn } from "./columns/value_column.ts";
import { weightOfEntry, weightOfExtent } from "./weight.ts";

/** A destroyed object keeps its slot until the commit. With this many, one is overdue. */
const MOST_DEAD = 65_536;

/** About what an object takes besides its id and values, and a key without a schema. */
export const OBJECT_BYTES = 150;
export const KEY_BYTES = 1600;
/** And a number or a vector, in a typed array that has room to grow. */
const NUMERIC_BYTES = 32;

/** Why the model may not take about this much more memory, if it may not. */
export type Shortage = (growth: number) => string | undefined;

/** What is counted. */
interface Counted {
  readonly rules: { readonly limits: Limits; readonly catalog: { readonly open: boolean } };
  readonly byId: { readonly size: number };
  readonly columns: ReadonlyMap<string, Column>;
  readonly bytes: number;
}

/** What an edit adds. `dead` bytes and `vacant` keys are those that earlier edits gave up. */
export interface Growth {
  objects: number;
  bytes: number;
  keys: number;
  /** New values in typed arrays. Those never shrink, so nothing makes up for one. */
  numerics: number;
  dead: number;
  vacant: number;
}

export function isNumeric(entry: Entry | undefined): boolean {
  return entry?.codec.lanes !== undefined && hasValue(entry);
}

export function bytesOf(entry: Entry | undefined): number {
  return entry === undefined || entry.codec.lanes ? 0 : weightOfEntry(entry);
}

/**
 * Counts only what lives. The values of the dead, and keys that nothing has any more, stay in the
 * table until the commit so that they can be sent; for them each limit has as much room again.
 */
export class Usage {
  /** The lengths of all living objects' ids. */
  idUnits = 0;
  readonly #table: Counted;
  #deadObjects = 0;
  #deadBytes = 0;
  /** Without a schema: how many of the dead have each key, and the keys that no living object has. */
  readonly #deadHolders = new Map<string, number>();
  readonly #vacant = new Set<string>();

  constructor(table: Counted) {
    this.#table = table;
  }

  /** Whether so much waits to be freed that a commit should come before further edits. */
  get overdue(): boolean {
    const { roomBytes, keys } = this.#table.rules.limits;
    return this.#deadObjects > MOST_DEAD || this.#deadBytes > roomBytes || this.#vacant.size > keys;
  }

  /** How many living objects have a key. Only without a schema. */
  holders(key: string): number {
    const column = this.#table.columns.get(key) as ValueColumn | undefined;
    return (column?.size ?? 0) - (this.#deadHolders.get(key) ?? 0);
  }

  /** An object has gained or lost a key. */
  recount(key: string): void {
    if (!this.#table.rules.catalog.open) return;
    if (this.holders(key) === 0) this.#vacant.add(key);
    else if (this.#vacant.size > 0) this.#vacant.delete(key);
  }

  /** An object has died with these properties. */
  died(entries: Iterable<Entry>): void {
    this.#deadObjects++;
    for (const entry of entries) {
      this.#deadBytes += bytesOf(entry);
      if (!this.#table.rules.catalog.open) continue;
      this.#deadHolders.set(entry.key, (this.#deadHolders.get(entry.key) ?? 0) + 1);
      this.recount(entry.key);
    }
  }

  /** The dead have been freed. */
  commit(): void {
    this.#deadObjects = this.#deadBytes = 0;
    if (this.#deadHolders.size > 0) this.#deadHolders.clear();
    if (this.#vacant.size > 0) this.#vacant.clear();
  }

  /** Why there is no room for `objects` more and these entries in place of `freed` bytes, if so. */
  lackOfRoom(
    objects: number,
    entries: readonly Entry[],
    freed = 0,
    shortage?: Shortage,
  ): string | undefined {
    const { columns, rules: { catalog } } = this.#table;
    const growth: Growth = { objects, bytes: -freed, keys: 0, numerics: 0, dead: 0, vacant: 0 };
    for (const entry of entries) {
      if (!hasValue(entry)) continue;
      if (isNumeric(entry)) growth.numerics++;
      const counted = entry.formerExtent ? weightOfExtent(entry.formerExtent) : 0;
      growth.bytes += Math.max(bytesOf(entry) - counted, 0);
      if (!catalog.open || this.holders(entry.key) > 0) continue;
      growth.keys++;
      if (columns.has(entry.key)) growth.vacant--;
    }
    return this.exceeded(growth, growth, shortage);
  }

  /** Only what the `last` edit makes more of is judged, so that a model beyond a limit can shrink. */
  exceeded(
    total: Growth,
    last: Omit<Growth, "numerics" | "dead" | "vacant">,
    shortage?: Shortage,
  ): string | undefined {
    const growth = total.objects * OBJECT_BYTES + total.bytes + total.keys * KEY_BYTES +
      total.numerics * NUMERIC_BYTES;
    const short = growth > 0 ? shortage?.(growth) : undefined;
    if (short !== undefined) return short;
    const { byId, bytes, columns, rules: { limits } } = this.#table;
    if (last.objects > 0 && byId.size + total.objects > limits.objects) {
      return `the model is full: limits.objects is ${limits.objects}`;
    }
    if (last.bytes > 0) {
      const full = `the model is full: limits.roomBytes is ${limits.roomBytes}`;
      if (bytes - this.#deadBytes + total.bytes > limits.roomBytes) return full;
      if (bytes + total.bytes + total.dead > 2 * limits.roomBytes) return full + UNTIL_THE_TICK;
    }
    if (last.keys > 0) {
      const full = `the model has too many distinct keys: limits.keys is ${limits.keys}`;
      if (columns.size - this.#vacant.size + total.keys > limits.keys) return full;
      if (columns.size + total.keys + total.vacant > 2 * limits.keys) return full + UNTIL_THE_TICK;
    }
    return undefined;
  }
}

const UNTIL_THE_TICK =
  ", and more than that was given up in this tick. It is freed as the tick ends";
