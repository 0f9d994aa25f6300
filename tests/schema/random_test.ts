import { assert, assertEquals, assertGreater, assertLessOrEqual } from "@std/assert";
import { decodeHex, encodeHex } from "@std/encoding/hex";
import * as fc from "npm:fast-check@5.0.1";
import { PropwireError } from "../../src/base/errors.ts";
import { parseCodec, sameType } from "../../src/schema/catalog.ts";
import { equalHeld } from "../../src/schema/values/held.ts";
import { sizeOf } from "../../src/schema/values/size.ts";
import { t } from "../../src/schema/t.ts";
import { codecOf, type Type } from "../../src/schema/type.ts";
import { anyText, anyValue, decode, encode } from "./support.ts";

type Kind = [Type, fc.Arbitrary<unknown>];

const key = fc.oneof(anyText, fc.constantFrom("__proto__", "constructor", "7", "length"));
const near = fc.double({ min: -1e6, max: 1e6, noNaN: true });
const vector = (part: fc.Arbitrary<number>) => fc.record({ x: part, y: part, z: part });
const rotation = (a: number) => ({
  x: Math.sin(a) * 0.6,
  y: Math.sin(a) * 0.8,
  z: 0,
  w: Math.cos(a),
});

const simple = fc.constantFrom<Kind>(
  [t.bool(), fc.boolean()],
  [t.string(), anyText],
  [t.ref(), anyText],
  [t.bytes(), fc.uint8Array()],
  [t.bigint(), fc.bigInt()],
  [t.int(), fc.maxSafeInteger()],
  [t.float32(), fc.oneof(fc.float(), near)],
  [t.float64(), fc.double()],
  [t.float64({ step: 0.07, min: -1e6, max: 1e6 }), near],
  [t.vec2(), vector(fc.float())],
  [t.vec3({ step: 0.001 }), vector(near)],
  [t.angle(), near],
  [t.quat(), near.map(rotation)],
  [t.enum(["a", "b"]), fc.constantFrom("a", "b")],
  [t.any(), anyValue(key)],
);

function kinds(depth: number): fc.Arbitrary<Kind> {
  if (depth === 0) return simple;
  const inner = kinds(depth - 1);
  const few = { maxLength: 3 };
  return fc.oneof(
    simple,
    inner.map(([type, value]): Kind => [t.list(type), fc.array(value, few)]),
    inner.map(([type, value]): Kind => [
      t.map(type),
      fc.array(fc.tuple(key, value), few).map(Object.fromEntries),
    ]),
    fc.uniqueArray(fc.tuple(key, inner, fc.boolean()), { ...few, selector: ([name]) => name }).map((
      fields,
    ): Kind => [
      t.record(Object.fromEntries(
        fields.map(([name, [type], optional]) => [name, optional ? t.optional(type) : type]),
      )),
      fc.tuple(
        ...fields.map(([name, [, value], optional]) =>
          (optional ? fc.option(value, { nil: undefined }) : value).map((item) => [name, item])
        ),
      ).map(Object.fromEntries),
    ]),
  );
}

const samples = kinds(2).chain(([type, value]) => fc.tuple(fc.constant(codecOf(type)), value));

Deno.test("a value of any type reads the same on a side that has only the type's description", async () => {
  const property = fc.property(samples, ([codec, value]) => {
    const held = codec.check(value), hex = encode(codec, value);
    const remote = parseCodec(JSON.parse(JSON.stringify(codec.description)));
    assert(sameType(codec, remote));
    const read = decode(remote, hex);
    assertEquals(read, held);
    assertEquals(codec.check(codec.share(held)), held);
    assert(equalHeld(read, held));
    assertLessOrEqual(hex.length / 2, sizeOf(held, Infinity));
  });
  await fc.assert(property, { seed: 1, numRuns: 1500 });
});

Deno.test("damaged bytes give a protocol error or a value that fits, and nothing else", async () => {
  let refused = 0, accepted = 0;
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const property = fc.property(samples, damage, ([codec, value], damage) => {
    const bytes = decodeHex(encode(codec, value));
    for (const [at, byte] of damage) bytes[at % bytes.length] = byte;
    let read;
    try {
      read = decode(codec, encodeHex(bytes));
    } catch (error) {
      if (!(error instanceof PropwireError && error.code === "protocol-error")) throw error;
      return void refused++;
    }
    accepted++;
    assertEquals(decode(codec, encode(codec, read)), read);
  });
  await fc.assert(property, { seed: 2, numRuns: 1500 });
  assertGreater(Math.min(refused, accepted), 100);
});

Deno.test("a stepped number reads as its decimal is written", async () => {
  const step = fc.tuple(fc.integer({ min: 1, max: 999 }), fc.nat(9));
  const property = fc.property(step, fc.integer(), ([digits, places], count) => {
    const written = Number(`${digits * count}e-${places}`);
    const codec = codecOf(t.float64({ step: Number(`${digits}e-${places}`) }));
    assertEquals(codec.check(written), written);
  });
  await fc.assert(property, { seed: 3, numRuns: 1000 });
});

Deno.test("rounding to any step is stable, out to the largest count", async () => {
  const step = fc.double({ min: 1e-15, max: 1e15, noNaN: true });
  const count = fc.integer({ min: -(2 ** 48), max: 2 ** 48 });
  const property = fc.property(step, count, (step, count) => {
    const codec = codecOf(t.float64({ step }));
    const hex = encode(codec, count * step);
    assertEquals(hex, encode(codecOf(t.int()), count));
    assertEquals(encode(codec, decode(codec, hex)), hex);
  });
  await fc.assert(property, { seed: 4, numRuns: 1000 });
});
