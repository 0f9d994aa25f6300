// One walk over a schema's three sections, for programs, schema files and the handshake alike.

import { messageOf } from "../../base/errors.ts";
import { isText, quote, show } from "../../base/text.ts";
import type { Codec } from "../codec.ts";
import { isPlain, pathStep } from "../values/held.ts";
import { rejectNone } from "../codecs/none.ts";
import { checkKeys, rejectFlags } from "../options.ts";

/** The two types of a request. */
export interface RequestCodecs {
  readonly input: Codec;
  readonly output: Codec;
}

/** What a schema declares, in its order. */
export interface Declarations {
  readonly properties: ReadonlyMap<string, Codec>;
  readonly events: ReadonlyMap<string, Codec>;
  readonly requests: ReadonlyMap<string, RequestCodecs>;
}

/** Turns what stands for a type at `path` into a codec. Its errors name the path. */
type ToCodec = (type: unknown, path: string) => Codec;

/** The error for a mistake at `path` in a schema. */
export function invalidAt(path: string, problem: string): TypeError {
  return new TypeError(`Invalid schema at ${path}: ${problem}`);
}

/** Runs `action`, adding `path` to what it throws. */
export function at<T>(path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw invalidAt(path, messageOf(error));
  }
}

/** Converts each entry of an object, or of an array of `[name, value]` pairs. */
export function mapEntries<T>(
  source: unknown,
  path: string,
  convert: (value: unknown, path: string) => T,
): Map<string, T> {
  const entries = isPlain(source) ? Object.entries(source) : source;
  const isPair = (entry: unknown): boolean => Array.isArray(entry) && entry.length === 2;
  if (!Array.isArray(entries) || !entries.every(isPair)) {
    throw invalidAt(path, `expected an object of names and types, received ${show(source)}`);
  }
  const converted = new Map<string, T>();
  for (const [name, value] of entries) {
    if (!isText(name)) throw invalidAt(path, `a name must be well-formed text, not ${show(name)}`);
    if (converted.has(name)) throw invalidAt(path, `${quote(name)} is declared twice`);
    converted.set(name, convert(value, path + pathStep(name)));
  }
  return converted;
}

/** Checks a whole schema. */
export function readDeclarations(source: unknown, toCodec: ToCodec): Declarations {
  const sections = checkKeys("A schema", source, ["properties", "events", "requests"]);
  const { properties = {}, events = {}, requests = {} } = sections;
  const payload: ToCodec = (type, path) => {
    const codec = toCodec(type, path);
    at(path, () => rejectFlags(codec, "an event or request"));
    return codec;
  };
  return {
    properties: mapEntries(properties, "properties", (type, path) => {
      const codec = toCodec(type, path);
      return at(path, () => rejectNone(codec));
    }),
    events: mapEntries(events, "events", payload),
    requests: mapEntries(requests, "requests", (request, path) => {
      const sides = at(path, () => checkKeys("A request", request, ["input", "output"]));
      return {
        input: payload(sides.input, `${path}.input`),
        output: payload(sides.output, `${path}.output`),
      };
    }),
  };
}
