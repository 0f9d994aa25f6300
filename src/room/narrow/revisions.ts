// In which tick each value last changed. It is kept only while some mirror is behind.
import { grown, pad } from "../../base/arrays.ts";
import type { Column } from "../../model/columns/column.ts";
import type { DirectEditor } from "../../model/editor.ts";
import type { Handle } from "../../model/handle.ts";
import type { Table } from "../../model/table.ts";

const NONE = new Float64Array(0);
/** About what a small Map takes. */
const MAP_BYTES = 200;

/** A revision counts the ticks that changed anything. What changed before the counting has 0. */
export class Revisions {
  /** That of the last tick. */
  present = 0;
  /** How many mirrors it is kept for. */
  users = 0;
  /** The objects that the last tick made, destroyed or placed anew. */
  readonly placed: Handle[] = [];
  /** The others that it changed, by zone. */
  readonly changed: Map<string | undefined, Handle[]> = new Map();
  readonly #table: Table<DirectEditor>;
  // All by slot.
  #placedIn: Float64Array = NONE;
  #changedIn: Float64Array = NONE;
  #declared: Float64Array[] = [];
  /** Without a schema there can be thousands of keys, so each object has its own. */
  #undeclared: (Map<Column, number> | undefined)[] = [];

  constructor(table: Table<DirectEditor>) {
    this.#table = table;
  }

  /** About the most memory that it takes for each of its users, or would for a first one. */
  get share(): number {
    const { handles, declared, rules } = this.#table;
    const perSlot = 8 * (2 + declared.length) + (rules.catalog.open ? MAP_BYTES : 0);
    return handles.length * perSlot / Math.max(this.users, 1);
  }

  /** Whether an object has to be sent anew to a mirror that has it as of a revision. */
  placedSince(slot: number, revision: number): boolean {
    return this.#placedIn[slot] > revision;
  }

  changedSince(slot: number, revision: number): boolean {
    return this.#changedIn[slot] > revision;
  }

  valueChangedSince(slot: number, column: Column, revision: number): boolean {
    const changedIn = column.index < 0
      ? this.#undeclared[slot]?.get(column)
      : this.#declared[column.index]?.[slot];
    return (changedIn ?? 0) > revision;
  }

  /** Records the tick that is ending, before the table forgets it. */
  record(): void {
    const { editor: { moved }, dirtyColumns, handles } = this.#table;
    this.placed.length = 0;
    this.changed.clear();
    if (moved.size + dirtyColumns.length === 0) return;
    const present = ++this.present;
    this.#placedIn = grown(this.#placedIn, handles.length);
    const changedIn = this.#changedIn = grown(this.#changedIn, handles.length);
    for (const slot of moved) {
      this.#renew(slot);
      changedIn[slot] = present;
      this.placed.push(handles[slot]!);
    }
    for (const column of dirtyColumns) {
      this.#recordValues(column);
      for (let i = 0; i < column.dirtyCount; i++) {
        const slot = column.dirty[i], object = handles[slot]!;
        if (changedIn[slot] === present) continue;
        changedIn[slot] = present;
        const others = this.changed.get(object.zone);
        if (others === undefined) this.changed.set(object.zone, [object]);
        else others.push(object);
      }
    }
  }

  #renew(slot: number): void {
    this.#placedIn[slot] = this.present;
    if (slot < this.#undeclared.length) this.#undeclared[slot] = undefined;
  }

  #recordValues(column: Column): void {
    const { dirty, dirtyCount, index } = column,
      { present } = this,
      { length } = this.#table.handles;
    if (index >= 0) {
      const bySlot = this.#declared[index] = grown(this.#declared[index] ?? NONE, length);
      for (let i = 0; i < dirtyCount; i++) bySlot[dirty[i]] = present;
      return;
    }
    pad(this.#undeclared, length);
    for (const slot of dirty.subarray(0, dirtyCount)) {
      // Deleted keys have no end, so an object that loses one is sent anew in place of a record.
      if (!column.has(slot)) this.#renew(slot);
      else if (this.#placedIn[slot] < present) {
        (this.#undeclared[slot] ??= new Map()).set(column, present);
      }
    }
  }

  /** Nobody is behind any more. */
  clear(): void {
    this.users = 0;
    this.#placedIn = this.#changedIn = NONE;
    this.#declared = [];
    this.#undeclared = [];
    this.placed.length = 0;
    this.changed.clear();
  }
}
