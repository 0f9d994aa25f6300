import { assertEquals, assertThrows } from "@std/assert";
import { decodeHex, encodeHex } from "@std/encoding/hex";
import * as fc from "npm:fast-check@5.0.1";
import { PropwireError } from "../../src/base/errors.ts";
import { Reader } from "../../src/base/reader.ts";
import { Writer } from "../../src/base/writer.ts";
import type { Codec } from "../../src/schema/codec.ts";

/** The bytes of a value, in hexadecimal. */
export function encode(codec: Codec, value: unknown): string {
  const writer = new Writer(1);
  codec.write(writer, codec.check(value));
  return encodeHex(writer.take());
}

/** The value that takes up all of these bytes. They are read from the middle of a larger buffer. */
export function decode(codec: Codec, hex: string): unknown {
  const bytes = decodeHex(`ffff${hex.replaceAll(" ", "")}00000000`).subarray(1);
  const reader = new Reader(bytes, 1, bytes.length - 4);
  const held = codec.read(reader);
  reader.finish();
  return held;
}

export function assertProtocolError(action: () => unknown, message = ""): void {
  assertEquals(assertThrows(action, PropwireError, message).code, "protocol-error");
}

export const anyText: fc.Arbitrary<string> = fc.oneof(
  fc.string({ unit: "binary" }),
  fc.string({ size: "medium" }),
);

/** Anything that `t.any()` holds, with these keys. */
export function anyValue(key: fc.Arbitrary<string>): fc.Arbitrary<unknown> {
  return fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(null, true, false),
      fc.oneof(fc.double(), fc.float(), fc.integer(), fc.maxSafeInteger()),
      fc.bigInt(),
      anyText,
      fc.uint8Array(),
      fc.array(tie("value"), { maxLength: 4 }),
      fc.array(fc.tuple(key, tie("value")), { maxLength: 4 }).map(Object.fromEntries),
    ),
  })).value;
}
