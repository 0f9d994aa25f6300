import { assertEquals } from "@std/assert";
import { decodeHex } from "@std/encoding/hex";
import { decodeVarint, encodeVarint } from "@std/encoding/varint";
import * as fc from "npm:fast-check@5.0.1";
import { Reader } from "../../src/base/reader.ts";
import { utf8Length } from "../../src/base/text.ts";
import { concat, Writer } from "../../src/base/writer.ts";
import { anyText, assertProtocolError } from "../schema/support.ts";

function written(write: (writer: Writer) => void): Uint8Array {
  const writer = new Writer(0);
  write(writer);
  return writer.take();
}

const sizes = [
  ...Array.from({ length: 53 }, (_, bits) => [2 ** bits - 1, 2 ** bits, 2 ** bits + 1]).flat(),
  Number.MAX_SAFE_INTEGER,
  ...await fc.sample(fc.maxSafeNat(), { seed: 1, numRuns: 500 }),
];

Deno.test("varints agree with @std/encoding", () => {
  for (const value of sizes) {
    const bytes = written((writer) => writer.uint(value));
    assertEquals(bytes, encodeVarint(BigInt(value))[0]);
    assertEquals(decodeVarint(bytes), [BigInt(value), bytes.length]);
    assertEquals(new Reader(bytes).uint(), value);
  }
});

Deno.test("a signed integer is the varint of its zigzag", () => {
  for (const value of sizes.flatMap((size) => [size, 0 - size])) {
    const bytes = written((writer) => writer.int(value));
    const big = BigInt(value);
    assertEquals(bytes, encodeVarint(big < 0n ? -2n * big - 1n : 2n * big)[0]);
    assertEquals(new Reader(bytes).int(), value);
  }
});

Deno.test("an integer that is cut, endless or unsafe is a protocol error", () => {
  for (const hex of ["", "80", "80".repeat(20) + "00", "8080808080808020", "ffffffffffffff1f"]) {
    assertProtocolError(() => new Reader(decodeHex(hex)).uint());
    assertProtocolError(() => new Reader(decodeHex(hex)).int());
  }
  assertProtocolError(() => new Reader(decodeHex("8080808080808010")).uint(), "too large");
});

Deno.test("text is the platform's UTF-8 after its length", async () => {
  const property = fc.property(anyText, fc.nat(8), (part, times) => {
    const text = part.repeat(times), utf8 = new TextEncoder().encode(text);
    const bytes = written((writer) => writer.text(text));
    assertEquals(utf8Length(text), utf8.length);
    assertEquals(bytes, concat([encodeVarint(utf8.length)[0], utf8]));
    assertEquals(new Reader(bytes).text(), text);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

Deno.test("a run of bytes gets its length ahead of it, however long it turns out", () => {
  for (const size of [0, 1, 127, 128, 16_383, 16_384, 2 ** 21]) {
    const run = new Uint8Array(size).map((_, i) => i + 1);
    const reader = new Reader(written((writer) => {
      writer.byte(7);
      const start = writer.beginSized();
      writer.raw(run);
      writer.endSized(start);
      writer.float32(1.5);
    }));
    assertEquals([reader.byte(), reader.blob(), reader.float32()], [7, run, 1.5]);
    reader.finish();
  }
});

Deno.test("a reader stops at its end, and minds bytes left over", () => {
  const reader = () => new Reader(new Uint8Array(20).fill(3), 1, 4);
  for (const read of ["float32", "float64", "blob", "text", "finish"] as const) {
    assertProtocolError(() => reader()[read]());
  }
});
