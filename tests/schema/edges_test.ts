import { assert, assertEquals, assertThrows } from "@std/assert";
import { Model } from "../../src/model/standalone.ts";
import { defineSchema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import { codecOf, type Type } from "../../src/schema/type.ts";
import { assertProtocolError, decode, encode } from "./support.ts";

interface Edges {
  type: Type;
  exact: unknown[];
  rounded?: [given: unknown, read: unknown][];
  wrongKind?: unknown[];
  outOfRange?: unknown[];
}

const SAFE = Number.MAX_SAFE_INTEGER;
const FLOAT32_MAX = 3.4028234663852886e38;
const ODD = [NaN, -0, Infinity, -Infinity];
const TEXTS = ["", "\0", "\ufeffbom", "Привет", "世界", "👩‍👩‍👧", "e\u0301", "é".repeat(9000)];
const PROTO = JSON.parse('{ "__proto__": 1, "constructor": 2, "": 3 }');
const cycle: unknown[] = [];
cycle.push(cycle);

class Point {
  get x(): number {
    return 1;
  }
  y = 2;
}

const EDGES: Record<string, Edges> = {
  bool: { type: t.bool(), exact: [true, false], wrongKind: [0, "true", null, undefined] },
  string: { type: t.string(), exact: TEXTS, wrongKind: [1, null, "\ud800", new String("a")] },
  "short string": { type: t.string({ maxLength: 2 }), exact: ["世界", "😀"], outOfRange: ["abc"] },
  ref: { type: t.ref(), exact: TEXTS, wrongKind: [7, { id: "a" }] },
  bytes: {
    type: t.bytes({ maxLength: 200 }),
    exact: [new Uint8Array(0), new Uint8Array(200).fill(255), Uint8Array.of(1, 2, 3).subarray(1)],
    wrongKind: [[1], new ArrayBuffer(1), new Int8Array(1)],
    outOfRange: [new Uint8Array(201)],
  },
  bigint: {
    type: t.bigint(),
    exact: [0n, -1n, 255n, 256n, -256n, -257n, 2n ** 8192n - 1n, -(2n ** 8192n)],
    wrongKind: [1, "1"],
    outOfRange: [2n ** 8192n, -(2n ** 8192n) - 1n],
  },
  int: {
    type: t.int(),
    exact: [0, -1, 63, 64, -64, -65, 2 ** 30, 2 ** 31, -(2 ** 31), 2 ** 32, SAFE, -SAFE],
    rounded: [[-0, 0]],
    wrongKind: ["1", 1n, null, true],
    outOfRange: [0.5, NaN, Infinity, SAFE + 1, -SAFE - 1],
  },
  "bounded int": { type: t.int({ min: 0, max: 100 }), exact: [0, 100], outOfRange: [-1, 101] },
  float64: {
    type: t.float64(),
    exact: [...ODD, 0.1, 1e-320, Number.MIN_VALUE, Number.MAX_VALUE, SAFE],
    wrongKind: ["1", null],
  },
  "bounded float64": {
    type: t.float64({ min: 0 }),
    exact: [0, Infinity],
    outOfRange: [-Number.MIN_VALUE, NaN],
  },
  float32: {
    type: t.float32(),
    exact: [...ODD, 0.5, FLOAT32_MAX, 2 ** -149],
    rounded: [[0.1, Math.fround(0.1)], [1e-60, 0]],
    outOfRange: [1e39, -1e39],
  },
  "bounded float32": {
    type: t.float32({ min: -0.1, max: 0.1 }),
    exact: [0],
    rounded: [[0.1, 0.09999999403953552], [-0.1, -0.09999999403953552]],
    outOfRange: [0.1000001, NaN],
  },
  "stepped float64": {
    type: t.float64({ step: 0.01 }),
    exact: [0, 1.15, -1.15, 0.07, 2814749767106.56, -2814749767106.56],
    rounded: [[0.1 + 0.2, 0.3], [1.154, 1.15], [-0.004, 0], [-0, 0]],
    outOfRange: [NaN, Infinity, 2814749767106.57],
  },
  "bounds between steps": {
    type: t.float64({ step: 0.3, min: 0.1, max: 1.1 }),
    exact: [0.3, 0.6, 0.9],
    rounded: [[0.1, 0.3], [1.1, 0.9]],
    outOfRange: [0.09, 1.11],
  },
  "thirds": { type: t.float64({ step: 1 / 3 }), exact: [1 / 3, 5 / 3, 7] },
  vec2: {
    type: t.vec2(),
    exact: [{ x: NaN, y: -0 }, { x: -Infinity, y: FLOAT32_MAX }],
    rounded: [[new Point(), { x: 1, y: 2 }], [{ x: 0.1, y: 0, z: 1 }, {
      x: Math.fround(0.1),
      y: 0,
    }]],
    wrongKind: [[1, 2], { x: 1 }, { x: 1, y: "2" }, null],
    outOfRange: [{ x: 0, y: 1e39 }],
  },
  vec3: {
    type: t.vec3(),
    exact: [{ x: NaN, y: -0, z: Infinity }],
    wrongKind: [{ x: 1, y: 2 }],
    outOfRange: [{ x: 0, y: 0, z: 1e39 }],
  },
  "stepped vec2": {
    type: t.vec2({ step: 5 }),
    exact: [{ x: 5 * 2 ** 48, y: -5 }],
    rounded: [[{ x: 2.5, y: -2.5 }, { x: 5, y: 0 }]],
    outOfRange: [{ x: 0, y: NaN }, { x: 5 * 2 ** 48 + 5, y: 0 }],
  },
  "stepped vec3": {
    type: t.vec3({ step: 0.01 }),
    exact: [{ x: 1.15, y: -0.07, z: 1e9 }],
    outOfRange: [{ x: 0, y: 0, z: Infinity }],
  },
  angle: {
    type: t.angle(),
    exact: [0, Math.PI, Math.PI / 2, -Math.PI / 2],
    rounded: [[-Math.PI, Math.PI], [2 * Math.PI, 0], [-0, 0], [7.5 * Math.PI, -Math.PI / 2]],
    wrongKind: ["0"],
    outOfRange: [NaN, Infinity, 1e11],
  },
  quat: {
    type: t.quat(),
    exact: [{ x: 0, y: 0, z: 0, w: -1 }, { x: 0.5, y: -0.5, z: 0.5, w: 0.5 }],
    rounded: [[{ x: -0, y: 0.60001, z: 0, w: 0.8 }, { x: 0, y: 0.6, z: 0, w: 0.8 }]],
    wrongKind: [{ x: 0, y: 0, z: 1 }],
    outOfRange: [0, 2, NaN].map((w) => ({ x: 0, y: 0, z: 0, w })),
  },
  enum: {
    type: t.enum(["", "__proto__", "run"]),
    exact: ["", "__proto__", "run"],
    wrongKind: [0],
    outOfRange: ["walk", "constructor"],
  },
  list: {
    type: t.list(t.optional(t.float64({ step: 1 })), { maxLength: 3 }),
    exact: [[], [1, undefined, 3]],
    rounded: [[[1.2], [1]]],
    wrongKind: ["ab", { length: 0 }, [null], new Float64Array(1)],
    outOfRange: [[1, 2, 3, 4], [NaN]],
  },
  map: {
    type: t.map(t.int()),
    exact: [{}, PROTO],
    wrongKind: [new Map(), [], { a: "1" }, { "\ud800": 1 }, { a: undefined }],
  },
  record: {
    type: t.record({ x: t.int(), y: t.int(), valueOf: t.optional(t.string()) }),
    exact: [{ x: 1, y: 2 }, { x: 1, y: 2, valueOf: "" }],
    rounded: [[new Point(), { x: 1, y: 2 }], [{ x: 1, y: 2, valueOf: undefined }, { x: 1, y: 2 }]],
    wrongKind: [{ x: 1 }, { x: 1, y: 2, z: 3 }, [], null],
  },
  "empty records": { type: t.list(t.record({})), exact: [[{}, {}]] },
  optional: { type: t.optional(t.vec2()), exact: [{ x: 1, y: 2 }, undefined], wrongKind: [null] },
  any: {
    type: t.any(),
    exact: [...ODD, ...TEXTS, null, 0.1, 1e-320, SAFE, -SAFE, SAFE + 1, 1n, PROTO, [[{ a: [] }]]],
    rounded: [[Object.create(null), {}]],
    wrongKind: [undefined, [undefined], { a: undefined }, new Date(0), new Map(), Symbol(), Point],
    outOfRange: [cycle, [2n ** 9000n]],
  },
};

for (const [name, { type, exact, rounded = [], ...bad }] of Object.entries(EDGES)) {
  const codec = codecOf(type);
  const make = () => new Model(defineSchema({ properties: { key: type } })).create("orc");

  Deno.test(`${name}: the model and the wire give the same value, and no part of its bytes does`, () => {
    const object = make();
    for (const [given, read] of [...exact.map((value) => [value, value]), ...rounded]) {
      object.set("key", given);
      assertEquals(object.get("key"), read);
      const hex = encode(codec, given);
      assertEquals(decode(codec, hex), read);
      for (let cut = Math.max(0, hex.length - 40); cut < hex.length; cut += 2) {
        assertProtocolError(() => decode(codec, hex.slice(0, cut)));
      }
    }
  });

  if (bad.wrongKind === undefined && bad.outOfRange === undefined) continue;
  Deno.test(`${name}: what does not fit throws, naming object and key, and changes nothing`, () => {
    const object = make();
    object.set("key", exact[0]);
    for (
      const [values, kind] of [[bad.wrongKind, TypeError], [bad.outOfRange, RangeError]] as const
    ) {
      for (const value of values ?? []) {
        assertThrows(() => object.set("key", value), kind, 'Cannot set "key" on "orc": ');
        assertEquals(object.get("key"), exact[0]);
      }
    }
  });
}

Deno.test("an error says what was expected, what came, and where in the value", () => {
  const cases: [Type, unknown, string][] = [
    [t.int({ min: 0, max: 100 }), 140, "expected an integer from 0 to 100, received 140"],
    [t.enum(["a", "b"]), "c", 'expected one of "a", "b", received "c"'],
    [t.map(t.list(t.bool())), { "a b": [true, 1] }, 'received 1 (at ["a b"][1])'],
    [t.any(), { a: [new Date(0)] }, "received Date {} (at .a[0])"],
  ];
  for (const [type, value, end] of cases) {
    const { message } = assertThrows(() => codecOf(type).check(value), Error);
    assert(message.endsWith(end), message);
  }
});
