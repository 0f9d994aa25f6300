// A member's tags: checking them, and whether they fit.
import { show } from "../../base/text.ts";
import { frozenTags, type Tags } from "../../schema/tags.ts";
import { isPlain } from "../../schema/values/held.ts";

export const NO_TAGS: Tags = Object.freeze({});

/** A frozen copy, without those that are `undefined` or `null`. Errors start with `what`. */
export function checkedTags(what: string, given: unknown): Tags {
  if (!isPlain(given)) {
    throw new TypeError(`${what} must be an object, as { team: "red" }, received ${show(given)}`);
  }
  return frozenTags(what, Object.entries(given).filter(([, tag]) => (tag ?? null) !== null));
}

/** The values of one tag. A missing tag has none. */
export function valuesOf(tags: Tags, name: string): readonly unknown[] {
  if (!Object.hasOwn(tags, name)) return [];
  const tag = tags[name];
  return typeof tag === "object" ? tag : [tag];
}

/** Whether `tags` share a value with each of `wanted`. */
export function fitsAll(tags: Tags, wanted: Tags): boolean {
  return Object.keys(wanted).every((name) => {
    const values = valuesOf(wanted, name);
    return valuesOf(tags, name).some((value) => values.includes(value));
  });
}
