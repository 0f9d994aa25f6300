// What a room shows of itself in a lobby: a small piece of JSON, checked and copied.
import type { Rule } from "../../base/options.ts";
import { isText, toUtf8 } from "../../base/text.ts";
import { isPlain } from "../../schema/values/held.ts";

/** A room's entry in the lobby: plain JSON. Members that are `undefined` are left out. */
export type Listing = { readonly [key: string]: unknown };

const MOST_BYTES = 4096;
const DEEPEST = 8;

function isListing(listing: unknown): boolean {
  let items = 0;
  const fits = (value: unknown, depth: number): boolean => {
    if (++items > MOST_BYTES || depth > DEEPEST) return false;
    if (Array.isArray(value)) return value.findIndex((item) => !fits(item, depth + 1)) < 0;
    if (!isPlain(value)) {
      return value === null || typeof value === "boolean" || Number.isFinite(value) ||
        isText(value);
    }
    return Object.entries(value)
      .every(([key, item]) => isText(key) && (item === undefined || fits(item, depth + 1)));
  };
  return isPlain(listing) && fits(listing, 0) &&
    toUtf8(JSON.stringify(listing)).length <= MOST_BYTES;
}

export const A_LISTING: Rule = [
  `a plain object of JSON values, of at most 4 KiB and ${DEEPEST} levels`,
  isListing,
];

/** A deeply frozen copy of a listing that has been checked. */
export function frozenListing(listing: Listing | undefined): Listing | undefined {
  return listing && JSON.parse(JSON.stringify(listing), (_, value) => Object.freeze(value));
}
