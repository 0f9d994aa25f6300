import { assert, assertEquals, assertNotStrictEquals, assertThrows } from "@std/assert";
import { Reader } from "../../src/base/reader.ts";
import { Writer } from "../../src/base/writer.ts";
import { anyCodec } from "../../src/schema/codecs/any.ts";
import { equalHeld } from "../../src/schema/values/held.ts";
import { sizeOf } from "../../src/schema/values/size.ts";

function encode(value: unknown): Uint8Array {
  const writer = new Writer();
  anyCodec.write(writer, anyCodec.check(value));
  return writer.take();
}

Deno.test("without a schema, a position and its near misses keep every field, in order", () => {
  const [x, y, z] = [0.1, -1e300, 1 / 3];
  const values = [
    ...[{ x, y, z }, { x, z, y }, { x, y }, { x, y, w: z }, { x, y, z, w: 1 }, { x, y, zz: z }],
    ...[{ x, y: 2, z }, { x, y, z: "a long piece of text" }, { x, y, z: [z, z] }],
  ];
  for (const value of values) {
    const reader = new Reader(encode(value));
    for (const held of [anyCodec.check(value), anyCodec.read(reader)]) {
      assertEquals(Object.entries(held as object), Object.entries(value));
      assertNotStrictEquals(held, value);
      assert(Object.isFrozen(held));
    }
    reader.finish();
  }
});

Deno.test("a position that is cut short is a protocol error", () => {
  const bytes = encode({ x: 0.1, y: 0.2, z: 0.3 });
  for (let end = 0; end < bytes.length; end++) {
    assertThrows(() => anyCodec.read(new Reader(bytes, 0, end)), Error, "ends too early");
  }
});

Deno.test("a position weighs and compares like any other object of three numbers", () => {
  const hold = anyCodec.check;
  const position = hold({ x: 1, y: NaN, z: 0 });
  assertEquals(sizeOf(position, 1, 150), sizeOf(hold({ a: 1, b: NaN, c: 0 }), 1, 150));
  assertThrows(() => sizeOf(position, 0), RangeError, "nested");
  assert(equalHeld(position, hold({ x: 1, y: NaN, z: 0 })));
  assert(equalHeld(position, hold({ z: 0, y: NaN, x: 1 })));
  assert(!equalHeld(position, hold({ x: 1, y: NaN, z: -0 })));
  assert(!equalHeld(position, hold({ x: 1, y: NaN, z: 0, w: 0 })));
});
