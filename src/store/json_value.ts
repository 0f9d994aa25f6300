// Values that JSON lacks are written as an object with one key, a tag: { "$bigint": "12" }.

import { Buffer } from "node:buffer";
import { type Fields, isPlain, within, wrongKind } from "../schema/values/held.ts";

const NUMBERS = new Map<unknown, number>([
  ["NaN", NaN],
  ["Infinity", Infinity],
  ["-Infinity", -Infinity],
  ["-0", -0],
]);

const TAGS = new Map<string, (content: unknown) => unknown>([
  ["$number", (name) => {
    if (NUMBERS.has(name)) return NUMBERS.get(name);
    throw wrongKind('"$number" to be "NaN", "Infinity", "-Infinity" or "-0"', name);
  }],
  ["$bigint", (digits) => {
    if (typeof digits === "string" && /^-?\d+$/.test(digits)) return BigInt(digits);
    throw wrongKind('"$bigint" to be digits in quotes', digits);
  }],
  ["$bytes", (text) => {
    // Buffer skips what is not base64, so only text that it gives back is taken.
    const bytes = Buffer.from(typeof text === "string" ? text : "", "base64");
    const padded = bytes.toString("base64");
    if (text === padded || text === padded.replaceAll("=", "")) return new Uint8Array(bytes);
    throw wrongKind('"$bytes" to be base64', text);
  }],
  ["$undefined", (content) => {
    if (content !== true) throw wrongKind('"$undefined" to be true', content);
  }],
  ["$object", (fields) => {
    if (isPlain(fields)) return fieldsFromJson(fields);
    throw wrongKind('"$object" to be an object', fields);
  }],
]);

function tagOf(fields: Fields): string | undefined {
  const keys = Object.keys(fields);
  return keys.length === 1 && TAGS.has(keys[0]) ? keys[0] : undefined;
}

function itemFromJson(json: unknown, key: string | number): unknown {
  try {
    return fromJson(json);
  } catch (error) {
    throw within(error, key);
  }
}

function fieldsFromJson(fields: Fields): Fields {
  const entries = Object.entries(fields);
  return Object.fromEntries(entries.map(([key, json]) => [key, itemFromJson(json, key)]));
}

/** The value that parsed JSON stands for. Throws a `TypeError` that reads on from a colon. */
export function fromJson(json: unknown): unknown {
  if (Array.isArray(json)) return json.map(itemFromJson);
  if (!isPlain(json)) return json;
  const tag = tagOf(json);
  return tag === undefined ? fieldsFromJson(json) : TAGS.get(tag)!(json[tag]);
}

/** One line of JSON for an object with these entries, whose values are JSON already. */
export function braces(entries: Iterable<readonly [key: string, json: string]>): string {
  const fields = Array.from(entries, ([key, json]) => `${JSON.stringify(key)}: ${json}`);
  return fields.length === 0 ? "{}" : `{ ${fields.join(", ")} }`;
}

/** One line of JSON from which `fromJson` gets the same held value back. */
export function toJson(held: unknown): string {
  const tagged = (tag: string, content: unknown): string =>
    braces([[tag, JSON.stringify(content)]]);
  if (held === undefined) return tagged("$undefined", true);
  if (typeof held === "bigint") return tagged("$bigint", `${held}`);
  if (Object.is(held, -0)) return tagged("$number", "-0");
  if (typeof held === "number" && !Number.isFinite(held)) return tagged("$number", `${held}`);
  if (held instanceof Uint8Array) return tagged("$bytes", Buffer.from(held).toString("base64"));
  if (Array.isArray(held)) return `[${held.map(toJson).join(", ")}]`;
  if (!isPlain(held)) return JSON.stringify(held);
  const json = braces(Object.entries(held).map(([key, item]) => [key, toJson(item)]));
  return tagOf(held) === undefined ? json : braces([["$object", json]]);
}

/**
 * Whether `value` is printed with the digits of the integer that it was read from. To be exact is
 * not enough: a number holds 76561197960287936, and prints as 76561197960287940. Nor is it needed:
 * an export writes 2^60 as 1152921504606847000.
 */
function keepsDigits(value: number, integer: string): boolean {
  const significant = (digits: string): string => digits.replace(/e.*|\D/g, "").replace(/0+$/, "");
  return significant(`${value}`) === significant(integer);
}

/** What is lost by reading the JSON number `digits` as `value`, if anything is. */
export function numberProblem(value: number, digits: string): string | undefined {
  if (!Number.isFinite(value)) return "this number is too large";
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return undefined;
  if (/[.e]/i.test(digits) || keepsDigits(value, digits)) return undefined;
  return `${digits} has more digits than a number holds. Write it as text, as ` +
    `{ "$bigint": "${digits}" }, or as ${digits}.0 to have it rounded`;
}
