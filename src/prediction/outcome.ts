// Compares a tick with what the messages and steps that it ends had predicted. Where it agrees, nothing
// has changed for what was predicted on top of them.
import { ValueColumn } from "../model/columns/value_column.ts";
import type { Entry } from "../model/entry.ts";
import type { Handle } from "../model/handle.ts";
import { coversOf } from "../model/items/cover.ts";
import { isSameShown, knownHeld } from "../model/items/shown_change.ts";
import type { Effect } from "../model/overlay/effects.ts";
import type { Table } from "../model/table.ts";
import { equalHeld } from "../schema/values/held.ts";
import type { Changes } from "./dependencies.ts";

/** A value that prediction wrote, with the held value that the server had in its place. */
export interface Correction {
  readonly object: Handle;
  readonly predicted: Entry;
  readonly actual: unknown;
}

export class Outcome {
  readonly #table: Table;
  /** The last write to each property. */
  readonly #values = new Map<Handle, Map<string, Entry>>();
  /** By id, the last effect that made, placed or destroyed an object. */
  readonly #places = new Map<string, Exclude<Effect, { type: "set" }>>();
  readonly #created = new Set<Handle>();
  /** The entries that the server cannot be said to correct. */
  readonly #unguessed = new Set<Entry>();

  constructor(table: Table) {
    this.#table = table;
  }

  /** Takes in the effects of each in turn. Only what is `guessed` can be corrected. */
  expect(effects: readonly Effect[], guessed: boolean): void {
    for (const effect of effects) {
      const { object } = effect;
      if (effect.type === "set") this.#expectValue(object, effect.entry, guessed);
      else this.#places.set(object.id, effect);
      if (effect.type === "destroy") this.#values.delete(object);
      if (effect.type !== "create") continue;
      this.#created.add(object);
      for (const entry of effect.entries) this.#expectValue(object, entry, guessed);
    }
  }

  #expectValue(object: Handle, entry: Entry, guessed: boolean): void {
    if (!guessed) this.#unguessed.add(entry);
    let values = this.#values.get(object);
    if (values === undefined) this.#values.set(object, values = new Map());
    values.set(entry.key, entry);
  }

  /**
   * Tells `changes` what the tick that has been read bears out, and what not. `wrong` hears of each
   * value that it does not. Returns false if other objects exist than were predicted to.
   */
  compare(changes: Changes, wrong: (correction: Correction) => void): boolean {
    const table = this.#table;
    let sameObjects = true;
    for (const [id, effect] of this.#places) {
      const actual = table.byId.get(id), gone = effect.type === "destroy";
      const same = actual === (gone ? undefined : effect.object);
      if (same && (gone || (actual!.owner === effect.owner && actual!.zone === effect.zone))) {
        changes.located.delete(id);
      } else changes.objects.add(id);
      sameObjects &&= same;
    }
    for (const [object, values] of this.#values) {
      // Of one that has gone out of sight, the server's values are not known.
      if (!object.alive && !this.#created.has(object)) continue;
      for (const entry of values.values()) {
        const { key, codec } = entry, { slot } = object;
        const column = object.alive ? table.find(key) : undefined;
        const dirty = column?.isDirty(slot) === true;
        const items = column instanceof ValueColumn ? compareItems(entry, column, slot) : undefined;
        if (items === "same") changes.foreseen(object.id, key, dirty);
        else if (items === "others differ") changes.addKey(object.id, key);
        if (items !== undefined && items !== "sent whole") continue;
        const held = knownHeld(slot, { cover: entry, column, dirty }), actual = column?.held(slot);
        if (isSameShown(codec, held, actual)) changes.foreseen(object.id, key, dirty);
        else {
          changes.addKey(object.id, key);
          if (items || this.#unguessed.has(entry) || equalHeld(held, actual)) continue;
          wrong({ object, predicted: { key, codec, held }, actual });
        }
      }
    }
    return sameObjects;
  }
}

/**
 * Bears out writes to named items without building a whole value, and says what is known of the other
 * items. `undefined` if it cannot: the writes are wrong, or of another kind.
 */
function compareItems(
  top: Entry,
  column: ValueColumn,
  slot: number,
): "same" | "others differ" | "sent whole" | undefined {
  const covers = top.write ? coversOf(top) : [];
  if (covers.length === 0 || covers[0].root !== undefined || !column.has(slot)) return undefined;
  const names = new Set<unknown>();
  for (const { write: { item, type, held } } of covers.reverse()) {
    if (typeof item !== "string") return undefined;
    if (names.has(item)) continue;
    if (!equalHeld(type === "delete" ? undefined : held, column.item(slot, item))) return undefined;
    names.add(item);
  }
  if (!column.isDirty(slot)) return "same";
  const touched = column.editedOnly(slot)?.touched;
  if (touched === undefined) return "sent whole";
  return touched.every(({ name }) => names.has(name)) ? "same" : "others differ";
}
