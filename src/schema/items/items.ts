// The items of lists, maps and records, and edits of one item. Errors read on from a colon.
import { quote, show } from "../../base/text.ts";
import { anyCodec } from "../codecs/any.ts";
import type { Codec, ItemTypes } from "../codec.ts";
import { isOptional } from "../codecs/containers.ts";
import {
  beginContainer,
  brokenText,
  emptyFor,
  type Fields,
  heldList,
  isContainer,
  isIndexLike,
  kept,
  keysOf,
  outOfRange,
  plainAgain,
  put,
  seal,
  valuesOf,
  wrongKind,
} from "../values/held.ts";
import { identical } from "../values/sameness.ts";

/** The name of a map's entry or a record's field, or an index of a list. */
export type Item = string | number;

/** A change of one item. A `push` has no `item`, and a `delete` no `held`. */
export interface ItemEdit {
  readonly type: "set" | "delete" | "push";
  readonly item?: Item;
  /** What `itemCodec(codec, item).check` or `.read` returned. */
  readonly held?: unknown;
}

function itemTypesOf({ itemTypes, description }: Codec): ItemTypes {
  if (itemTypes !== undefined) return itemTypes;
  throw new TypeError(
    `only a list, map, record or t.any() has items, and this is a t.${description.type}`,
  );
}

/**
 * The type of an item; without `item`, of one that is pushed. Throws if no value of this type can
 * have such an item.
 */
export function itemCodec(codec: Codec, item: Item | undefined): Codec {
  const itemTypes = itemTypesOf(codec), { kind } = itemTypes;
  if (kind === "list" || (kind === "any" && typeof item !== "string")) {
    if (item !== undefined && !(Number.isInteger(item) && (item as number) >= 0)) {
      const expected = kind === "list" ? "an index" : "a name or an index";
      throw (typeof item === "number" ? outOfRange : wrongKind)(`${expected} of 0 or more`, item);
    }
  } else if (item === undefined) {
    throw new TypeError(`expected the name of an item, since this is a ${kind} and no list`);
  } else if (typeof item !== "string") throw wrongKind("an item's name (a string)", item);
  else if (kind === "record") {
    const field = itemTypes.fields!.get(item);
    if (field === undefined) throw new TypeError(`the record has no field ${quote(item)}`);
    return field;
  } else if (!item.isWellFormed()) throw brokenText(item);
  return itemTypes.item ?? anyCodec;
}

/**
 * Throws a `TypeError` or `RangeError` unless an edit fits a type and its `present` held value,
 * which may be `undefined`. It takes `edit.held` as checked. A list's item must be there to be set
 * or deleted; a map's need not.
 */
export function checkEdit(codec: Codec, present: unknown, { type, item }: ItemEdit): void {
  const itemType = itemCodec(codec, type === "push" ? undefined : item ?? NaN);
  const { kind, maxLength = Infinity } = codec.itemTypes!;
  if (type !== "push" && typeof item === "string") {
    if (present !== undefined && (!isContainer(present) || Array.isArray(present))) {
      throw notA("an object", present);
    }
    if (kind !== "record") return;
    if (type === "delete" && !isOptional(itemType)) {
      throw new TypeError(`the field ${quote(item)} is required; only an optional one can go`);
    }
    if (type === "set" && present === undefined) {
      throw new TypeError("the record is not set; set all of it first");
    }
    return;
  }
  if (present !== undefined && !Array.isArray(present)) throw notA("a list", present);
  const length = present?.length ?? 0;
  if (type === "push") {
    if (length >= maxLength) throw new RangeError(`the list is full: maxLength is ${maxLength}`);
  } else if ((item as number) >= length) {
    const error = outOfRange(`an index below the list's length of ${length}`, item);
    if (type === "set") error.message += ". To add an item, use pushItem";
    throw error;
  }
}

function notA(expected: string, present: unknown): TypeError {
  const found = Array.isArray(present) ? "a list" : isContainer(present) ? "an object" : undefined;
  return new TypeError(`expected the value to be ${expected}, but it is ${found ?? show(present)}`);
}

/** One item of a held value, or `undefined` if it has none such. */
export function itemOf(held: unknown, item: Item): unknown {
  if (!isContainer(held) || Array.isArray(held) !== (typeof item === "number")) return undefined;
  return Object.hasOwn(held, item) ? (held as Fields)[item] : undefined;
}

/** The held value after a checked edit. It shares the other items with `held`. */
export function withEdit(codec: Codec, held: unknown, edit: ItemEdit): unknown {
  const { type, item } = edit;
  if (held === undefined && type === "delete") return undefined;
  if (typeof item !== "string" || type === "push") {
    const list = [...(held ?? []) as unknown[]];
    if (type === "delete") list.splice(item as number, 1);
    else list[type === "push" ? list.length : item as number] = edit.held;
    return heldList(list);
  }
  const old = (held ?? {}) as Fields, { names } = codec.itemTypes!;
  const gone = type === "delete" || (names !== undefined && edit.held === undefined);
  const begun = beginContainer();
  const keys = names ?? [...keysOf(old), item], fields = emptyFor(keys.length);
  for (const name of keys) {
    if (name === item ? gone : !Object.hasOwn(old, name)) continue;
    put(fields, name, kept(name === item ? edit.held : old[name]));
  }
  return seal(plainAgain(fields, keys.length), begun);
}

const NO_FIELDS: Fields = {};
const fieldsOf = (held: unknown): Fields =>
  isContainer(held) && !Array.isArray(held) ? held as Fields : NO_FIELDS;

/**
 * The deletes, then the sets, that make a plain copy of one map or record into another, order
 * included: an entry that has to move to the end is deleted and set again. With `fixedOrder`, as for
 * a record, none is. Anything but a map or record counts as having no entries. It may stop
 * once it has found more than `most`.
 */
export function itemChanges(
  before: unknown,
  after: unknown,
  fixedOrder = false,
  most = Infinity,
): ItemEdit[] {
  const old = fieldsOf(before), now = fieldsOf(after);
  const oldNames = keysOf(old), deletes: ItemEdit[] = [], sets: ItemEdit[] = [];
  let at = 0;
  const pass = (item: string): void => {
    const stays = (fixedOrder || isIndexLike(item)) && Object.hasOwn(now, item);
    if (!stays) deletes.push({ type: "delete", item });
  };
  const names = keysOf(now), values = valuesOf(now), oldValues = valuesOf(old);
  const wanted = (): boolean => deletes.length + sets.length <= most;
  for (let i = 0; i < names.length; i++) {
    const item = names[i], held = values[i];
    if (item === oldNames[at] && Object.is(held, oldValues[at])) {
      at++;
      continue;
    }
    if (!wanted()) break;
    let stays = true;
    if (item === oldNames[at]) at++;
    else if (fixedOrder || isIndexLike(item)) stays = Object.hasOwn(old, item);
    else {
      // What is passed over is gone or comes later. After a new entry, all the rest must follow it.
      while (at < oldNames.length && oldNames[at] !== item && wanted()) pass(oldNames[at++]);
      stays = at++ < oldNames.length;
    }
    if (!stays || !identical(old[item], held)) sets.push({ type: "set", item, held });
  }
  while (at < oldNames.length && wanted()) pass(oldNames[at++]);
  return deletes.concat(sets);
}
