import { utf8Length } from "../base/text.ts";
import type { Fields } from "./held.ts";

// The most that any item takes besides its content: an optional's byte and a CBOR head.
const ITEM = 10;
const { hasOwnProperty } = Object.prototype;

/**
 * The weight of a held value: at least its encoded size under any codec, and at least 8 for each
 * item. Throws a `RangeError` if it has more than `nesting` arrays and objects inside one another.
 * Each array, object and byte string counts `extra` more.
 */
export function sizeOf(held: unknown, nesting: number, extra = 0): number {
  return weigh(held, 0, nesting, extra);
}

function weigh(held: unknown, depth: number, nesting: number, extra: number): number {
  if (typeof held === "string") return ITEM + utf8Length(held);
  if (typeof held === "bigint") return ITEM + Math.ceil(held.toString(16).length / 2);
  if (typeof held !== "object" || held === null) return ITEM;
  if (held instanceof Uint8Array) return ITEM + extra + held.length;
  if (depth >= nesting) {
    throw new RangeError(`expected a value nested at most ${nesting} deep, received a deeper one`);
  }
  let size = ITEM + extra;
  if (Array.isArray(held)) {
    for (let i = 0; i < held.length; i++) size += weigh(held[i], depth + 1, nesting, extra);
    return size;
  }
  for (const key in held) {
    if (!hasOwnProperty.call(held, key)) continue;
    const item = (held as Fields)[key];
    size += ITEM + utf8Length(key);
    size += typeof item === "number" ? ITEM : weigh(item, depth + 1, nesting, extra);
  }
  return size;
}
