// Fits stored or edited values to a type, refusing where data would be lost.
import { quote, show } from "../base/text.ts";
import type { Codec } from "../schema/codec.ts";
import { type Fields, isPlain } from "../schema/values/held.ts";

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

/** Throws if `held`, which a type made of `value`, lacks a field, as `t.vec2` drops `z`. */
export function checkNothingDropped(value: unknown, held: unknown): void {
  const dropped = droppedField(value, held);
  if (dropped === undefined) return;
  throw new TypeError(`its type has no place for the field ${quote(dropped)} of ${show(value)}`);
}

/** As `codec.check`, for data that must not be lost. Numbers are still rounded, as by `set`. */
export function fit(codec: Codec, value: unknown): unknown {
  const held = codec.check(value);
  checkNothingDropped(value, held);
  return held;
}
