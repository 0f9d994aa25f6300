// What the writer and the reader of the model's frames agree on.
import type { Codec } from "../../schema/codec.ts";

/** The channel of a member's own private properties. */
export const PRIVATE_CHANNEL = 0;
/** The channel of a member's own objects in zones that it does not watch. */
export const CARRIED_CHANNEL = 1;
/** Zones, and the objects without one, have the channels from here up. */
export const FIRST_ZONE_CHANNEL = 2;
/** The channel of the objects that lag for a member. No room has so many zones. */
export const LAGGING_CHANNEL = 2 ** 28 - 1;

// The low bits of the first byte of an `add` entry say which fields follow. The high four count the
// characters that its id shares with the one before.
export const HAS_GAP = 1;
export const HAS_STAMP = 2;
export const HAS_OWNER = 4;
export const HAS_ZONE = 8;
export const LONGEST_PREFIX = 15;

/** A `values` frame remembers this many short strings, so that a repeat takes one byte. */
export const DICTIONARY_SIZE = 127;
export const DICTIONARY_ENTRY_BYTES = 64;

export function hasDictionary({ description: { type } }: Codec): boolean {
  return type === "string" || type === "ref";
}

/** In a `shaped` frame: in place of a value, the changed fields of the object that the client holds. */
export const UPDATE = 0xf7;
/** The most fields that an update walks, those of the inner objects that it changes too. */
export const UPDATED_FIELDS = 30;
