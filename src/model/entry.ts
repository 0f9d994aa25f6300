// A checked value with its key and codec: how a property or a payload is passed around.
import type { Codec } from "../schema/codec.ts";
import { reuse } from "../schema/values/sameness.ts";
import { containersIn } from "../schema/values/size.ts";

/** One property outside its column. `held` is `undefined` for a deletion. */
export interface Entry {
  readonly key: string;
  readonly codec: Codec;
  readonly held: unknown;
}

/** What a user may have of an entry's value. */
export function shared({ codec, held }: Entry): unknown {
  return held === undefined ? undefined : codec.share(held);
}

/** Whether two held values are the same. Either may be `undefined`. */
export function sameHeld(codec: Codec, a: unknown, b: unknown): boolean {
  return a === undefined || b === undefined ? a === b : codec.equal(a, b);
}

/** The entry, with the parts of the held value `previous` in place of identical ones. */
export function reusing(entry: Entry, previous: unknown): Entry {
  // A value has just been weighed, so this tells at no cost whether it has parts at all.
  if (entry.codec.parts === undefined || containersIn(entry.held) < 2) return entry;
  const held = reuse(previous, entry.held);
  return Object.is(held, entry.held) ? entry : { ...entry, held };
}

/** The entries as a plain object, in which `__proto__` is an ordinary key. */
export function toProperties(entries: readonly Entry[]): Record<string, unknown> {
  return Object.fromEntries(entries.map((entry) => [entry.key, shared(entry)]));
}
