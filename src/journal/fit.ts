import { quote, show } from "../base/text.ts";
import type { Codec } from "../schema/codec.ts";
import { type Fields, isPlain } from "../schema/held.ts";

/** The name of a field, at any depth, that `value` has and `held` lacks. */
function droppedField(value: unknown, held: unknown): string | undefined {
  if (!isPlain(value) && !Array.isArray(value)) return undefined;
  for (const [name, item] of Object.entries(value)) {
    if (item === undefined) continue;
    if (!Object.hasOwn(held as Fields, name)) return name;
    const dropped = droppedField(item, (held as Fields)[name]);
    if (dropped !== undefined) return dropped;
  }
  return undefined;
}

/**
 * As `codec.check`, for data that must not be lost. Numbers are rounded as by `set`, but a field
 * that the type would drop, as `t.vec2` drops `z`, is an error.
 */
export function fit(codec: Codec, value: unknown): unknown {
  const held = codec.check(value);
  const dropped = droppedField(value, held);
  if (dropped === undefined) return held;
  throw new TypeError(`its type has no place for the field ${quote(dropped)} of ${show(value)}`);
}
