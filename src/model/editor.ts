// Writes that take effect at once, as on a server.
import { inContext } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import type { Catalog } from "../schema/catalog.ts";
import { type Entry, type ItemWrite, reusing } from "./entry.ts";
import type { Handle } from "./handle.ts";
import { NumberColumn } from "./columns/number_column.ts";
import { ServerPositions, ServerSteppedPositions } from "./columns/server_positions.ts";
import type { writeShaped } from "./columns/shaped_write.ts";
import { ItemCover } from "./items/cover.ts";
import { itemNews } from "./items/listener.ts";
import { cannotEdit } from "./items/write.ts";
import { cannot } from "./rules.ts";
import { STAMP_SPAN } from "./stamps.ts";
import { type Editor, Table } from "./table.ts";
import type { CreateOptions } from "./types.ts";
import { Usage } from "./usage.ts";
import { ServerColumn } from "./columns/server_column.ts";
import { weightOf, weightOfExtent } from "./weight.ts";

/** The editor of a model that is its own authority: a write takes effect, and listeners hear it. */
export class DirectEditor implements Editor {
  /** The slots of objects made, destroyed, or given another owner or zone since the last commit. */
  readonly moved: Set<number> = new Set();
  /** Whether a room calls `commit` each tick. If not, slots are freed at once. */
  ticked = false;
  lastStamp = 0;
  readonly usage: Usage;
  /** Hears of each object that is given an owner, as it is `created` or later. */
  onOwned: ((object: Handle, created: boolean) => void) | undefined;
  /** Hears of each `force`, after its value is stored and before listeners hear of it. */
  onForced: ((object: Handle, key: string) => void) | undefined;
  /** Hears of each change that `put` makes, as all of a member's are, before listeners do. */
  onPut: ((object: Handle, entry: Entry) => void) | undefined;
  /** Hears that there may be something to commit: at least once between two commits, if there is. */
  onChange: (() => void) | undefined;
  /** The short way for values without a schema. A room hands it in, so that no page carries it. */
  writeShaped: typeof writeShaped | undefined;
  readonly #table: Table;
  readonly #owned = new Map<number, Set<Handle>>();

  constructor(table: Table) {
    this.#table = table;
    this.usage = new Usage(table);
  }

  /** Runs `load` unheard by `onOwned`: owners from a file or a store stay as they are. */
  loading(load: () => void): void {
    const { onOwned } = this;
    this.onOwned = undefined;
    try {
      load();
    } finally {
      this.onOwned = onOwned;
    }
  }

  ownedBy(owner: number): Iterable<Handle> {
    return this.#owned.get(owner) ?? [];
  }

  create(
    id: string,
    entries: readonly Entry[],
    options: CreateOptions,
    stamp?: number,
    predicted?: Handle,
  ): Handle {
    const table = this.#table;
    const lack = this.usage.lackOfRoom(1, entries);
    if (lack !== undefined) throw new RangeError(`Cannot create ${quote(id)}: ${lack}`);
    const object = table.allocate(id, stamp ?? this.#nextStamp(), predicted);
    table.byId.add(object);
    this.usage.idUnits += id.length;
    this.#locate(object, options.owner, options.zone);
    for (const { key, codec, held } of entries) {
      table.put(object.slot, table.columnFor(key, codec), held);
      this.usage.recount(key);
    }
    if (options.owner !== undefined) this.onOwned?.(object, true);
    table.notices.created(object, entries);
    return object;
  }

  #nextStamp(): number {
    return this.lastStamp = this.lastStamp % (STAMP_SPAN - 1) + 1;
  }

  // Kept in one piece. V8 would build a shorter method into the user's loop, and then have no room
  // left there for the path of positions in `Handle.set`.
  set(object: Handle, key: string, value: unknown): void {
    const table = this.#table;
    const column = table.find(key), { queries } = table;
    const heard = column === undefined || table.notices.wanted ||
      (queries !== undefined && !queries.ignores[column.index] &&
        queries.concerns(object, key, column.has(object.slot)));
    if (column?.isAny && typeof value === "object" && this.writeShaped !== undefined) {
      const previous = heard ? column.held(object.slot) : undefined;
      const outcome = this.writeShaped(column as ServerColumn, object, value, table);
      if (outcome === "same") return;
      if (outcome === "changed") {
        this.onChange?.();
        if (!heard) return;
        const entry = { key, codec: column.codec, held: column.held(object.slot) };
        this.onPut?.(object, entry);
        return table.notices.changed(object, entry, previous);
      }
    }
    if (heard || !(column instanceof NumberColumn)) {
      const like = column?.codec.itemTypes && column.held(object.slot);
      return this.put(object, table.rules.entry(object.id, key, value, "set", like));
    }
    if (column.width === 3 && !queries?.feeds.length) table.positions ??= column as ServerPositions;
    this.onChange?.();
    // The hot path: from the user's value into the typed array, with nothing allocated.
    try {
      column.assign(object.slot, value);
    } catch (error) {
      throw inContext(error, cannot("set", object.id, key));
    }
  }

  put(object: Handle, entry: Entry): void {
    const table = this.#table;
    const found = table.find(entry.key);
    const previous = found?.held(object.slot);
    const { key, codec, held } = entry = reusing(entry, previous);
    if (held === undefined && previous === undefined) return;
    // Weighing is skipped while even the largest value would fit.
    const { roomBytes, valueBytes } = table.rules.limits;
    if (previous === undefined || table.bytes + 16 * valueBytes + 64 > roomBytes) {
      const lack = this.usage.lackOfRoom(0, [entry], codec.lanes ? 0 : weightOf(previous));
      if (lack !== undefined) throw new RangeError(`${cannot("set", object.id, key)}: ${lack}`);
    }
    if (!table.put(object.slot, found ?? table.columnFor(key, codec), held)) return;
    if (held === undefined || previous === undefined) this.usage.recount(key);
    if (held === undefined && !this.ticked) this.commit();
    this.announce(object, entry, previous);
  }

  /** Tells of a change that is in its column. */
  announce(object: Handle, entry: Entry, previous: unknown): void {
    this.onChange?.();
    this.onPut?.(object, entry);
    this.#table.notices.changed(object, entry, previous);
  }

  edit(object: Handle, write: ItemWrite): void {
    const table = this.#table, { rules, notices } = table;
    const { key, codec } = write, { slot } = object;
    const column = table.find(key) as ServerColumn | undefined;
    if (!notices.wanted && !notices.watcher && column?.editNumber(slot, write)) {
      return this.onChange?.();
    }
    if (!column?.has(slot)) return this.#start(object, write);
    try {
      const after = column.measureEdit(slot, write, rules.limits.nesting),
        before = column.open(slot)!;
      const growth = weightOfExtent(after) - weightOfExtent(before);
      // A value beyond a lowered limit can still shrink.
      if (after.size > before.size) rules.checkBytes(after.size);
      const lack = growth > 0 ? this.usage.lackOfRoom(0, [], -growth) : undefined;
      if (lack !== undefined) throw new RangeError(lack);
    } catch (error) {
      throw inContext(error, cannotEdit(object.id, write));
    }
    const previous = notices.needsWhole(key) ? column.held(slot) : undefined;
    if (!column.editItem(slot, write)) return;
    this.onChange?.();
    if (!notices.wanted && !notices.watcher) return;
    if (previous !== undefined) {
      notices.changed(object, { key, codec, held: column.held(slot) }, previous);
    } else notices.changed(object, { key, codec, held: undefined }, undefined, itemNews([write]));
  }

  /** An item write to a property that is unset. */
  #start(object: Handle, write: ItemWrite): void {
    const { key, codec, held } = new ItemCover(object, write, undefined),
      entry = { key, codec, held };
    const lack = this.usage.lackOfRoom(0, [entry]);
    if (lack !== undefined) throw new RangeError(`${cannotEdit(object.id, write)}: ${lack}`);
    this.put(object, entry);
  }

  force(object: Handle, entry: Entry): void {
    const { notices } = this.#table;
    notices.hold(() => {
      // `forcing` is true while listeners hear of this. The notices that set it have hearers of
      // their own, since there may be no listeners but those of queries.
      const hearers = [{ listener: {}, active: true }];
      notices.post(() => void (notices.forcing = true), hearers);
      try {
        this.put(object, entry);
        this.onChange?.();
        this.onForced?.(object, entry.key);
      } finally {
        notices.post(() => void (notices.forcing = false), hearers);
      }
    });
  }

  destroy(object: Handle): void {
    // The columns keep the last values until the commit, so that they can still be sent.
    this.#disown(object);
    this.moved.add(object.slot);
    this.onChange?.();
    this.#table.byId.delete(object);
    this.usage.idUnits -= object.id.length;
    object.bury();
    if (this.ticked) this.usage.died(object.overlay?.values() ?? []);
    else this.commit();
    this.#table.notices.destroyed(object);
  }

  place(object: Handle, owner: number | undefined, zone: string | undefined): void {
    const previous = object.owner;
    if (owner === previous && zone === object.zone) return;
    this.#table.rules.checkPlace(object.id, zone === object.zone ? { owner } : { owner, zone });
    this.#locate(object, owner, zone);
    if (owner === previous) return;
    if (owner !== undefined) this.onOwned?.(object, false);
    this.#table.notices.ownerChanged(object, previous);
  }

  #locate(object: Handle, owner: number | undefined, zone: string | undefined): void {
    if (owner !== object.owner) {
      this.#disown(object);
      if (owner !== undefined) {
        this.#owned.set(owner, (this.#owned.get(owner) ?? new Set<Handle>()).add(object));
      }
    }
    object.locate(owner, zone);
    if (this.ticked) this.moved.add(object.slot);
    this.onChange?.();
  }

  #disown(object: Handle): void {
    if (object.owner === undefined) return;
    const owned = this.#owned.get(object.owner)!;
    owned.delete(object);
    if (owned.size === 0) this.#owned.delete(object.owner);
  }

  /** Frees the slots of the dead, and forgets what changed. */
  commit(): void {
    const table = this.#table;
    if (this.moved.size > 0) {
      for (const slot of this.moved) {
        if (table.handles[slot]!.alive) continue;
        table.clear(slot);
        table.release(slot);
      }
      this.moved.clear();
    }
    table.commit();
    this.usage.commit();
  }
}

/** The table of a model that is its own authority: a room's, or one that stands alone. */
export function directTable(catalog: Catalog): Table<DirectEditor> {
  const classes = {
    Values: ServerColumn,
    Positions: ServerPositions,
    Stepped: ServerSteppedPositions,
  };
  return new Table(catalog, (table) => new DirectEditor(table), classes);
}
