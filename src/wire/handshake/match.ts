// What a client may ask of matching. Both sides check it, and the server trusts only its own check.
import type { Rule } from "../../base/options.ts";
import { isText, toUtf8 } from "../../base/text.ts";

/** The values that a room's listing must have. Those that are `undefined` are left out. */
export type Match = { readonly [key: string]: boolean | number | string | undefined };

function isMatch(match: unknown): boolean {
  const flat = (value: unknown) =>
    value === undefined || typeof value === "boolean" || Number.isFinite(value) || isText(value);
  return Object.prototype.toString.call(match) === "[object Object]" &&
    Object.entries(match as Match).every(([key, value]) => isText(key) && flat(value)) &&
    toUtf8(JSON.stringify(match)).length <= 1024;
}

export const A_MATCH: Rule = [
  "a flat object of booleans, numbers and strings, of at most 1 KiB as JSON",
  isMatch,
];
