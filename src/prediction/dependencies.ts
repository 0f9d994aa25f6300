// What of a model an action read or wrote, and what has changed beneath it. An action is replayed
// only if the two meet.
import type { Effect } from "../model/overlay/effects.ts";
import type { Table } from "../model/table.ts";

/** Stands among an object's keys for all of them. */
const EVERY_KEY = true;

/** What has changed since the open actions last ran, besides what the dirty columns show. */
export class Changes {
  /** The ids of objects that were made, destroyed, or given an owner or zone. */
  readonly objects: Set<string> = new Set();
  readonly keys: Map<string, Set<string>> = new Map();

  add(effects: readonly Effect[]): void {
    for (const effect of effects) {
      const { id } = effect.object;
      if (effect.type !== "set") this.objects.add(id);
      else this.keys.set(id, (this.keys.get(id) ?? new Set<string>()).add(effect.entry.key));
    }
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

  /** Whether any of it is among `changes`, or dirty in the tick that `table` has just read. */
  meets(changes: Changes, table: Table): boolean {
    if (this.#listed && changes.objects.size > 0) return true;
    for (const key of this.#queried ?? []) {
      if (table.find(key)?.dirtyCount) return true;
      for (const keys of changes.keys.values()) if (keys.has(key)) return true;
    }
    for (const [id, keys] of this.#keys) {
      if (changes.objects.has(id)) return true;
      const changed = changes.keys.get(id), slot = table.byId.get(id)?.slot;
      if (slot === undefined) continue;
      for (const key of keys) {
        const met = key === EVERY_KEY
          ? changed !== undefined || table.dirtyColumns.some((column) => column.isDirty(slot))
          : changed?.has(key) || table.find(key)?.isDirty(slot);
        if (met) return true;
      }
    }
    return false;
  }
}
