// Makes a codec from a type's description in JSON.
import { show } from "../../base/text.ts";
import { anyCodecWith } from "../codecs/any.ts";
import type { Codec } from "../codec.ts";
import {
  listCodec,
  mapCodec,
  MAX_TYPE_DEPTH,
  optionalCodec,
  recordCodec,
} from "../codecs/containers.ts";
import { at, invalidAt, mapEntries } from "./declarations.ts";
import { equalHeld, isPlain } from "../values/held.ts";
import { noneCodec, noneCodecWith } from "../codecs/none.ts";
import * as numbers from "../codecs/numbers.ts";
import * as scalars from "../codecs/scalars.ts";

const SIMPLE = new Map<unknown, (options: unknown) => Codec>([
  ["bool", scalars.boolCodec],
  ["string", scalars.stringCodec],
  ["bytes", scalars.bytesCodec],
  ["bigint", scalars.bigintCodec],
  ["ref", scalars.refCodec],
  ["int", numbers.intCodec],
  ["float32", numbers.float32Codec],
  ["float64", numbers.float64Codec],
  ["vec2", numbers.vec2Codec],
  ["vec3", numbers.vec3Codec],
  ["angle", numbers.angleCodec],
  ["quat", numbers.quatCodec],
  ["any", anyCodecWith],
  ["none", noneCodecWith],
]);

const WRAPPING = new Map<unknown, (item: Codec, options: unknown) => Codec>([
  ["list", listCodec],
  ["map", mapCodec],
  ["optional", optionalCodec],
]);

const NAMES = [...SIMPLE.keys(), "enum", ...WRAPPING.keys(), "record"].join(", ");

/** The codec for a type in JSON, trusting none of it. Throws a `TypeError` that names the path. */
export function parseType(json: unknown, path: string, depth = 0): Codec {
  if (depth > MAX_TYPE_DEPTH) {
    throw invalidAt(path, `a type cannot be nested more than ${MAX_TYPE_DEPTH} deep`);
  }
  const description = typeof json === "string" ? { type: json } : json;
  if (!isPlain(description)) {
    throw invalidAt(path, `expected a type, as "int" or { "type": "int" }, received ${show(json)}`);
  }
  if (equalHeld(noneCodec.description, description)) return noneCodec;
  const { type, ...rest } = description;
  const simple = SIMPLE.get(type);
  if (simple !== undefined) return at(path, () => simple(rest));
  const wrap = WRAPPING.get(type);
  if (wrap !== undefined) {
    const { of, ...options } = rest;
    const item = parseType(of, `${path}.of`, depth + 1);
    return at(path, () => wrap(item, options));
  }
  if (type === "enum") {
    const { values, ...options } = rest;
    if (values === undefined) throw invalidAt(path, 'an enum needs "values", a list of strings');
    return at(path, () => scalars.enumCodec(values, options));
  }
  if (type === "record") {
    const { fields, ...options } = rest;
    const parseField = (field: unknown, path: string): Codec => parseType(field, path, depth + 1);
    const codecs = mapEntries(fields, `${path}.fields`, parseField);
    return at(path, () => recordCodec(codecs, options));
  }
  throw invalidAt(path, `expected "type" to be one of ${NAMES}, received ${show(type)}`);
}
