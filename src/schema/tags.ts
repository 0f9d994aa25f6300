// Tags, as members have them and as audiences and events ask for them.
import { quote, show } from "../base/text.ts";
import { isPlain } from "./values/held.ts";

/** A string or a number, or a list of them, any of which may fit. `1` does not fit `"1"`. */
export type Tag = string | number | readonly (string | number)[];

/** Tags by name. */
export type Tags = { readonly [name: string]: Tag };

export function isTagValue(value: unknown): value is string | number {
  return typeof value === "string" || Number.isFinite(value);
}

/** A frozen copy of tags that a member must all fit. Throws a `TypeError` that starts with `what`. */
export function wantedTags(what: string, given: unknown): Tags {
  if (!isPlain(given) || Object.keys(given).length === 0) {
    throw new TypeError(`${what} must name a tag, as { role: "admin" }, received ${show(given)}`);
  }
  return frozenTags(what, Object.entries(given));
}

/** Throws a `TypeError` that starts with `what`, unless each value is a tag. */
export function frozenTags(what: string, entries: readonly [string, unknown][]): Tags {
  return Object.freeze(Object.fromEntries(entries.map(([name, tag]) => {
    const values = Array.isArray(tag) ? [...tag] : [tag];
    for (const value of values) {
      if (isTagValue(value)) continue;
      throw new TypeError(
        `${what} cannot have ${show(value)} in the tag ${quote(name)}: ` +
          "use a string, a finite number, or a list of them",
      );
    }
    return [name, Array.isArray(tag) ? Object.freeze(values) : values[0]];
  })));
}
