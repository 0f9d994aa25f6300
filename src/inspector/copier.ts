// Keeps one table like another by comparing them. A listener would be simpler, but would take every
// write of the room off its fast path.
import { HIGHEST_LIMITS } from "../base/limits.ts";
import type { Column } from "../model/columns/column.ts";
import type { Handle } from "../model/handle.ts";
import { NumberColumn } from "../model/columns/number_column.ts";
import type { Table } from "../model/table.ts";
import type { Contents } from "../room/core.ts";
import type { Sight } from "../room/members/roster.ts";
import { sizeOf } from "../schema/values/size.ts";
import { KIND, sizeKey, valueKey } from "./contract.ts";

/** The most objects reflected. */
const MOST_OBJECTS = 100_000;

/** The slots visited in one pass. A larger room takes several, so that its ticks are not held up. */
const SLOTS_PER_PASS = 12_500;

/** The most objects first copied in one pass, which costs far more than a visit. */
const NEW_PER_PASS = 2500;

/** Of a value above this size, only the size is copied. */
const LARGE_BYTES = 2048;

export const EVERYTHING: Sight = { sees: () => true, reads: () => true };

interface Twin {
  readonly source: Handle;
  readonly copy: Handle;
  owner: number | undefined;
  zone: string | undefined;
  /** How many of its source's keys it has. */
  keys: number;
  /** Its large values, so that each is weighed once. */
  large: Map<string, unknown> | undefined;
}

export class Copier {
  readonly #from: Contents;
  readonly #to: Table;
  /** By the slot of the source. */
  readonly #twins: (Twin | undefined)[] = [];
  /** The copies' columns by the source's key. For one pass only: a commit may drop a column. */
  readonly #columns = new Map<string, Column>();
  #count = 0;
  #next = 0;

  constructor(from: Contents, to: Table) {
    this.#from = from;
    this.#to = to;
  }

  /** What `sight` does not show is left out. */
  pass(sight: Sight): void {
    const { handles } = this.#from;
    let allowance = NEW_PER_PASS;
    this.#columns.clear();
    for (let left = Math.min(handles.length, SLOTS_PER_PASS); left > 0 && allowance > 0; left--) {
      const slot = this.#next % handles.length;
      const source = handles[slot];
      let twin = this.#twins[slot];
      this.#next = slot + 1;
      const shown = source !== undefined && source.alive && sight.sees(source);
      if (twin !== undefined && !(shown && twin.source.alive)) {
        this.#to.editor.destroy(twin.copy);
        twin = this.#twins[slot] = undefined;
        this.#count--;
      }
      if (twin === undefined && shown && this.#count < MOST_OBJECTS) {
        twin = this.#twins[slot] = this.#create(source);
        allowance--;
      }
      if (twin !== undefined) this.#update(twin, sight);
    }
    // A key whose values are all large has a column that no commit would drop.
    for (const column of this.#columns.values()) {
      if (column.dirtyCount === 0) this.#to.dropIfUnused(column);
    }
  }

  #create(source: Handle): Twin {
    const copy = this.#to.editor.create(KIND.object + source.slot, [], {});
    this.#count++;
    this.#put(copy, "id", source.id);
    return { source, copy, owner: undefined, zone: undefined, keys: 0, large: undefined };
  }

  #columnOf(key: string): Column {
    return this.#to.columnFor(key, this.#to.rules.catalog.property(key)!);
  }

  #put(copy: Handle, key: string, held: unknown): void {
    if (held === undefined && copy.held(key) === undefined) return;
    this.#to.put(copy.slot, this.#columnOf(key), held);
  }

  #update(twin: Twin, sight: Sight): void {
    const { source, copy } = twin;
    if (source.owner !== twin.owner) this.#put(copy, "owner", twin.owner = source.owner);
    if (source.zone !== twin.zone) this.#put(copy, "zone", twin.zone = source.zone);
    let keys = 0;
    for (const column of this.#from.columnsOf(source.slot)) {
      const { key } = column;
      // With its prefix, a key of the greatest length allowed would be too long for any client.
      if (!column.has(source.slot) || key.length >= HIGHEST_LIMITS.keyLength) continue;
      if (!sight.reads(source, column)) continue;
      keys++;
      let target = this.#columns.get(key);
      if (target === undefined) this.#columns.set(key, target = this.#columnOf(valueKey(key)));
      if (!target.has(copy.slot) && !twin.large?.has(key)) twin.keys++;
      if (column instanceof NumberColumn) {
        copyLanes(column, source.slot, target as NumberColumn, copy.slot);
      } else this.#copyValue(twin, key, column.held(source.slot), target);
    }
    if (twin.keys > keys) this.#dropUnset(twin, sight);
    twin.keys = keys;
  }

  #copyValue(twin: Twin, key: string, held: unknown, target: Column): void {
    const { copy } = twin;
    // Held values are frozen, so both tables can have the same one.
    if (Object.is(held, target.held(copy.slot)) || held === twin.large?.get(key)) return;
    const size = sizeOf(held, Infinity);
    if (size > LARGE_BYTES) {
      (twin.large ??= new Map()).set(key, held);
      this.#put(copy, valueKey(key), undefined);
      this.#put(copy, sizeKey(key), size);
    } else {
      if (twin.large?.delete(key)) this.#put(copy, sizeKey(key), undefined);
      this.#to.put(copy.slot, target, held);
    }
  }

  #dropUnset({ source, copy, large }: Twin, sight: Sight): void {
    for (const { key: prefixed } of copy.entries()) {
      const key = prefixed.slice(1);
      const isProperty = prefixed === valueKey(key) || prefixed === sizeKey(key);
      if (!isProperty) continue;
      const column = this.#from.columns.get(key);
      if (column?.has(source.slot) && sight.reads(source, column)) continue;
      large?.delete(key);
      this.#put(copy, prefixed, undefined);
    }
  }
}

function copyLanes(from: NumberColumn, slot: number, to: NumberColumn, toSlot: number): void {
  const { data, width } = from;
  const at = from.placeOf(slot) * width;
  if (to.has(toSlot)) {
    const toAt = to.placeOf(toSlot) * width;
    let lane = 0;
    while (lane < width && Object.is(data[at + lane], to.data[toAt + lane])) lane++;
    if (lane === width) return;
  }
  const toAt = to.open(toSlot) * width;
  for (let lane = 0; lane < width; lane++) to.data[toAt + lane] = data[at + lane];
}
