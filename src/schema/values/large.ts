// Checks a changed copy of a large held object. Building such an object key by key costs twenty
// times what copying it in one go does, and most of its entries have been checked before.
import {
  beginContainer,
  brokenText,
  type Fields,
  isIndexLike,
  kept,
  knownKeys,
  likeAt,
  MANY_KEYS,
  sealWithKeys,
  valuesOf,
  VERY_MANY_KEYS,
  within,
} from "./held.ts";

/** The held form of `value`, or `undefined` if it has to be built the usual way. */
export function holdLike(
  value: Fields,
  like: unknown,
  hold: (item: unknown, like: unknown) => unknown,
): Fields | undefined {
  const likeKeys = knownKeys(like as object) ?? [];
  if (likeKeys.length > VERY_MANY_KEYS || isIndexLike(likeKeys[0] ?? "")) return undefined;
  const copy = { ...value }, keys = Object.keys(copy);
  if (keys.length === 0 || isIndexLike(keys[0])) return undefined;
  if (Object.getOwnPropertySymbols(copy).length > 0) return undefined;
  const values = Object.values(copy),
    likeValues = likeKeys.length > 0 ? valuesOf(like as object) : [];
  const begun = beginContainer();
  let sameKeys = keys.length === likeKeys.length;
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i], given = values[i];
    if (key !== likeKeys[i]) {
      sameKeys = false;
      if (!key.isWellFormed()) throw brokenText(key);
    } else if (Object.is(given, likeValues[i])) {
      kept(given);
      continue;
    }
    try {
      const part = likeAt(like, key, given);
      const held = part !== undefined && given === part ? kept(part) : hold(given, part);
      if (Object.is(held, given)) continue;
      // Storing it in the place of an integer has the cost that `emptyFor` avoids.
      if (Number.isInteger(given)) return undefined;
      copy[key] = held;
    } catch (error) {
      throw within(error, key);
    }
  }
  return sealWithKeys(copy, begun, sameKeys ? likeKeys : keys);
}

/** Whether `holdLike` is worth a try for a value with this many keys, and nothing like it. */
export function copiesInOneGo(count: number): boolean {
  return count >= MANY_KEYS && count <= VERY_MANY_KEYS;
}

/** Whether `holdLike` is worth a try. */
export function isLarge(like: unknown): boolean {
  return knownKeys(like as object) !== undefined;
}
