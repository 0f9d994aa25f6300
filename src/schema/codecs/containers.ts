// The codecs of the types that hold other types. Every value takes at least one byte, so a count
// can be checked against the bytes that are left before anything is allocated.

import { protocolError } from "../../base/errors.ts";
import type { Reader } from "../../base/reader.ts";
import { quote } from "../../base/text.ts";
import type { Codec } from "../codec.ts";
import {
  beginContainer,
  brokenText,
  emptyFor,
  type Fields,
  heldEntries,
  isPlain,
  kept,
  keysOf,
  likeAt,
  likesIn,
  plainAgain,
  put,
  repeatedKey,
  seal,
  sealWithKeys,
  valuesOf,
  VERY_MANY_KEYS,
  within,
  wrongKind,
} from "../values/held.ts";
import { copiesInOneGo, holdLike, isLarge } from "../values/large.ts";
import { rejectNone } from "./none.ts";
import { Options, rejectFlags } from "../options.ts";
import { readBool, tooLong } from "./scalars.ts";

/** How many containers a type may have inside one another. */
export const MAX_TYPE_DEPTH = 32;

const depths = new WeakMap<Codec, number>();

/** Checks that `items` may be inside `codec`, and returns it. */
function around(items: readonly Codec[], codec: Codec): Codec {
  let depth = 1;
  for (const item of items) {
    rejectFlags(rejectNone(item), `a type inside t.${codec.description.type}`);
    depth = Math.max(depth, (depths.get(item) ?? 0) + 1);
  }
  if (depth > MAX_TYPE_DEPTH) {
    throw new RangeError(`A type cannot be nested more than ${MAX_TYPE_DEPTH} deep; flatten it`);
  }
  depths.set(codec, depth);
  return codec;
}

function checkItem(codec: Codec, value: unknown, key: string | number, like: unknown): unknown {
  if (like !== undefined && Object.is(value, like)) return kept(like);
  try {
    return codec.check(value, like);
  } catch (error) {
    throw within(error, key);
  }
}

function readCount(reader: Reader): number {
  const count = reader.uint();
  reader.spend(count);
  reader.need(count);
  return count;
}

export function listCodec(item: Codec, given: unknown): Codec {
  const options = new Options("list", given, ["maxLength"]);
  const { maxLength } = options;
  const codec = options.codec({
    details: { of: item.description },
    itemTypes: { kind: "list", item, maxLength },
    check(value, like) {
      if (!Array.isArray(value)) throw wrongKind("an array", value);
      const { length } = value;
      if (length > maxLength) throw tooLong(value, maxLength);
      const begun = beginContainer();
      const list = [], likeOf = likesIn(like);
      for (let i = 0; i < length; i++) {
        const given = value[i];
        list.push(checkItem(item, given, i, likeOf?.(given, i)));
      }
      return seal(list, begun);
    },
    write(writer, held) {
      const list = held as readonly unknown[];
      writer.uint(list.length);
      for (let i = 0; i < list.length; i++) item.write(writer, list[i]);
    },
    read(reader) {
      const count = readCount(reader);
      if (count > maxLength) throw protocolError(`A list has more than ${maxLength} items`);
      const begun = beginContainer();
      const list = [];
      for (let i = 0; i < count; i++) list.push(item.read(reader));
      // A copy, without the room that `push` leaves.
      return seal(list.slice(), begun);
    },
    parts: [item],
  });
  return around([item], codec);
}

// Apart from its caller, so that the closures cost nothing for small maps.
function readLargeMap(reader: Reader, count: number, item: Codec): Fields {
  return heldEntries(count, () => reader.text(), () => item.read(reader));
}

export function mapCodec(item: Codec, given: unknown): Codec {
  const codec = new Options("map", given).codec({
    details: { of: item.description },
    itemTypes: { kind: "map", item },
    check(value, like) {
      if (!isPlain(value)) throw wrongKind("a plain object", value);
      const listed = isLarge(like) ? undefined : Object.keys(value);
      const large = listed === undefined || copiesInOneGo(listed.length);
      const copy = large ? holdLike(value, like, item.check) : undefined;
      if (copy !== undefined) return copy;
      const begun = beginContainer();
      const keys = listed ?? Object.keys(value), map = emptyFor(keys.length);
      for (const key of keys) {
        if (!key.isWellFormed()) throw brokenText(key);
        const given = value[key];
        put(map, key, checkItem(item, given, key, likeAt(like, key, given)));
      }
      return sealWithKeys(plainAgain(map, keys.length), begun, keys);
    },
    write(writer, held) {
      const keys = keysOf(held as Fields);
      writer.uint(keys.length);
      const values = keys.length > VERY_MANY_KEYS ? valuesOf(held as Fields) : undefined;
      for (let i = 0; i < keys.length; i++) {
        writer.text(keys[i]);
        item.write(writer, values ? values[i] : (held as Fields)[keys[i]]);
      }
    },
    read(reader) {
      const count = readCount(reader);
      if (count > VERY_MANY_KEYS) return readLargeMap(reader, count, item);
      const begun = beginContainer(), map = emptyFor(count);
      for (let left = count; left > 0; left--) {
        const key = reader.text();
        if (Object.hasOwn(map, key)) throw repeatedKey(key);
        put(map, key, item.read(reader));
      }
      return seal(plainAgain(map, count), begun);
    },
    parts: [item],
  });
  return around([item], codec);
}

export const isOptional = (codec: Codec): boolean => codec.description.type === "optional";

export function optionalCodec(item: Codec, given: unknown): Codec {
  if (isOptional(rejectNone(item))) {
    throw new TypeError("This type is optional already; use t.optional once");
  }
  const codec = new Options("optional", given).codec({
    details: { of: item.description },
    itemTypes: item.itemTypes,
    check: (value, like) => value === undefined ? undefined : item.check(value, like),
    share: (held) => held === undefined ? undefined : item.share(held),
    write(writer, held) {
      writer.byte(held === undefined ? 0 : 1);
      if (held !== undefined) item.write(writer, held);
    },
    read: (reader) => readBool(reader) ? item.read(reader) : undefined,
    parts: [item],
  });
  return around([item], codec);
}

/** A field of an object, maybe of a class, but not what every object inherits. */
function fieldOf(value: Fields, name: string): unknown {
  return name in Object.prototype && !Object.hasOwn(value, name) ? undefined : value[name];
}

export function recordCodec(fields: ReadonlyMap<string, Codec>, given: unknown): Codec {
  const names = [...fields.keys()];
  const items = [...fields.values()];
  for (const name of names) if (!name.isWellFormed()) throw brokenText(name);
  const optional = items.map(isOptional);
  // Absent fields cost no bytes: the size of a held value has to bound the size of its encoding.
  const sparse = items.length === 0 || optional.includes(true);
  const codec = new Options("record", given).codec({
    details: { fields: names.map((name, i) => [name, items[i].description]) },
    itemTypes: {
      kind: "record",
      fields,
      names,
      places: new Map(names.map((name, i) => [name, i])),
    },
    check(value, like) {
      if (Object.prototype.toString.call(value) !== "[object Object]") {
        throw wrongKind("an object", value);
      }
      for (const key of Object.keys(value as Fields)) {
        if (!fields.has(key)) throw new TypeError(`the record has no field ${quote(key)}`);
      }
      const begun = beginContainer();
      const record: Fields = {};
      for (let i = 0; i < names.length; i++) {
        const given = fieldOf(value as Fields, names[i]);
        const held = checkItem(items[i], given, names[i], likeAt(like, names[i], given));
        if (held !== undefined) put(record, names[i], held);
      }
      return seal(record, begun);
    },
    write(writer, held) {
      if (sparse) writer.uint(Object.keys(held as Fields).length);
      for (let i = 0; i < names.length; i++) {
        if (sparse) {
          if (!Object.hasOwn(held as Fields, names[i])) continue;
          writer.uint(i);
        }
        items[i].write(writer, (held as Fields)[names[i]]);
      }
    },
    read(reader) {
      const count = sparse ? reader.uint() : names.length;
      reader.spend(count);
      const begun = beginContainer();
      const record: Fields = {};
      let next = 0;
      for (let left = count; left > 0; left--) {
        const i = sparse ? reader.uint() : next;
        if (i < next || i >= names.length) throw protocolError("A record has a misplaced field");
        skipOptional(next, i);
        const held = items[i].read(reader);
        if (held !== undefined) put(record, names[i], held);
        next = i + 1;
      }
      skipOptional(next, names.length);
      return seal(record, begun);
    },
    parts: items,
  });

  function skipOptional(from: number, to: number): void {
    for (let i = from; i < to; i++) {
      if (!optional[i]) throw protocolError(`A record lacks its field ${quote(names[i])}`);
    }
  }

  return around(items, codec);
}
