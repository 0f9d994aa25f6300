// The part of CBOR (RFC 8949) that `t.any()` needs: definite lengths, text keys, and bignum tags.

import { protocolError } from "../../base/errors.ts";
import type { Reader } from "../../base/reader.ts";
import { utf8Length } from "../../base/text.ts";
import type { Writer } from "../../base/writer.ts";
import { magnitudeOf, readBigint } from "./bigint.ts";
import {
  beginContainer,
  fieldOf,
  type Fields,
  heldEntries,
  holdBytes,
  knownKeys,
  put,
  repeatedKey,
  seal,
  valuesOf,
  VERY_MANY_KEYS,
} from "../values/held.ts";

/** How many arrays and objects a value may have inside one another. */
export const MAX_DEPTH = 128;

// Major types, as they lie in an item's first byte.
const UNSIGNED = 0x00, NEGATIVE = 0x20, BYTES = 0x40, TEXT = 0x60;
export const ARRAY = 0x80, MAP = 0xa0, TAG = 0xc0;
/** In a `shaped` frame, the tag of the first shape. */
export const FIRST_SHAPE_TAG = 4;
// Whole first bytes.
const BIGNUM = 0xc2, NEGATIVE_BIGNUM = 0xc3, FALSE = 0xf4, TRUE = 0xf5, NULL = 0xf6;
const FLOAT16 = 0xf9, FLOAT32 = 0xfa;
export const FLOAT64 = 0xfb;

const { hasOwnProperty } = Object.prototype;

export function writeHead(writer: Writer, major: number, argument: number): void {
  writer.reserve(9);
  const { bytes, view, length: at } = writer;
  if (argument < 24) {
    bytes[at] = major | argument;
    writer.length = at + 1;
  } else if (argument < 0x100) {
    bytes[at] = major | 24;
    bytes[at + 1] = argument;
    writer.length = at + 2;
  } else if (argument < 0x10000) {
    bytes[at] = major | 25;
    view.setUint16(at + 1, argument);
    writer.length = at + 3;
  } else if (argument < 2 ** 32) {
    bytes[at] = major | 26;
    view.setUint32(at + 1, argument);
    writer.length = at + 5;
  } else {
    bytes[at] = major | 27;
    view.setUint32(at + 1, Math.floor(argument / 2 ** 32));
    view.setUint32(at + 5, argument >>> 0);
    writer.length = at + 9;
  }
}

/** The float16 bits of a float32 with the given bits, or -1 if that would lose anything. */
function toHalf(value: number, bits: number): number {
  if ((bits & 0x1fff) !== 0) return -1;
  const sign = (bits >>> 16) & 0x8000;
  const exponent = ((bits >>> 23) & 0xff) - 127;
  if (exponent === 128) return sign | 0x7c00;
  if (exponent > 15) return -1;
  if (exponent >= -14) return sign | ((exponent + 15) << 10) | ((bits >>> 13) & 0x3ff);
  const subnormal = Math.abs(value) * 2 ** 24;
  return Number.isInteger(subnormal) ? sign | subnormal : -1;
}

// What the last bit of a float16 is worth, by exponent.
const HALF_UNITS = Float64Array.from({ length: 31 }, (_, e) => (1 << Math.max(e, 1)) / 2 ** 25);

function fromHalf(bits: number): number {
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 0x3ff;
  let size = fraction === 0 ? Infinity : NaN;
  if (exponent < 31) size = (exponent === 0 ? fraction : fraction + 1024) * HALF_UNITS[exponent];
  return bits & 0x8000 ? -size : size;
}

export function writeNumber(writer: Writer, value: number): void {
  if (Number.isSafeInteger(value) && !Object.is(value, -0)) {
    return value < 0 ? writeHead(writer, NEGATIVE, -1 - value) : writeHead(writer, UNSIGNED, value);
  }
  writer.reserve(9);
  const { bytes, view, length: at } = writer;
  let half = 0x7e00; // NaN
  if (Math.fround(value) === value) {
    view.setFloat32(at + 1, value);
    half = toHalf(value, view.getInt32(at + 1));
  } else if (!Number.isNaN(value)) {
    bytes[at] = FLOAT64;
    view.setFloat64(at + 1, value);
    writer.length = at + 9;
    return;
  }
  bytes[at] = half < 0 ? FLOAT32 : FLOAT16;
  if (half >= 0) view.setUint16(at + 1, half);
  writer.length = at + (half < 0 ? 5 : 3);
}

function writeText(writer: Writer, text: string): void {
  const { length } = text;
  if (length < 24) {
    // Most text, and nearly every key, is short ASCII: its head is one byte, known beforehand.
    writer.reserve(length + 1);
    const { bytes, length: at } = writer;
    let units = 0;
    for (let i = 0; i < length; i++) units |= bytes[at + 1 + i] = text.charCodeAt(i);
    bytes[at] = TEXT | length;
    if (units < 128) return void (writer.length = at + 1 + length);
  }
  const size = utf8Length(text);
  writeHead(writer, TEXT, size);
  writer.utf8(text, size);
}

function writeBytes(writer: Writer, bytes: Uint8Array): void {
  writeHead(writer, BYTES, bytes.length);
  writer.raw(bytes);
}

/** Writes a held value. A bigint always gets a tag, however small, so that it stays a bigint. */
export function writeCbor(writer: Writer, held: unknown): void {
  if (typeof held === "number") writeNumber(writer, held);
  else if (typeof held === "string") writeText(writer, held);
  else if (typeof held === "boolean") writer.byte(held ? TRUE : FALSE);
  else if (typeof held === "bigint") {
    writer.byte(held < 0n ? NEGATIVE_BIGNUM : BIGNUM);
    writeBytes(writer, magnitudeOf(held));
  } else if (held === null) writer.byte(NULL);
  else if (Array.isArray(held)) {
    writeHead(writer, ARRAY, held.length);
    for (let i = 0; i < held.length; i++) writeCbor(writer, held[i]);
  } else if (held instanceof Uint8Array) writeBytes(writer, held);
  else writeMap(writer, held as Fields);
}

function writeMap(writer: Writer, map: Fields): void {
  const keys = knownKeys(map);
  if (keys !== undefined) {
    const values = valuesOf(map);
    writeHead(writer, MAP, keys.length);
    for (let i = 0; i < keys.length; i++) {
      writeText(writer, keys[i]);
      writeCbor(writer, values[i]);
    }
    return;
  }
  let count = 0;
  for (const key in map) if (hasOwnProperty.call(map, key)) count++;
  writeHead(writer, MAP, count);
  for (const key in map) {
    if (!hasOwnProperty.call(map, key)) continue;
    writeText(writer, key);
    writeCbor(writer, fieldOf(map, key));
  }
}

function unsupported(first: number): Error {
  return protocolError(`A value has a CBOR item that t.any() cannot hold: 0x${first.toString(16)}`);
}

/** Moves past `size` bytes and returns where they start. */
function skip(reader: Reader, size: number): number {
  reader.need(size);
  return (reader.at += size) - size;
}

/** The number after an item's first byte. Inexact above 2^53, which no length can reach. */
function readArgument(reader: Reader, first: number): number {
  const info = first & 31;
  if (info < 24) return info;
  if (info === 24) return reader.byte();
  if (info === 25) return reader.view.getUint16(skip(reader, 2));
  if (info === 26) return reader.view.getUint32(skip(reader, 4));
  if (info !== 27) throw unsupported(first);
  const at = skip(reader, 8);
  return reader.view.getUint32(at) * 2 ** 32 + reader.view.getUint32(at + 4);
}

function readSize(reader: Reader, major: number, problem: string): number {
  const first = reader.byte();
  if ((first & 0xe0) !== major) throw protocolError(problem);
  return readArgument(reader, first);
}

// A key that was seen before is interned already, which saves the engine a lookup on every store.
// Only ASCII keys are kept, so that characters and bytes can be compared directly.
const KEY_SLOTS = 16384;
const LONGEST_CACHED_KEY = 24;
const cachedKeys: string[] = new Array(KEY_SLOTS).fill("");

/** Reads a key of `size` bytes. */
export function readKey(reader: Reader, size: number): string {
  if (size > LONGEST_CACHED_KEY) return reader.utf8(size);
  reader.need(size);
  const { bytes, at } = reader;
  let slot = size;
  for (let i = 0; i < size; i++) slot = (slot * 31 + bytes[at + i]) & (KEY_SLOTS - 1);
  const cached = cachedKeys[slot];
  if (cached.length === size) {
    let same = 0;
    while (same < size && cached.charCodeAt(same) === bytes[at + same]) same++;
    if (same === size) {
      reader.at = at + size;
      return cached;
    }
  }
  const key = reader.utf8(size);
  if (key.length !== size) return key;
  // Used once as a property's name, it is the engine's own copy, which a `Map` finds without comparing.
  Object.hasOwn(cachedKeys, key);
  return cachedKeys[slot] = key;
}

/** The keys of a map that a frame has spelt out, and the items that a use of them counts for. */
export interface FrameShape {
  readonly keys: readonly string[];
  readonly cost: number;
}

/** Whether a map that has just been spelt out becomes the next of a frame's `shapes`. */
export function isNumbered(keyCount: number, shapes: readonly unknown[]): boolean {
  return keyCount > 0 && keyCount <= 32 && shapes.length < 128;
}

function enter(reader: Reader, items: number, depth: number): number {
  if (depth >= MAX_DEPTH) throw protocolError(`A value is nested more than ${MAX_DEPTH} deep`);
  reader.spend(items);
  return beginContainer();
}

function readByShape(reader: Reader, first: number, depth: number, shapes: FrameShape[]): unknown {
  const shape = shapes[readArgument(reader, first) - FIRST_SHAPE_TAG];
  if (shape === undefined) throw protocolError("A frame repeats a shape that it lacks");
  const begun = enter(reader, shape.cost, depth), { keys } = shape;
  const map: Fields = {};
  for (let i = 0; i < keys.length; i++) put(map, keys[i], readCbor(reader, depth + 1, shapes));
  return seal(map, begun);
}

function readContainer(
  reader: Reader,
  major: number,
  count: number,
  depth: number,
  shapes?: FrameShape[],
): unknown {
  const begun = enter(reader, count, depth);
  reader.need(count);
  if (major === ARRAY) {
    const list = [];
    for (let i = 0; i < count; i++) list.push(readCbor(reader, depth + 1, shapes));
    // `push` has given a short list room for 17 items. A copy has none to spare.
    return seal(list.slice(), begun);
  }
  if (count > VERY_MANY_KEYS) return readLargeMap(reader, count, depth, shapes);
  const map: Fields = {};
  // One bit for the last character of each key so far: only a key with a known bit can be a repeat.
  for (let i = 0, endings = 0; i < count; i++) {
    const key = readKey(reader, readKeySize(reader));
    const ending = key === "" ? 1 : 1 << key.charCodeAt(key.length - 1);
    if ((endings & ending) !== 0 && Object.hasOwn(map, key)) throw repeatedKey(key);
    endings |= ending;
    put(map, key, readCbor(reader, depth + 1, shapes));
  }
  if (shapes !== undefined && isNumbered(count, shapes)) {
    // Long keys count too, or a few bytes could stand for a value far beyond `limits.valueBytes`.
    const keys = Object.keys(map);
    shapes.push({ keys, cost: count + (keys.join("").length >> 3) });
  }
  return seal(map, begun);
}

function readKeySize(reader: Reader): number {
  return readSize(reader, TEXT, "A map has a key that is not text");
}

// Its keys would only flush the cache of `readKey`.
function readLargeMap(reader: Reader, count: number, depth: number, shapes?: FrameShape[]): Fields {
  return heldEntries(
    count,
    () => reader.utf8(readKeySize(reader)),
    () => readCbor(reader, depth + 1, shapes),
  );
}

function readOther(reader: Reader, first: number): unknown {
  switch (first) {
    case FLOAT64:
      return reader.view.getFloat64(skip(reader, 8));
    case FLOAT32:
      return reader.view.getFloat32(skip(reader, 4));
    case FLOAT16:
      return fromHalf(reader.view.getUint16(skip(reader, 2)));
    case FALSE:
      return false;
    case TRUE:
      return true;
    case NULL:
      return null;
    case BIGNUM:
    case NEGATIVE_BIGNUM:
      return readBigint(reader, readSize(reader, BYTES, "A bigint is not bytes"), first !== BIGNUM);
    default:
      throw unsupported(first);
  }
}

/** Reads a held value that is inside `depth` containers. Only a `shaped` frame has `shapes`. */
export function readCbor(reader: Reader, depth: number, shapes?: FrameShape[]): unknown {
  const first = reader.byte();
  const major = first & 0xe0;
  if (major === TAG && first > NEGATIVE_BIGNUM && shapes !== undefined) {
    return readByShape(reader, first, depth, shapes);
  }
  if (major > MAP) return readOther(reader, first);
  const argument = readArgument(reader, first);
  if (major >= ARRAY) return readContainer(reader, major, argument, depth, shapes);
  if (major === TEXT) return reader.utf8(argument);
  if (major === BYTES) return holdBytes(reader.raw(argument));
  const value = major === UNSIGNED ? argument : -1 - argument;
  if (Number.isSafeInteger(value)) return value;
  // Only other encoders write these; a number would lose digits.
  const exact = reader.view.getBigUint64(reader.at - 8);
  return major === UNSIGNED ? exact : ~exact;
}
