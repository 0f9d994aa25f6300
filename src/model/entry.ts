// A checked value with its key and codec: how a property or a payload is passed around.
import type { Codec } from "../schema/codec.ts";
import type { Item, ItemEdit } from "../schema/items/items.ts";
import { reuse } from "../schema/values/sameness.ts";
import { containersIn, type Extent } from "../schema/values/size.ts";

/** A write to one item of a property, checked against its type. */
export interface ItemWrite extends ItemEdit {
  readonly key: string;
  /** The type of the whole property. */
  readonly codec: Codec;
  /** For a client's write by list index: the held item that it saw there. */
  readonly seen?: { readonly held: unknown };
}

/** One property outside its column. `held` is `undefined` for a deletion. */
export interface Entry {
  readonly key: string;
  readonly codec: Codec;
  readonly held: unknown;
  /** Set if a predicted action or step wrote it. */
  guess?: "set" | "forced";
  // Only the result of an item write has the rest. Reading its `held` builds the whole value.
  readonly write?: ItemWrite;
  /** How large the value is, and how large it was before the write. */
  readonly extent?: Extent;
  readonly formerExtent?: Extent;
  item?(item: Item): unknown;
}

/** Whether an entry has a value. It builds none. */
export function hasValue(entry: Entry): boolean {
  return entry.extent ? entry.extent.size > 0 : entry.held !== undefined;
}

/** What a user may have of an entry's value. */
export function shared({ codec, held }: Entry): unknown {
  return held === undefined ? undefined : codec.share(held);
}

/** The entry, with the parts of the held value `previous` in place of identical ones. */
export function reusing(entry: Entry, previous: unknown): Entry {
  // A value has just been weighed, so this tells at no cost whether it has parts at all.
  if (entry.codec.itemTypes === undefined || containersIn(entry.held) < 2) return entry;
  const held = reuse(previous, entry.held);
  return Object.is(held, entry.held) ? entry : { key: entry.key, codec: entry.codec, held };
}

/** The entries as a plain object, in which `__proto__` is an ordinary key. */
export function toProperties(entries: readonly Entry[]): Record<string, unknown> {
  return Object.fromEntries(entries.map((entry) => [entry.key, shared(entry)]));
}
