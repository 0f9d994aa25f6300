// What all codecs do alike with held values: freeze, copy, compare, and complain.

import { messageOf, protocolError } from "../../base/errors.ts";
import { quote, show } from "../../base/text.ts";

/** An object used as a map from text. */
export type Fields = Record<string, unknown>;

// Hot loops here and in the other codecs walk fields with `for…in` and this test. The engine then
// needs no array of keys and no lookup, which it does with `Object.keys` and `Object.hasOwn`.
const { hasOwnProperty } = Object.prototype;

/**
 * `fields[key]`, for use inside `for…in`. Written there directly, V8 can specialise the load on one
 * key and then never learn of the others, recompiling the function for ever.
 */
export function fieldOf(fields: object, key: string): unknown {
  return (fields as Fields)[key];
}

/** Whether `value` is an object of no class. */
export function isPlain(value: unknown): value is Fields {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Adds an own property, even one named `__proto__`. */
export function put(target: Fields, key: string, value: unknown): void {
  if (key.charCodeAt(0) <= 57 && Number(key) >= 8) {
    // V8 gives `{ 1000: 0 }` an array of 1,500 places, unless an index was once read-only.
    Object.defineProperty(target, key, { writable: false, configurable: true });
  } else if (key !== "__proto__") {
    target[key] = value;
    return;
  }
  const field = { value, enumerable: true, writable: true, configurable: true };
  Object.defineProperty(target, key, field);
}

// Bytes cannot be frozen, so the containers around them are remembered and copied for each user.
// A container has bytes if the count moved while it was built, which takes no second walk.
const withBytes = new WeakSet<object>();
let bytesHeld = 0;

/** A copy of `bytes` to hold. `slice` would not do: a Node `Buffer` does not copy for it. */
export function holdBytes(bytes: Uint8Array): Uint8Array {
  bytesHeld++;
  return new Uint8Array(bytes);
}

/** Call before building a container, and pass the result to `seal`. */
export function beginContainer(): number {
  return bytesHeld;
}

/** Call for a held value that goes into the container being built. Returns it. */
export function kept(held: unknown): unknown {
  if (typeof held !== "object" || held === null) return held;
  if (held instanceof Uint8Array || withBytes.has(held)) bytesHeld++;
  return held;
}

/** Whether a held value is an array or an object, as opposed to a scalar or bytes. */
export function isContainer(held: unknown): held is object {
  return typeof held === "object" && held !== null && !(held instanceof Uint8Array);
}

/** Makes a finished container a held value. */
export function seal<T extends object>(container: T, begun: number): T {
  if (begun !== bytesHeld) withBytes.add(container);
  return Object.freeze(container);
}

/** The held list of these held items. It takes the array. */
export function heldList(items: unknown[]): readonly unknown[] {
  const begun = beginContainer();
  for (let i = 0; i < items.length; i++) kept(items[i]);
  return seal(items, begun);
}

// The engine sorts the keys of a large object each time that they are listed, which costs more than
// all else that is done with them.
const keyLists = new WeakMap<object, readonly string[]>();
const valueLists = new WeakMap<object, readonly unknown[]>();
export const MANY_KEYS = 64;
/** An object with more is always a hash table, which is slow to list and to copy in one go. */
export const VERY_MANY_KEYS = 1020;

/**
 * An object to put `count` keys in, for `plainAgain`. Without a prototype it is a hash table. A plain
 * one would follow the hidden classes of any object with the same keys, and a number stored another
 * way than there makes V8 rebuild them all: seconds, for 1,000 keys.
 */
export function emptyFor(count: number): Fields {
  return count < MANY_KEYS ? {} : Object.create(null);
}

/** Finishes what `emptyFor` gave for the same `count`. */
export function plainAgain(fields: Fields, count: number): Fields {
  return count < MANY_KEYS ? fields : Object.setPrototypeOf(fields, Object.prototype);
}

/** As `seal`, for an object that was given `keys` in this order. */
export function sealWithKeys(fields: Fields, begun: number, keys: readonly string[]): Fields {
  // An object puts keys that are numbers first, in whatever order a Proxy listed them.
  if (keys.length >= MANY_KEYS && !keys.some(isIndexLike)) keyLists.set(fields, keys);
  return seal(fields, begun);
}

/**
 * The held object of very many entries. It asks for each one's key and then its held item. Both are
 * listed on the way, since every later look into so large a table misses the cache.
 */
export function heldEntries(
  count: number,
  keyAt: (i: number) => string,
  itemAt: (i: number) => unknown,
): Fields {
  const begun = beginContainer(), fields = emptyFor(count);
  const keys: string[] = [], values: unknown[] = [];
  // Whether the object lists its keys as they came, and whether `put` has made its indices sparse.
  let inOrder = true, sparse = false;
  for (let i = 0, indices = 0, last = -1; i < count; i++) {
    const key = keyAt(i);
    if (key in fields) throw repeatedKey(key);
    const item = itemAt(i), index = isIndexLike(key) ? Number(key) : -1;
    if (index >= 0) {
      inOrder &&= indices++ === i && index > last;
      last = index;
    }
    if (index >= 8 && !sparse) put(fields, key, item);
    else fields[key] = item;
    sparse ||= index >= 8;
    keys.push(key);
    values.push(item);
  }
  keyLists.set(fields, inOrder ? keys : Object.keys(fields));
  if (inOrder) valueLists.set(fields, values);
  return seal(plainAgain(fields, count), begun);
}

/** The error for a decoded map that has a key twice. */
export function repeatedKey(key: string): Error {
  return protocolError(`A map has the key ${quote(key)} twice`);
}

/** Whether objects list this key among their first, by its number, whenever it was added. */
export function isIndexLike(name: string): boolean {
  return name.charCodeAt(0) <= 57 && String(Number(name) >>> 0) === name && name !== "4294967295";
}

/** The keys of a held object, if they are many and have been listed before. */
export function knownKeys(held: object): readonly string[] | undefined {
  return keyLists.get(held);
}

/** The keys of a held object. */
export function keysOf(held: object): readonly string[] {
  let keys = keyLists.get(held);
  if (keys === undefined && (keys = Object.keys(held)).length >= MANY_KEYS) {
    keyLists.set(held, keys);
  }
  return keys;
}

/** The values of a held object, in the order of its keys. */
export function valuesOf(held: object): readonly unknown[] {
  let values = valueLists.get(held);
  if (values !== undefined) return values;
  const keys = keyLists.get(held);
  values = keys && keys.length > VERY_MANY_KEYS
    ? keys.map((key) => fieldOf(held, key))
    : Object.values(held);
  if (values.length >= MANY_KEYS) valueLists.set(held, values);
  return values;
}

/**
 * Gives a function that says which held item a new list's item may have been made from: the one in
 * its place in `like`, or itself if it is anywhere there.
 */
export function likesIn(like: unknown): ((value: unknown, index: number) => unknown) | undefined {
  if (!Array.isArray(like)) return undefined;
  let all: Set<unknown> | undefined;
  return (value, index) => {
    if (typeof value !== "object" || value === like[index]) return like[index];
    return Object.isFrozen(value) && (all ??= new Set(like)).has(value) ? value : like[index];
  };
}

/** What a held object has under `key`, if `value` is an object that may have been made from that. */
export function likeAt(like: unknown, key: string, value: unknown): unknown {
  if (typeof value !== "object" || !isPlain(like)) return undefined;
  return Object.hasOwn(like, key) ? like[key] : undefined;
}

/** `held` itself, or a copy of just those parts that lead to bytes. */
export function shareHeld(held: unknown): unknown {
  if (bytesHeld === 0 || typeof held !== "object" || held === null) return held;
  if (held instanceof Uint8Array) return held.slice();
  if (!withBytes.has(held)) return held;
  if (Array.isArray(held)) return Object.freeze(held.map(shareHeld));
  const keys = Object.keys(held), copy = emptyFor(keys.length);
  for (const key of keys) put(copy, key, shareHeld((held as Fields)[key]));
  return Object.freeze(plainAgain(copy, keys.length));
}

/** Whether two held values are the same. The order of an object's keys does not count. */
export function equalHeld(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) {
    return Object.is(a, b);
  }
  if (a === b) return true;
  if (Array.isArray(a)) {
    if (!Array.isArray(b) || a.length !== b.length) return false;
    for (let i = 0; i < a.length; i++) if (!equalHeld(a[i], b[i])) return false;
    return true;
  }
  if (a instanceof Uint8Array) return b instanceof Uint8Array && equalBytes(a, b);
  if (Array.isArray(b) || b instanceof Uint8Array) return false;
  const keys = keyLists.get(b);
  if (keys !== undefined) {
    if (keys === keyLists.get(a)) return equalHeld(valuesOf(a), valuesOf(b));
    const others = keysOf(a), values = valueLists.get(a), wanted = valueLists.get(b);
    return keys.length === others.length &&
      keys.every((key, i) =>
        values && wanted && key === others[i]
          ? equalHeld(values[i], wanted[i])
          : equalHeld(fieldOf(a, key), fieldOf(b, key)) && Object.hasOwn(a, key)
      );
  }
  let count = 0;
  for (const key in a) {
    if (!hasOwnProperty.call(a, key)) continue;
    if (!equalHeld(fieldOf(a, key), fieldOf(b, key)) || !Object.hasOwn(b, key)) return false;
    count++;
  }
  return count === Object.keys(b).length;
}

function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

/** The error for a value of the wrong kind. */
export function wrongKind(expected: string, value: unknown): TypeError {
  return new TypeError(`expected ${expected}, received ${show(value)}`);
}

/** The error for a value of the right kind that does not fit. */
export function outOfRange(expected: string, value: unknown): RangeError {
  return new RangeError(`expected ${expected}, received ${show(value)}`);
}

/** The error for text that UTF-8 cannot carry. */
export function brokenText(text: string): TypeError {
  return wrongKind("text without half a surrogate pair", text);
}

/** The error for a decoded value that its type rejected with `error`. */
export function misfit(error: unknown): Error {
  return protocolError(`A value does not fit its type: ${messageOf(error)}`);
}

/** One step into a value, as a program would write it: `[2]`, `.name` or `["two words"]`. */
export function pathStep(key: string | number): string {
  if (typeof key === "number") return `[${key}]`;
  return /^[a-z_]\w{0,39}$/i.test(key) ? `.${key}` : `[${quote(key)}]`;
}

const places = new WeakMap<Error, { readonly problem: string; readonly path: string }>();

/** The error of an item, saying where in its container that item is. */
export function within(error: unknown, key: string | number): unknown {
  if (!(error instanceof TypeError || error instanceof RangeError)) return error;
  const { problem, path: rest } = places.get(error) ?? { problem: error.message, path: "" };
  const path = pathStep(key) + rest;
  const message = `${problem} (at ${path.length > 120 ? `${path.slice(0, 120)}…` : path})`;
  const located = error instanceof RangeError ? new RangeError(message) : new TypeError(message);
  places.set(located, { problem, path });
  return located;
}
