// A user's filter, checked, and split into what it looks at and the values that it wants there.
import { inContext } from "../../base/errors.ts";
import { checkOptions, type Rule } from "../../base/options.ts";
import { isText, quote, show } from "../../base/text.ts";
import type { Catalog } from "../../schema/catalog.ts";
import type { Codec } from "../../schema/codec.ts";
import { hasValue } from "../entry.ts";
import type { Handle } from "../handle.ts";
import { A_MEMBER_ID } from "../rules.ts";
import type { QueryFilter } from "./types.ts";

/** What a filter looks at. Filters that differ only in their values share a pattern, and an index. */
export interface Pattern {
  readonly name: string;
  readonly where: readonly string[];
  readonly has: readonly string[];
  readonly owned: boolean;
  /** No text that it wants is longer. A group's name costs its length, and clients choose texts. */
  readonly longest: number;
}

export interface Filter {
  readonly pattern: Pattern;
  /** What `groupOf` gives for the objects that match. */
  readonly group: string;
}

const OPTIONS: Record<keyof QueryFilter, Rule> = {
  where: [
    'an object such as { kind: "gem" }',
    (value) => typeof value === "object" && value !== null && !(Symbol.iterator in value),
  ],
  has: ["an array of keys", (value) => Array.isArray(value) && Array.from(value).every(isText)],
  owner: A_MEMBER_ID,
};

/** A value's part of a group's name, if a filter can ask for such a value. */
function partOf(held: unknown): string | undefined {
  if (typeof held === "string") return `${held.length}"${held}`;
  return typeof held === "number" || typeof held === "boolean" ? `${held},` : undefined;
}

function codecOf(catalog: Catalog, key: string): Codec {
  const codec = catalog.property(key);
  if (codec !== undefined) return codec;
  throw new TypeError(`Cannot query ${quote(key)}: the schema has no such property`);
}

function wantedPart(codec: Codec, key: string, value: unknown): string {
  try {
    const part = partOf(value) && partOf(codec.check(value));
    if (part !== undefined) return part;
    throw new TypeError(
      `where compares only booleans, numbers and strings, received ${show(value)}. ` +
        "Use has, and test the value in the loop",
    );
  } catch (error) {
    throw inContext(error, `Cannot query ${quote(key)}`);
  }
}

/** Throws unless `given` is a filter that fits the schema. */
export function readFilter(catalog: Catalog, given: unknown): Filter {
  checkOptions("model.query", given, OPTIONS);
  const { where: values = {}, has: keys = [], owner } = given as {
    where?: Record<string, unknown>;
    has?: string[];
    owner?: number;
  };
  const where = Object.keys(values).sort(), has = [...keys].sort(), owned = owner !== undefined;
  for (const key of has) codecOf(catalog, key);
  let group = owned ? `${owner},` : "";
  for (const key of where) group += wantedPart(codecOf(catalog, key), key, values[key]);
  let longest = 1024;
  while (longest < group.length) longest *= 8;
  const name = JSON.stringify([where, has, owned, longest]);
  return { pattern: { name, where, has, owned, longest }, group };
}

/** Whether `get` would show a value. It builds none. */
function isSet(object: Handle, key: string): boolean | undefined {
  const entry = object.overlay?.get(key);
  return entry ? hasValue(entry) : object.table.find(key)?.has(object.slot);
}

/** The held value that `get` would show, or `undefined` for a list or map that it would build. */
function builtValue(object: Handle, key: string): unknown {
  const entry = object.overlay?.get(key);
  if (entry) return entry.write ? undefined : entry.held;
  return object.table.find(key)?.built(object.slot);
}

/** Names what an object holds where a pattern looks. `undefined` if no filter with that pattern fits it. */
export function groupOf(
  { where, has, owned, longest }: Pattern,
  object: Handle,
): string | undefined {
  if (!object.alive || (owned && object.owner === undefined)) return undefined;
  for (const key of has) if (!isSet(object, key)) return undefined;
  let group = owned ? `${object.owner},` : "";
  for (const key of where) {
    const part = partOf(builtValue(object, key));
    if (part === undefined || part.length > longest) return undefined;
    group += part;
  }
  return group;
}

export function matches({ pattern, group }: Filter, object: Handle): boolean {
  return groupOf(pattern, object) === group;
}

export function looksAt({ where, has }: Pattern, key: string): boolean {
  return where.includes(key) || has.includes(key);
}
