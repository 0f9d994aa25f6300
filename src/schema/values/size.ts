// Measures values, for the limits on bytes.
import { utf8Length } from "../../base/text.ts";
import { fieldOf, knownKeys, valuesOf } from "./held.ts";

/** What `sizeOf` and `containersIn` find of a value, or how much an edit adds to each. */
export interface Extent {
  readonly size: number;
  readonly containers: number;
}

/** The most that any item takes besides its content: an optional's byte and a CBOR head. */
export const ITEM = 10;
const { hasOwnProperty } = Object.prototype;

// A write weighs its value for one limit and then for another. Held values never change, so the
// last answer is kept, unless that would keep much memory alive.
const last = { held: null as unknown, nesting: 0, size: ITEM, containers: 0 };
const LARGEST_REMEMBERED = 4096;
/** How many containers `weigh` has met, and how deep it has been in the one in hand. */
let containers = 0, deepest = 0;
/** A part above this size is weighed once, however many values come to share it. */
const LARGE = 1024;
const sizesOfKeys = new WeakMap<readonly string[], number>();
const large = new WeakMap<object, { size: number; containers: number; height: number }>();

/**
 * The size of a held value: at least its encoded size under any codec, and at least 8 for each
 * item. Throws a `RangeError` if it has more than `nesting` arrays and objects inside one another.
 * Each array, object and byte string counts `extra` more.
 */
export function sizeOf(held: unknown, nesting: number, extra = 0): number {
  if (held === last.held && nesting >= last.nesting) return last.size + last.containers * extra;
  containers = 0;
  const size = weigh(held, 0, nesting);
  if (size <= LARGEST_REMEMBERED) {
    last.held = held;
    last.nesting = nesting;
    last.size = size;
    last.containers = containers;
  }
  return size + containers * extra;
}

/** How many arrays, objects and byte strings a held value is made of. */
export function containersIn(held: unknown): number {
  if (typeof held !== "object" || held === null) return 0;
  return sizeOf(held, Infinity, 1) - sizeOf(held, Infinity);
}

/** What the name of an entry or field adds to the size of its container. */
export function sizeOfName(name: string): number {
  return ITEM + utf8Length(name);
}

/** The size of a held value that is to be an item, and so lies one container deep. */
export function sizeOfItem(held: unknown, nesting: number): number {
  return weigh(held, 1, nesting);
}

function weigh(held: unknown, depth: number, nesting: number): number {
  if (typeof held === "string") return ITEM + utf8Length(held);
  if (typeof held === "bigint") return ITEM + Math.ceil(held.toString(16).length / 2);
  if (typeof held !== "object" || held === null) return ITEM;
  if (held instanceof Uint8Array) return containers++, ITEM + held.length;
  const known = large.get(held), height = known?.height ?? 1;
  if (depth + height > nesting) {
    throw new RangeError(`expected a value nested at most ${nesting} deep, received a deeper one`);
  }
  const outer = deepest, before = containers;
  deepest = depth + height;
  containers += known?.containers ?? 1;
  const size = known?.size ?? weighItems(held, depth + 1, nesting);
  if (size > LARGE && known === undefined) {
    large.set(held, { size, containers: containers - before, height: deepest - depth });
  }
  if (outer > deepest) deepest = outer;
  return size;
}

function weighItems(held: object, depth: number, nesting: number): number {
  let size = ITEM;
  if (Array.isArray(held)) {
    for (let i = 0; i < held.length; i++) size += weigh(held[i], depth, nesting);
    return size;
  }
  const keys = knownKeys(held);
  if (keys !== undefined) {
    if (!sizesOfKeys.has(keys)) {
      sizesOfKeys.set(
        keys,
        keys.reduce((sum, key) => sum + sizeOfName(key), 0),
      );
    }
    return sizesOfKeys.get(keys)! + weighItems(valuesOf(held), depth, nesting);
  }
  for (const key in held) {
    if (!hasOwnProperty.call(held, key)) continue;
    size += sizeOfName(key) + weigh(fieldOf(held, key), depth, nesting);
  }
  return size;
}
