// What of a model an action or a step read or wrote, and what has changed beneath it. It is replayed
// only if the two meet.
import type { Column } from "../model/columns/column.ts";
import type { Effect } from "../model/overlay/effects.ts";
import type { Table } from "../model/table.ts";

/** Stands among an object's keys for all of them. */
const EVERY_KEY = true;

/** What has changed since the open actions last ran, besides what the dirty columns show. */
export class Changes {
  /** The ids of objects that were made, destroyed, or given an owner or zone. */
  readonly objects: Set<string> = new Set();
  /** Those of which the tick says so. Each is a change unless it was predicted. */
  readonly located: Set<string> = new Set();
  readonly keys: Map<string, Set<string>> = new Map();
  /** By key, the ids for which a dirty column holds what was predicted. */
  readonly #foreseen = new Map<string, Set<string>>();

  add(effects: readonly Effect[]): void {
    for (const effect of effects) {
      const { id } = effect.object;
      if (effect.type !== "set") this.objects.add(id);
      else this.addKey(id, effect.entry.key);
    }
  }

  addKey(id: string, key: string): void {
    this.keys.set(id, (this.keys.get(id) ?? new Set<string>()).add(key));
  }

  /** A property holds what was predicted. */
  foreseen(id: string, key: string, dirty: boolean): void {
    if (dirty) this.#foreseen.set(key, (this.#foreseen.get(key) ?? new Set<string>()).add(id));
  }

  /** Whether the tick has written to a property otherwise than was predicted. */
  surprises(column: Column | undefined, id: string, slot: number): boolean {
    return column?.isDirty(slot) === true && !this.#foreseen.get(column.key)?.has(id);
  }

  /** The same for a key of any object. A tick also has the last values of those that die in it. */
  surprisesAny(table: Table, key: string): boolean {
    const column = table.find(key), foreseen = this.#foreseen.get(key);
    for (let i = 0; column !== undefined && i < column.dirtyCount; i++) {
      const object = table.handles[column.dirty[i]]!;
      if (object.alive && !foreseen?.has(object.id)) return true;
    }
    return false;
  }
}

export class Dependencies {
  /** By id. An id counts even without keys: whether the object exists, its owner and its zone. */
  readonly #keys = new Map<string, Set<string | typeof EVERY_KEY>>();
  /** Whether it depends on which objects there are. */
  #listed = false;
  /** The keys that it depends on in every object, as a query does. */
  #queried: Set<string> | undefined;

  /** As `Table.onRead`. */
  readonly read = (id?: string, key?: string | typeof EVERY_KEY): void => {
    if (id === undefined) {
      if (typeof key === "string") (this.#queried ??= new Set()).add(key);
      return void (this.#listed = true);
    }
    let keys = this.#keys.get(id);
    if (keys === undefined) this.#keys.set(id, keys = new Set());
    if (key !== undefined) keys.add(key);
  };

  wrote(effects: readonly Effect[]): void {
    for (const effect of effects) {
      this.read(effect.object.id, effect.type === "set" ? effect.entry.key : undefined);
    }
  }

  /** Whether any of it is among `changes`, or is a surprise in the tick that `table` has just read. */
  meets(changes: Changes, table: Table): boolean {
    if (this.#listed && changes.objects.size > 0) return true;
    for (const key of this.#queried ?? []) {
      if (changes.surprisesAny(table, key)) return true;
      for (const keys of changes.keys.values()) if (keys.has(key)) return true;
    }
    for (const [id, keys] of this.#keys) {
      if (changes.objects.has(id)) return true;
      const changed = changes.keys.get(id), slot = table.byId.get(id)?.slot;
      if (slot === undefined) continue;
      for (const key of keys) {
        const met = key === EVERY_KEY
          ? changed !== undefined ||
            table.dirtyColumns.some((column) => changes.surprises(column, id, slot))
          : changed?.has(key) || changes.surprises(table.find(key), id, slot);
        if (met) return true;
      }
    }
    return false;
  }
}
