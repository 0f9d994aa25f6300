// Tells which parts of two held values are the same, the order of keys included.
import {
  beginContainer,
  emptyFor,
  equalHeld,
  fieldOf,
  type Fields,
  heldList,
  isContainer,
  kept,
  keysOf,
  knownKeys,
  likeAt,
  plainAgain,
  put,
  seal,
  valuesOf,
} from "./held.ts";

const LONG_LIST = 16_384;

/** Whether two held values are the same, and have their keys in the same order. */
export function identical(a: unknown, b: unknown): boolean {
  return typeof a === "object" ? identicalTo(a, b) : Object.is(a, b);
}

// Apart from its caller, so that the engine builds that into loops over numbers.
function identicalTo(a: unknown, b: unknown): boolean {
  if (!isContainer(a) || !isContainer(b) || a === b) return equalHeld(a, b);
  if (Array.isArray(a) || Array.isArray(b)) {
    if (!Array.isArray(a) || !Array.isArray(b) || a.length !== b.length) return false;
    for (let i = 0; i < a.length; i++) if (!identical(a[i], b[i])) return false;
    return true;
  }
  const keys = keysOf(a), others = keysOf(b);
  return keys.length === others.length &&
    keys.every((key, i) => key === others[i] && identical((a as Fields)[key], (b as Fields)[key]));
}

/** `held`, with the parts of `old` in place of those that are identical to them. */
export function reuse(old: unknown, held: unknown): unknown {
  if (old === held || !isContainer(held) || !isContainer(old)) return held;
  if (Array.isArray(held)) return Array.isArray(old) ? reuseItems(old, held) : held;
  if (Array.isArray(old) || !areNested(old, held)) return held;
  const keys = keysOf(held), values = valuesOf(held);
  const olds = keys === knownKeys(old) ? valuesOf(old) : keys.map((key) => likeAt(old, key, held));
  const parts = values.map((item, i) => reusePart(olds[i], item));
  if (parts.every((part, i) => Object.is(part, values[i]))) return held;
  const begun = beginContainer();
  const fields = emptyFor(keys.length);
  keys.forEach((key, i) => put(fields, key, kept(parts[i])));
  return seal(plainAgain(fields, keys.length), begun);
}

/** As `reuse`, or `old` itself if all of it is identical. */
export function reusePart(old: unknown, held: unknown): unknown {
  if (!isContainer(held)) return held;
  const reused = reuse(old, held);
  return identical(old, reused) ? old : reused;
}

/** Whether two objects have an object under the same key. Most have none, and this makes no garbage. */
function areNested(old: object, held: object): boolean {
  if (knownKeys(held) !== undefined) return valuesOf(held).some((item) => typeof item === "object");
  for (const key in held) {
    if (typeof fieldOf(held, key) === "object" && typeof (old as Fields)[key] === "object") {
      return true;
    }
  }
  return false;
}

function reuseItems(old: readonly unknown[], held: readonly unknown[]): readonly unknown[] {
  let copy: unknown[] | undefined, olds: Set<unknown> | undefined;
  const hasMoved = (item: unknown) => (olds ??= new Set(old)).has(item);
  for (let i = 0; i < held.length && i < old.length; i++) {
    const item = held[i];
    if (item === old[i] || !isContainer(item)) continue;
    // An item that has only moved stays as it is. In a long list that is slower to ask than to compare.
    if (old.length <= LONG_LIST && hasMoved(item)) continue;
    const part = reusePart(old[i], item);
    if (part !== item) (copy ??= [...held])[i] = part;
  }
  return copy === undefined ? held : heldList(copy);
}
