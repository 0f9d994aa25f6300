// How a listener hears of single items, so that nothing builds the whole value for it.
import { ABSENT } from "../../schema/items/collection.ts";
import type { ItemEdit } from "../../schema/items/items.ts";
import { identical } from "../../schema/values/sameness.ts";
import type { Column } from "../columns/column.ts";
import { ValueColumn } from "../columns/value_column.ts";
import type { Handle } from "../handle.ts";
import type { ModelListener } from "../types.ts";

/**
 * What happened to the entries of a map or record, in order: a held value, or `undefined` for one
 * that is gone. One that moves to the end goes and comes back. Some may change nothing.
 */
export type ItemNews = readonly { readonly name: string; readonly held: unknown }[];

interface ItemListener {
  /** Whether it must hear every change of this key through `propertyChanged`. */
  needsWhole(key: string): boolean;
  /** If not, this may be called in its place. */
  itemsChanged(object: Handle, key: string, items: ItemNews): unknown;
}

/** The listeners that can do without some whole values. */
export const itemListeners: WeakMap<ModelListener, ItemListener> = new WeakMap();

/** What hears single items of `key` for `listener`, unless that needs the whole value. */
export function hearerOfItems(listener: ModelListener, key: string): ItemListener | undefined {
  const hearer = itemListeners.get(listener);
  return hearer?.needsWhole(key) ? undefined : hearer;
}

export function needsWhole(listener: ModelListener, key: string): boolean {
  return listener.propertyChanged !== undefined && hearerOfItems(listener, key) === undefined;
}

/** The news of a mirror's dirty slot, unless its value came whole. */
export function editedItems(column: Column, slot: number): ItemNews | undefined {
  const edited = column instanceof ValueColumn ? column.editedOnly(slot) : undefined;
  if (edited === undefined) return undefined;
  // Hot path: unless an entry went, the cells are in the order of the news.
  const items: ItemNews[number][] = [];
  for (const { name, held, before } of edited.touched) {
    if (held === ABSENT) return itemNews(edited.changes());
    if (!identical(before, held)) items.push({ name, held });
  }
  return items;
}

/** The news of some edits. Those of a list are none. */
export function itemNews(edits: readonly ItemEdit[]): ItemNews {
  const items: ItemNews[number][] = [];
  for (const { item, held } of edits) {
    if (typeof item === "string") items.push({ name: item, held });
  }
  return items;
}
