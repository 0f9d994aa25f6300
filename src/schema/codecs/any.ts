// `t.any()`: the type of values that describe themselves.
import { checkBigint } from "./bigint.ts";
import { MAX_DEPTH, readCbor, writeCbor } from "./cbor.ts";
import type { Codec } from "../codec.ts";
import {
  beginContainer,
  brokenText,
  fieldOf,
  type Fields,
  holdBytes,
  isPlain,
  kept,
  likeAt,
  likesIn,
  put,
  seal,
  sealWithKeys,
  VERY_MANY_KEYS,
  within,
  wrongKind,
} from "../values/held.ts";
import { holdLike, isLarge } from "../values/large.ts";
import { type Encoding, Options } from "../options.ts";

const EXPECTED = "null, a boolean, number, bigint, string, Uint8Array, array or plain object";
const { hasOwnProperty } = Object.prototype;

function hold(value: unknown, depth: number, like: unknown): unknown {
  if (typeof value === "number" || typeof value === "boolean" || value === null) return value;
  if (typeof value === "string") {
    if (!value.isWellFormed()) throw brokenText(value);
    return value;
  }
  if (typeof value === "bigint") return checkBigint(value);
  if (value === like && like !== undefined) return kept(like);
  if (Array.isArray(value)) return holdArray(value, deeper(depth), like);
  if (isPlain(value)) return holdObject(value, deeper(depth), like);
  if (value instanceof Uint8Array) return holdBytes(value);
  throw wrongKind(EXPECTED, value);
}

function deeper(depth: number): number {
  if (depth < MAX_DEPTH) return depth + 1;
  throw new RangeError(`the value contains itself, or is nested more than ${MAX_DEPTH} deep`);
}

function holdArray(value: readonly unknown[], depth: number, like: unknown): unknown {
  const begun = beginContainer();
  const list = [], likeOf = likesIn(like);
  try {
    for (let i = 0, { length } = value; i < length; i++) {
      const given = value[i];
      list.push(hold(given, depth, likeOf?.(given, i)));
    }
  } catch (error) {
    throw within(error, list.length);
  }
  return seal(list, begun);
}

function holdObject(value: Fields, depth: number, like: unknown): unknown {
  const large = isLarge(like) ? holdLarge(value, depth, like) : undefined;
  if (large !== undefined) return large;
  const begun = beginContainer();
  const map: Fields = {};
  let count = 0, keys: string[] | undefined;
  for (const key in value) {
    if (!hasOwnProperty.call(value, key)) continue;
    if (!key.isWellFormed()) throw brokenText(key);
    try {
      const given = fieldOf(value, key);
      put(map, key, hold(given, depth, likeAt(like, key, given)));
    } catch (error) {
      throw within(error, key);
    }
    if (keys !== undefined) keys.push(key);
    else if (++count > VERY_MANY_KEYS) keys = Object.keys(map);
  }
  return keys === undefined ? seal(map, begun) : sealWithKeys(map, begun, keys);
}

// Apart from its caller, so that the closure costs nothing for small objects.
function holdLarge(value: Fields, depth: number, like: unknown): unknown {
  return holdLike(value, like, (item, part) => hold(item, depth, part));
}

const encoding: Encoding = {
  itemTypes: { kind: "any" },
  check: (value, like) => hold(value, 0, like),
  write: writeCbor,
  read: (reader) => readCbor(reader, 0),
};

/** The codec of `t.any(given)`. */
export function anyCodecWith(given: unknown): Codec {
  return new Options("any", given).codec(encoding);
}

/** The codec of every key, event and request where there is no schema. */
export const anyCodec: Codec = anyCodecWith(undefined);
