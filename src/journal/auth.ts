// Reduces a member's `auth` to what can be stored.
import { anyCodec } from "../schema/codecs/any.ts";

const DEEPEST = 32;
const MOST_ITEMS = 100_000;

/**
 * As much of a member's `auth` as is plain data, in held form. It follows `JSON.stringify`, but
 * keeps bigints, bytes and every number, and leaves out references to a containing object. What is
 * too large or too deep, or throws when read, gives `undefined`: half a credential would mislead.
 */
export function storableAuth(auth: unknown): unknown {
  const parents: unknown[] = [];
  let items = 0;

  function reduce(given: unknown): unknown {
    if (++items > MOST_ITEMS || parents.length > DEEPEST) throw new RangeError("Too much to store");
    if (given instanceof Uint8Array) return given;
    if (parents.includes(given)) return undefined;
    const { toJSON } = Object(given) as { toJSON?: unknown };
    const converts = typeof given === "object" && typeof toJSON === "function";
    const value: unknown = converts ? toJSON.call(given) : given;
    if (typeof value === "string") return value.toWellFormed();
    if (typeof value === "function" || typeof value === "symbol") return undefined;
    if (typeof value !== "object" || value === null) return value;
    parents.push(given);
    const reduced = Array.isArray(value)
      ? Array.from(value, (item) => reduce(item) ?? null)
      : Object.fromEntries(
        Object.entries(value).map(([key, item]) => [key.toWellFormed(), reduce(item)])
          .filter(([, item]) => item !== undefined),
      );
    parents.pop();
    return reduced;
  }

  try {
    const reduced = reduce(auth);
    return reduced === undefined ? undefined : anyCodec.check(reduced);
  } catch {
    return undefined;
  }
}
