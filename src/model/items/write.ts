// A write to one item of a property, checked against its type, and the errors that name it.
import { inContext } from "../../base/errors.ts";
import { show } from "../../base/text.ts";
import { type Item, itemCodec, type ItemEdit } from "../../schema/items/items.ts";
import type { ItemWrite } from "../entry.ts";
import type { Rules } from "../rules.ts";

const VERBS = { set: "set an item of", delete: "delete an item of", push: "push an item to" };

/** The start of every error about one item. */
export function cannotEdit(
  id: string,
  { type, key, item }: { type: string; key: string; item?: Item },
): string {
  const which = type === "push" ? "an item to" : `the item ${show(item)} of`;
  return `Cannot ${type} ${which} ${show(key)} on ${show(id)}`;
}

/** What a user asks for, checked and rounded. Whether it fits the present value is not known yet. */
export function itemWrite(
  rules: Rules,
  id: string,
  key: string,
  type: ItemEdit["type"],
  item: Item | undefined,
  value?: unknown,
): ItemWrite {
  const codec = rules.codecFor(VERBS[type], id, key);
  try {
    const ofItem = itemCodec(codec, type === "push" ? undefined : item ?? NaN);
    return { key, codec, type, item, held: type === "delete" ? undefined : ofItem.check(value) };
  } catch (error) {
    throw inContext(error, cannotEdit(id, { type, key, item }));
  }
}
