// version_1.json was recorded with these types and values, so they must stay as they are.
import { t, type Type } from "../../mod.ts";

const { MAX_SAFE_INTEGER: SAFE, MAX_VALUE, MIN_VALUE } = Number;
const FAR = 2 ** 48;
const PLACE = t.vec2({ step: 0.25 });

/** Plain values that reach every form of CBOR that `any` writes. */
export const PLAIN: unknown[] = [
  ...[
    null,
    true,
    false,
    "",
    "\ufeff\0é😀",
    "x".repeat(300),
    new Uint8Array(),
    Uint8Array.of(0, 255),
  ],
  ...[0, 23, 24, 255, 256, 65535, 65536, 2 ** 32, SAFE, -1, -25, -SAFE],
  ...[-0, NaN, Infinity, -Infinity, 1.5, 2 ** -24, 2 ** 53, 1.1, MIN_VALUE, MAX_VALUE],
  ...[0n, -1n, 2n ** 64n, -(2n ** 200n), [], {}],
  JSON.parse('{"__proto__":[1,{"":null}],"constructor":[[[]]]}'),
];

/** Every type, in each shape that is encoded differently, with values at its edges. */
export const EDGES: Record<string, [Type, unknown[]]> = {
  bool: [t.bool(), [true, false]],
  string: [t.string(), ["", "\ufeffa", "\0é😀", "x".repeat(63), "x".repeat(64), "x".repeat(128)]],
  short: [t.string({ maxLength: 2 }), ["😀", "€€"]],
  ref: [t.ref(), ["orc", "__proto__"]],
  bytes: [t.bytes(), [new Uint8Array(), Uint8Array.from({ length: 130 }, (_, i) => 255 - i)]],
  enum: [t.enum(Array.from({ length: 130 }, (_, i) => `e${i}`) as [string]), ["e0", "e129"]],
  bigint: [t.bigint(), [0n, -1n, 255n, 256n, -256n, -257n, 2n ** 520n]],
  int: [t.int(), [0, -1, 63, 64, -65, SAFE, -SAFE]],
  bounded: [t.int({ min: 10, max: 100 }), [10, 100]],
  float32: [t.float32(), [-0, 0.1, NaN, -Infinity, 3.4e38, 1e-45]],
  float64: [t.float64(), [-0, 0.1, NaN, Infinity, MAX_VALUE, MIN_VALUE]],
  cents: [t.float64({ step: 0.01 }), [1.15, -0.07, 0, FAR / 100, -FAR / 100]],
  thirds: [t.float64({ step: 1 / 3 }), [1 / 3, 7 / 3, -1000]],
  turns: [t.float64({ step: Math.PI }), [3, -1e6]],
  tiny: [t.float64({ step: 1e-15 }), [1e-15, -0.123456789012345]],
  huge: [t.float64({ step: 1e15 }), [1e15, -7e28]],
  vec2: [t.vec2(), [{ x: -0, y: NaN }, { x: 0.1, y: Infinity }]],
  vec3: [t.vec3(), [{ x: 1, y: -2, z: 1e-40 }]],
  place: [PLACE, [{ x: FAR / 4, y: -FAR / 4 }, { x: -FAR / 4, y: 0.25 }]],
  pos: [t.vec3({ step: 0.3 }), [{ x: 0.9, y: -2.1, z: 0 }, { x: 1e6, y: 0.3, z: -0.3 }]],
  angle: [t.angle(), [Math.PI, -3.1415, 0, 1, 100]],
  quat: [t.quat(), [{ x: 0, y: 0, z: 0, w: -1 }, { x: 0.1, y: -0.7, z: 0.7, w: 0.1 }]],
  maybe: [t.optional(PLACE), [{ x: 1, y: 2 }, { x: 3, y: -4 }]],
  nickname: [t.optional(t.string()), ["", "orc"]],
  list: [t.list(t.optional(PLACE)), [[], [{ x: 1, y: 1 }, undefined, { x: 1.25, y: 1 }]]],
  words: [t.list(t.string()), [["a", "a"], Array(130).fill("")]],
  map: [t.map(t.list(t.angle())), [{}, JSON.parse('{"__proto__":[1],"":[]}')]],
  record: [t.record({ z: t.int(), a: t.any() }), [{ z: 1, a: null }, { z: -1, a: [1n] }]],
  sparse: [
    t.record({ a: t.optional(t.any()), b: t.bool(), c: t.optional(t.string()) }),
    [{ b: true }, { a: null, b: false }, { b: true, c: "c" }],
  ],
  empty: [t.record({}), [{}]],
  any: [t.any(), PLAIN],
};

/** The types of `EDGES`, by name. */
export const TYPES = Object.fromEntries(Object.entries(EDGES).map(([key, [type]]) => [key, type]));

/** The n-th value of each type, starting over where a type has fewer. */
export function edges(n: number): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(EDGES).map(([key, [, values]]) => [key, values[n % values.length]]),
  );
}
