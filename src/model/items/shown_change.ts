// What listeners are to hear of a property after what covers it, or its column beneath, has changed.
import type { Codec } from "../../schema/codec.ts";
import { ABSENT } from "../../schema/items/collection.ts";
import { equalHeld } from "../../schema/values/held.ts";
import { identical } from "../../schema/values/sameness.ts";
import type { Column } from "../columns/column.ts";
import { ValueColumn } from "../columns/value_column.ts";
import { type Entry, hasValue } from "../entry.ts";
import type { Handle } from "../handle.ts";
import type { PropertyNews } from "../notices.ts";
import { asCover, coversOf, type ItemCover } from "./cover.ts";
import { type ItemNews, itemNews } from "./listener.ts";

/** What listeners knew of a property. */
export interface Known {
  /** What covered it. */
  readonly cover: Entry | undefined;
  /** Its column, unless they know nothing of that. */
  readonly column: Column | undefined;
  /** Whether a tick that they have not heard has touched it there. */
  readonly dirty: boolean;
}

/** The held value that listeners knew. */
export function knownHeld(slot: number, { cover, column, dirty }: Known): unknown {
  if (cover === undefined) return dirty ? column!.previous(slot) : column?.held(slot);
  return asCover(cover)?.whole(dirty) ?? cover.held;
}

/** The difference from what the object shows now, if there is one. Call before the column settles. */
export function shownChange(
  object: Handle,
  { key, codec }: Pick<Entry, "key" | "codec">,
  known: Known,
): PropertyNews | undefined {
  const now = object.overlay?.get(key);
  if (now !== undefined && now === known.cover) return undefined;
  if (codec.itemTypes !== undefined && !object.table.notices.needsWhole(key)) {
    const items = itemsSince(object, key, known);
    if (items?.length === 0) return undefined;
    if (items !== undefined) return [object, { key, codec, held: undefined }, undefined, items];
  }
  const previous = knownHeld(object.slot, known), held = object.held(key);
  return isSameShown(codec, previous, held) ? undefined : [object, { key, codec, held }, previous];
}

/** As `equalHeld`, but the order of keys counts, since a listener may keep a copy. */
export function isSameShown(codec: Codec, a: unknown, b: unknown): boolean {
  return codec.lanes ? equalHeld(a, b) : identical(a, b);
}

const rootOf = (entry: Entry | undefined) => entry?.write ? asCover(entry)!.root : entry;

/** `undefined` if that cannot be told without the whole values. */
function itemsSince(
  object: Handle,
  key: string,
  { cover, column, dirty }: Known,
): ItemNews | undefined {
  const now = object.overlay?.get(key), root = rootOf(now), { slot } = object;
  if (root !== rootOf(cover) || !(root ? hasValue(root) : column?.has(slot))) return undefined;
  const beneath = dirty && root === undefined;
  const edited = beneath && column instanceof ValueColumn ? column.editedOnly(slot) : undefined;
  if (beneath && edited === undefined) return undefined;
  const laid = coversOf(now, (other) => other === cover);
  if (!beneath && laid.length > 0 && laid[0].below === cover) {
    return itemNews(laid.map(({ write }) => write));
  }

  // What listeners knew and what shows now both start from the column's last commit. Each lacks some
  // of those entries and has others appended, so only the touched names need comparing.
  const before = new TouchedEntries(), after = new TouchedEntries();
  before.follow(coversOf(cover));
  for (const { name, held, before } of edited?.touched ?? []) {
    after.note(name, before === ABSENT && held !== ABSENT, held === ABSENT);
  }
  after.follow(coversOf(now));
  const items: ItemNews[number][] = [];
  for (const name of new Set([...before.moved.keys(), ...after.moved.keys()])) {
    if (after.added.has(name)) continue;
    const held = object.heldItem(key, name);
    // It has come back to its place among the others, which is known only from the whole.
    if (held !== undefined && before.moved.get(name)) return undefined;
    items.push({ name, held });
  }
  const earlier = before.added.values();
  for (const name of after.added) {
    let next = earlier.next();
    while (!next.done && next.value !== name) next = earlier.next();
    if (next.done) items.push({ name, held: undefined });
    items.push({ name, held: object.heldItem(key, name) });
  }
  return items;
}

/** Which entries of a map some edits touched, and which they left at its end. */
class TouchedEntries {
  /** For each that was touched, whether it ever came or went. */
  readonly moved = new Map<string, boolean>();
  readonly added = new Set<string>();

  note(name: string, adds: boolean, deletes: boolean): void {
    this.moved.set(name, adds || deletes || this.moved.get(name) === true);
    if (adds || deletes) this.added.delete(name);
    if (adds) this.added.add(name);
  }

  follow(covers: readonly ItemCover[]): void {
    for (const { write: { type, item }, replaced } of covers) {
      if (typeof item === "string") {
        this.note(item, type === "set" && replaced === ABSENT, type === "delete");
      }
    }
  }
}
