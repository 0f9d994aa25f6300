// The codecs of the types that are neither numbers nor containers.

import { protocolError } from "../../base/errors.ts";
import type { Reader } from "../../base/reader.ts";
import { isText, quote, show } from "../../base/text.ts";
import { checkBigint, magnitudeOf, readBigint } from "./bigint.ts";
import type { Codec } from "../codec.ts";
import { brokenText, holdBytes, misfit, outOfRange, wrongKind } from "../values/held.ts";
import { Options } from "../options.ts";

/** Reads a byte that must be 0 or 1. */
export function readBool(reader: Reader): boolean {
  const byte = reader.byte();
  if (byte > 1) throw protocolError("A boolean is neither 0 nor 1");
  return byte === 1;
}

/** The error for a string, bytes or a list beyond its `maxLength`. */
export function tooLong(value: { readonly length: number }, maxLength: number): RangeError {
  return new RangeError(
    `expected a length of at most ${maxLength}, received ${show(value)} (length ${value.length})`,
  );
}

export function boolCodec(given: unknown): Codec {
  return new Options("bool", given).codec({
    check(value) {
      if (typeof value !== "boolean") throw wrongKind("true or false", value);
      return value;
    },
    write: (writer, held) => writer.byte(held ? 1 : 0),
    read: readBool,
  });
}

function textCodec(options: Options, expected: string): Codec {
  const { maxLength } = options;
  return options.codec({
    check(value) {
      if (typeof value !== "string") throw wrongKind(expected, value);
      if (value.length > maxLength) throw tooLong(value, maxLength);
      if (!value.isWellFormed()) throw brokenText(value);
      return value;
    },
    write: (writer, held) => writer.text(held as string),
    read(reader) {
      const text = reader.text();
      if (text.length > maxLength) throw misfit(tooLong(text, maxLength));
      return text;
    },
  });
}

export function stringCodec(given: unknown): Codec {
  return textCodec(new Options("string", given, ["maxLength"]), "a string");
}

export function refCodec(given: unknown): Codec {
  return textCodec(new Options("ref", given), "an object's id (a string)");
}

export function bytesCodec(given: unknown): Codec {
  const options = new Options("bytes", given, ["maxLength"]);
  const { maxLength } = options;
  return options.codec({
    check(value) {
      if (!(value instanceof Uint8Array)) throw wrongKind("a Uint8Array", value);
      if (value.length > maxLength) throw tooLong(value, maxLength);
      return holdBytes(value);
    },
    write: (writer, held) => writer.blob(held as Uint8Array),
    read(reader) {
      const bytes = reader.blob();
      if (bytes.length > maxLength) throw misfit(tooLong(bytes, maxLength));
      return holdBytes(bytes);
    },
  });
}

export function bigintCodec(given: unknown): Codec {
  return new Options("bigint", given).codec({
    check(value) {
      if (typeof value !== "bigint") throw wrongKind("a bigint", value);
      return checkBigint(value);
    },
    write(writer, held) {
      const bytes = magnitudeOf(held as bigint);
      writer.uint(bytes.length * 2 + ((held as bigint) < 0n ? 1 : 0));
      writer.raw(bytes);
    },
    read(reader) {
      const head = reader.uint();
      return readBigint(reader, Math.floor(head / 2), head % 2 === 1);
    },
  });
}

export function enumCodec(list: unknown, given: unknown): Codec {
  const values: unknown[] = Array.isArray(list) ? [...list] : [];
  const indexes = new Map(values.map((value, index) => [value, index]));
  if (values.length === 0 || indexes.size < values.length || !values.every(isText)) {
    throw new TypeError(`t.enum takes one or more different strings, received ${show(list)}`);
  }
  const shown = values.slice(0, 12).map(quote).join(", ");
  const expected = `one of ${shown}${values.length > 12 ? ", …" : ""}`;
  return new Options("enum", given).codec({
    details: { values: Object.freeze(values) },
    check(value) {
      if (indexes.has(value)) return value;
      throw typeof value === "string" ? outOfRange(expected, value) : wrongKind(expected, value);
    },
    write: (writer, held) => writer.uint(indexes.get(held)!),
    read(reader) {
      const index = reader.uint();
      if (index >= values.length) throw protocolError(`An enum has no value number ${index}`);
      return values[index];
    },
  });
}
