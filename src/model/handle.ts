// What is behind every `ModelObject`: an id, and a slot in its table's columns.
import { inContext } from "../base/errors.ts";
import type { Report } from "../base/handlers.ts";
import { shareHeld } from "../schema/values/held.ts";
import { type Item, itemCodec, type ItemEdit, itemOf } from "../schema/items/items.ts";
import type { Column } from "./columns/column.ts";
import type { ServerPositions } from "./columns/server_positions.ts";
import type { ValueColumn } from "./columns/value_column.ts";
import { type Entry, type ItemWrite, shared, toProperties } from "./entry.ts";
import { cannotEdit, itemWrite } from "./items/write.ts";
import type { Rules } from "./rules.ts";
import type { Timeline } from "./timeline.ts";
import type { ModelObject } from "./types.ts";

/** Carries out writes to an object. Objects given to it are alive, and entries checked. */
export interface ObjectEditor {
  /** Checks `value`, then does as `put`. */
  set(object: Handle, key: string, value: unknown): void;
  put(object: Handle, entry: Entry): void;
  /** As `put`, for a write that wins over those that clients have under way. */
  force(object: Handle, entry: Entry): void;
  /** Throws, changing nothing, unless the write fits the present value. */
  edit(object: Handle, write: ItemWrite): void;
  place(object: Handle, owner: number | undefined, zone: string | undefined): void;
}

/** What an object, and a view that is given it, use of its table. */
export interface HandleTable {
  readonly rules: Rules;
  readonly editor: ObjectEditor;
  readonly notices: {
    readonly wanted: boolean;
    readonly forcing: boolean;
    readonly report: Report;
    needsWhole(key: string): boolean;
  };
  readonly timeline: Timeline | undefined;
  readonly positions: Pick<ServerPositions, "key" | "move"> | undefined;
  readonly onRead: ((id: string, key: string | true) => void) | undefined;
  find(key: string): Column | undefined;
  columnsOf(slot: number): Iterable<Column>;
}

/** What most objects lack. It is kept apart so that they do not pay for it. */
interface Extras {
  owner: number | undefined;
  zone: string | undefined;
  /** Values that hide the columns: a mirror's unanswered writes, or a dead object's last values. */
  overlay: Map<string, Entry> | undefined;
}

export class Handle implements ModelObject {
  readonly table: HandleTable;
  readonly id: string;
  /** Tells this object from every other that had or will have its id. */
  readonly stamp: number;
  /** -1 once dead, so that a dead handle cannot reach the object that gets the slot next. */
  slot = -1;
  #extras: Extras | undefined;

  constructor(table: HandleTable, id: string, stamp: number, slot: number) {
    this.table = table;
    this.id = id;
    this.stamp = stamp;
    this.slot = slot;
  }

  /** Keeps Vue from wrapping it in a proxy, which could not reach its private fields. */
  get [Symbol.toStringTag](): string {
    return "ModelObject";
  }

  get alive(): boolean {
    return this.slot >= 0;
  }

  get owner(): number | undefined {
    return this.#extras?.owner;
  }

  set owner(owner: number | undefined) {
    if (this.alive) this.table.editor.place(this, owner, this.zone);
  }

  get zone(): string | undefined {
    return this.#extras?.zone;
  }

  set zone(zone: string | undefined) {
    if (this.alive) this.table.editor.place(this, this.owner, zone);
  }

  get overlay(): Map<string, Entry> | undefined {
    return this.#extras?.overlay;
  }

  set overlay(overlay: Map<string, Entry> | undefined) {
    this.#extras = { owner: this.owner, zone: this.zone, overlay };
  }

  /** Records owner and zone, and tells nobody. */
  locate(owner: number | undefined, zone: string | undefined): void {
    if (owner !== this.owner || zone !== this.zone) {
      this.#extras = { owner, zone, overlay: this.overlay };
    }
  }

  /** Lays `entry` over its column. */
  cover(entry: Entry): void {
    const extras = this.#extras ??= { owner: undefined, zone: undefined, overlay: undefined };
    (extras.overlay ??= new Map()).set(entry.key, entry);
  }

  /** Lets the column of `key` show again. */
  uncover(key: string): void {
    const extras = this.#extras;
    if (!extras?.overlay?.has(key)) return;
    if (extras.overlay.size === 1) extras.overlay = undefined;
    else extras.overlay.delete(key);
  }

  /** Takes a copy of the last values and lets go of the slot. */
  bury(): void {
    for (const entry of this.entries()) this.cover(entry);
    this.slot = -1;
  }

  /** The held value that `get` would show. */
  held(key: string): unknown {
    const entry = this.overlay?.get(key);
    if (entry !== undefined) return entry.held;
    return this.alive ? this.table.find(key)?.held(this.slot) : undefined;
  }

  /** The held item that `getItem` would show, of a key whose type has items. */
  heldItem(key: string, item: Item): unknown {
    const entry = this.overlay?.get(key);
    if (entry?.item) return entry.item(item);
    if (entry !== undefined || !this.alive) return itemOf(entry?.held, item);
    return (this.table.find(key) as ValueColumn | undefined)?.item(this.slot, item);
  }

  /** Every property that `get` would show. */
  entries(): Entry[] {
    const { slot, overlay } = this;
    const entries: Entry[] = [];
    for (const column of slot < 0 ? [] : this.table.columnsOf(slot)) {
      const { key, codec } = column;
      const held = overlay?.has(key) ? undefined : column.held(slot);
      if (held !== undefined) entries.push({ key, codec, held });
    }
    for (const entry of overlay?.values() ?? []) if (entry.held !== undefined) entries.push(entry);
    return entries;
  }

  /** Appends the key and value of each property that `get` would show. Returns the new length. */
  collect(keys: string[], values: unknown[]): number {
    if (this.overlay !== undefined || this.slot < 0) {
      for (const entry of this.entries()) values[keys.push(entry.key) - 1] = shared(entry);
      return keys.length;
    }
    for (const column of this.table.columnsOf(this.slot)) {
      const value = column.get(this.slot);
      if (value === undefined) continue;
      keys.push(column.key);
      values.push(value);
    }
    return keys.length;
  }

  get(key: string): unknown {
    this.table.onRead?.(this.id, key);
    const entry = this.#extras?.overlay?.get(key);
    return entry === undefined ? this.confirmed(key) : shared(entry);
  }

  confirmed(key: string): unknown {
    const column = this.table.find(key);
    if (column === undefined) this.table.rules.codecFor("get", this.id, key);
    else if (this.slot >= 0) return column.get(this.slot);
    return undefined;
  }

  // The hottest path. It is kept short, so that the engine builds it into the user's loop.
  set(key: string, value: unknown): void {
    const { table, slot } = this;
    if (slot < 0) return;
    const column = table.positions;
    if (
      column !== undefined && column.key === key && !table.notices.wanted &&
      column.move(slot, value)
    ) return;
    table.editor.set(this, key, value);
  }

  force(key: string, value: unknown): void {
    if (this.alive) this.table.editor.force(this, this.table.rules.entry(this.id, key, value));
  }

  delete(key: string): void {
    if (!this.alive) return;
    // A key that is in use may predate a lower `limits.keyLength`.
    const codec = this.table.find(key)?.codec ?? this.table.rules.codecFor("delete", this.id, key);
    this.table.editor.put(this, { key, codec, held: undefined });
  }

  getItem<Found>(key: string, item: Item): Found | undefined {
    const { table, id } = this;
    table.onRead?.(id, key);
    const codec = table.rules.codecFor("get an item of", id, key);
    try {
      // As in an array, an index before the first finds nothing.
      const inList = codec.itemTypes?.kind === "list" || codec.itemTypes?.kind === "any";
      itemCodec(codec, inList && Number.isInteger(item) ? 0 : item ?? NaN);
    } catch (error) {
      throw inContext(error, cannotEdit(id, { type: "get", key, item }));
    }
    return shareHeld(this.heldItem(key, item)) as Found | undefined;
  }

  setItem(key: string, item: Item, value: unknown): void {
    edit(this, key, "set", item, value);
  }

  deleteItem(key: string, item: Item): void {
    edit(this, key, "delete", item);
  }

  pushItem(key: string, value: unknown): void {
    edit(this, key, "push", undefined, value);
  }

  toJSON(): Record<string, unknown> {
    this.table.onRead?.(this.id, true);
    return toProperties(this.entries());
  }

  // Without this, console.log(object) would print the whole table.
  [Symbol.for("nodejs.util.inspect.custom")](): unknown {
    const { id, owner, zone, alive } = this;
    return { id, owner, zone, alive, properties: this.toJSON() };
  }
}

function edit(
  object: Handle,
  key: string,
  type: ItemEdit["type"],
  item?: Item,
  value?: unknown,
): void {
  const { table, id } = object;
  if (!object.alive) return;
  // Whether it fits depends on the value, so an action that fails here has still read that.
  table.onRead?.(id, key);
  table.editor.edit(object, itemWrite(table.rules, id, key, type, item, value));
}
