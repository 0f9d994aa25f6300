import { assert, assertEquals, assertLess, assertStrictEquals, assertThrows } from "@std/assert";
import { decodeHex, encodeHex } from "@std/encoding/hex";
import { type Client, PropwireError, Room, type RoomOptions } from "../../mod.ts";
import { Reader } from "../../src/base/reader.ts";
import { shapeOf } from "../../src/model/columns/shape.ts";
import type { ValueColumn } from "../../src/model/columns/value_column.ts";
import { weightOf } from "../../src/model/weight.ts";
import { tableOf } from "../../src/model/model.ts";
import { Table } from "../../src/model/table.ts";
import { anyCodec } from "../../src/schema/codecs/any.ts";
import { Catalog } from "../../src/schema/catalog.ts";
import { equalHeld } from "../../src/schema/values/held.ts";
import { readShaped } from "../../src/wire/state/shape_reader.ts";
import { VirtualNetwork } from "../support/virtual.ts";
import { World } from "../support/world.ts";
import { ordered } from "./collections.ts";

type Fields = Record<string, unknown>;

/** A room without a schema, whose objects have these values under `v`, and one client. */
async function stage(values: readonly unknown[], options: RoomOptions = {}) {
  const room = new Room({ tickRate: 0, writes: "anyone", ...options });
  const objects = values.map((v, i) => room.model.create(`o${i}`, { v }));
  const world = await World.of(room), client: Client = await world.join();
  /** Ends the tick, and gives the bytes that were sent for it, in hexadecimal. */
  async function tick(): Promise<string> {
    const { link } = world.path(client), from = link.recorded("down").length;
    room.flush();
    await world.net.advance(1);
    return encodeHex(link.recorded("down").subarray(from));
  }
  const end = () => world[Symbol.asyncDispose]();
  return { room, objects, world, client, tick, [Symbol.asyncDispose]: end };
}

const hexOf = (text: string) => encodeHex(new TextEncoder().encode(text));

Deno.test("the examples of shapes are what a server sends", async () => {
  await using s = await stage([{ a: 1, b: { c: 2 } }]);
  s.objects[0].set("v", { a: 1, b: { c: 5 } });
  assert((await s.tick()).includes("f702f70105"));
  s.objects[0].set("w", [{ a: 1 }, { a: 2 }]);
  assert((await s.tick()).includes("82a1616101c402"));
  assertEquals(s.client.model.toJSON(), s.room.model.toJSON());
});

Deno.test("a shape's keys are sent once in a snapshot, and not again while it is kept", async () => {
  const valueOf = (i: number, n: number) => i % 2 ? { longitude: n, ok: true } : { altitude: n };
  await using s = await stage(Array.from({ length: 100 }, (_, i) => valueOf(i, 0)));
  const snapshot = encodeHex(s.world.path(s.client).link.recorded("down"));
  assertEquals(snapshot.split(hexOf("longitude")).length, 2);
  s.objects.forEach((object, i) => object.set("v", valueOf(i, 1)));
  assertLess((await s.tick()).length / 2, 100 * 4);
  s.objects.forEach((object, i) => object.set("v", valueOf(i + 1, 2)));
  assertEquals((await s.tick()).split(hexOf("altitude")).length, 2);
  assertEquals(s.client.model.toJSON(), s.room.model.toJSON());
});

Deno.test("the shapes of one zone leave no trace in the bytes of another", async () => {
  const sent = [];
  for (const hidden of [0, 5]) {
    await using s = await stage([]);
    for (const round of [0, 1]) {
      for (let i = 0; i < hidden; i++) {
        s.room.model.create(`h${round}${i}`, { v: { [`secret${i}`]: 1 } }, { zone: "vault" });
      }
    }
    await s.tick();
    for (let i = 0; i < hidden; i++) s.room.model.set(`h0${i}`, "v", { open: i });
    s.room.model.create("a", { v: [{ open: 1 }, { open: 2 }] });
    sent.push((await s.tick()).match(/82a1.*?c402/)![0]);
  }
  assertEquals(sent, Array(2).fill(`82a164${hexOf("open")}01c402`));
});

const KEYS = ["a", "b", "c", "d", "é", "", "7", "__proto__", "toString"];
const SCALARS = [0, -0, 1, 0.1, NaN, 2 ** 40, "", "x", "€😀", true, false, null];
const OTHERS = [5n, [1, { a: 1 }], Uint8Array.of(1), {}];

function randomValues(seed: number) {
  const chance = new VirtualNetwork(seed);
  const below = (count: number) => Math.floor(chance.random() * count);
  const item = (depth: number): unknown =>
    below(30) === 0
      ? OTHERS[below(4)]
      : depth < 3 && below(5) === 0
      ? fresh(depth + 1)
      : SCALARS[below(12)];
  const fresh = (depth = 1): Fields =>
    Object.fromEntries(
      Array.from({ length: 1 + below(4) }, () => [KEYS[below(below(8) ? 6 : 9)], item(depth)]),
    );
  /** The same keys, with some other values. */
  const varied = (value: unknown): unknown =>
    value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).map(([key, part]) => [key, varied(part)]))
      : below(3) === 0
      ? SCALARS[below(12)]
      : value;
  return { below, fresh, varied };
}

Deno.test("after any writes of objects, server, mirror and listeners hold what was written", async () => {
  for (let seed = 0; seed < 12; seed++) {
    const { below, fresh, varied } = randomValues(seed);
    const expected = Array.from({ length: 6 }, () => anyCodec.check(fresh()));
    await using s = await stage(expected);
    const told = [s.client.model, ...seed % 2 ? [s.room.model] : []].map((model) => {
      const last = new Map<string, unknown>(), faults: unknown[] = [];
      model.addListener({
        propertyChanged({ id }, _key, value, previous) {
          const same = equalHeld(previous, last.get(id));
          if (!same || !Object.isFrozen(value)) faults.push([id, value, previous]);
          last.set(id, value);
        },
      });
      return { last, faults };
    });
    for (let round = 0; round < 40; round++) {
      for (let writes = below(10); writes > 0; writes--) {
        const i = below(6), kind = below(10), object = s.objects[i];
        const value = kind === 0
          ? { ...expected[i] as Fields, d: round }
          : kind < 3
          ? fresh()
          : varied(expected[i]);
        if (kind === 0) object.setItem("v", "d", round);
        else object.set("v", value);
        if (!equalHeld(expected[i], value)) expected[i] = anyCodec.check(value);
        if (below(4) === 0) assertEquals(ordered(object.get("v")), ordered(expected[i]));
      }
      await s.tick();
      expected.forEach((value, i) => {
        assertEquals(ordered(s.client.model.get(`o${i}`)!.get("v")), ordered(value));
        for (const { last } of told) assert(equalHeld(last.get(`o${i}`), value));
      });
      const weight = expected.reduce((sum: number, value) => sum + weightOf(value), 0);
      assertEquals(tableOf(s.room.model).bytes, weight);
    }
    for (const { faults } of told) assertEquals(faults, []);
    assertEquals(ordered((await s.world.join()).model.toJSON()), ordered(s.room.model.toJSON()));
  }
});

Deno.test("an object that starts with the keys of the one before it keeps its own shape", async () => {
  const values = [
    { a: 1, b: 2, c: 3 },
    { a: { b: 2, c: 3 } },
    { a: { b: 2 }, c: 3 },
    { a: {}, b: 2, c: 3 },
    { a: null, b: 2, c: 3 },
    { a: 1, b: 2 },
    { a: 1, x: 2, c: 3, y: 4, z: 5 },
  ];
  for (const first of values) {
    await using s = await stage(values.map(() => first));
    s.objects.forEach((object, i) => object.set("v", values[i]));
    await s.tick();
    for (const model of [s.room.model, s.client.model]) {
      assertEquals(values.map((_, i) => model.get(`o${i}`)!.get("v")), values);
    }
  }
});

Deno.test("a number in an update takes the shortest form that holds it", async () => {
  await using s = await stage([{ a: 0 }]);
  const forms: [number, string][] = [
    [0.1, "fb3fb999999999999a"],
    [0.5, "f93800"],
    [2 ** 24 - 1, "1a00ffffff"],
    [2 ** 24 + 1, "1a01000001"],
    [-(2 ** 24) - 1, "3a01000000"],
    [2 ** 24 + 0.5, "fb4170000008000000"],
    [NaN, "f97e00"],
  ];
  for (const [a, form] of forms) {
    s.objects[0].set("v", { a });
    assert((await s.tick()).includes(`f701${form}`), `${a}`);
  }
});

Deno.test("what a write leaves as it was stays the same object, on both sides", async () => {
  await using s = await stage([{ hp: 1, aim: { yaw: 2 } }]);
  const sides = [s.objects[0], s.client.model.get("o0")!];
  const before = sides.map((object) => object.get("v") as Fields);
  s.objects[0].set("v", { aim: { yaw: 2 }, hp: 1 });
  s.objects[0].set("v", { hp: 1, aim: { yaw: 2 } });
  await s.tick();
  sides.forEach((object, i) => assertStrictEquals(object.get("v"), before[i]));
  s.objects[0].set("v", { hp: 2, aim: { yaw: 2 } });
  await s.tick();
  sides.forEach((object, i) => {
    assertStrictEquals(object.get("v"), object.get("v"));
    assertStrictEquals((object.get("v") as Fields).aim, before[i].aim);
    assertEquals(before[i].hp, 1);
  });
});

Deno.test("a wrong value in place of a small object is refused, and changes nothing", async () => {
  const limits = { valueBytes: 400, nesting: 2, roomBytes: 1100 };
  await using s = await stage([{ a: 0, b: "" }, "x".repeat(300), "x".repeat(200)]);
  tableOf(s.room.model).rules.limits = { ...tableOf(s.room.model).rules.limits, ...limits };
  const [object] = s.objects, cycle: Fields = { a: 1 };
  cycle.b = cycle;
  object.set("v", { a: 1, b: "" });
  const cases: [unknown, string][] = [
    [{ a: 2, b: undefined }, "(at .b)"],
    [{ a: 2, b: "\ud800" }, "surrogate"],
    [{ "\ud800": 2 }, "surrogate"],
    [{ a: 2, b: new Date(0) }, "plain object"],
    [{ a: 2, b: "x".repeat(400) }, "limits.valueBytes"],
    [{ a: 2, b: "x".repeat(340) }, "limits.roomBytes"],
    [{ c: { d: { e: 1 } } }, "nested at most 2"],
    [cycle, "contains itself"],
  ];
  for (const [value, message] of cases) assertThrows(() => object.set("v", value), Error, message);
  assertEquals(object.get("v"), { a: 1, b: "" });
});

Deno.test("a getter that writes while its object is being written mixes nothing up", async () => {
  await using s = await stage([{ a: 0, b: 0 }, { a: 0, b: 0 }]);
  const [first, second] = s.objects;
  first.set("v", {
    a: 1,
    get b() {
      second.set("v", { a: 7, b: 8 });
      return 2;
    },
  });
  await s.tick();
  assertEquals(s.client.model.toJSON(), { o0: { v: { a: 1, b: 2 } }, o1: { v: { a: 7, b: 8 } } });
});

Deno.test("a flood of shapes is mirrored, and only the latest are remembered", async () => {
  const shape = () => shapeOf(["kept"], [-1], 1), first = shape();
  assertStrictEquals(shape(), first);
  await using s = await stage(Array(600).fill({ a: 0 }));
  s.objects.forEach((object, i) => object.set("v", { [`key${i % 300}`]: i }));
  await s.tick();
  assertEquals(s.client.model.toJSON(), s.room.model.toJSON());
  assert(shape() !== first);
});

/** Reads a frame's values into a mirror that holds `before`. Returns what it holds then. */
function read(bytes: Uint8Array, before: readonly unknown[], items = 1000): unknown[] {
  const table = new Table(new Catalog(), () => undefined as never);
  const column = table.columnFor("v", anyCodec) as ValueColumn, reader = new Reader(bytes);
  before.forEach((value, slot) => table.put(slot, column, anyCodec.check(value)));
  column.commit();
  readShaped(reader, table, column, Int32Array.from(before.keys()), before.length, items);
  reader.finish();
  return before.map((_, slot) => column.get(slot));
}

Deno.test("a shape or update that does not fit is a protocol error", () => {
  const wide = Object.fromEntries(Array.from({ length: 31 }, (_, n) => [`k${n}`, n]));
  const cases: [hex: string, before: unknown, message: string][] = [
    ["c401", 0, "shape that it lacks"],
    ["a16161c401", 0, "shape that it lacks"],
    ["f70101", 5, "does not fit"],
    ["f70101", [1], "does not fit"],
    ["f701f70101", { a: [1] }, "does not fit"],
    ["f70201", { a: 1 }, "does not fit"],
    ["f70180", { a: 1 }, "does not fit"],
    ["f701fb00", { a: 1 }, "ends too early"],
    ["f70101", wide, "does not fit"],
    ["81f700", { a: 1 }, "cannot hold"],
    [`82a1616101${"c4".repeat(200)}01`, 0, "nested more than"],
    [`98c8a178ff${"61".repeat(255)}01${"c401".repeat(199)}`, 0, "too many items"],
  ];
  for (const [hex, before, message] of cases) {
    assertThrows(() => read(decodeHex(hex), [before]), PropwireError, message);
  }
});

Deno.test("damaged shapes and updates give a protocol error or a proper value", () => {
  const before = [{ a: 1, b: { c: 2, d: "x" }, e: Uint8Array.of(1) }, 0, { a: null }, 0];
  const sound = decodeHex(
    "f703fb3ff199999999999af70305616b" + "82a2616101616202c4f5c40304" + "f701f4" + "c4c2410180",
  );
  assertEquals(read(sound, before)[3], { a: 1n, b: [] });
  const { below } = randomValues(1), outcomes = { read: 0, refused: 0 };
  for (let run = 0; run < 5000; run++) {
    const bytes = [...sound];
    for (let edits = 1 + below(3); edits > 0; edits--) {
      const byte = below(2) ? below(256) : sound[below(sound.length)];
      bytes.splice(below(bytes.length), below(2), ...below(4) ? [byte] : []);
    }
    try {
      for (const value of read(Uint8Array.from(bytes), before)) {
        assert(equalHeld(anyCodec.check(value), value));
        assert(value instanceof Uint8Array || Object.isFrozen(value));
      }
      outcomes.read++;
    } catch (error) {
      if ((error as PropwireError).code !== "protocol-error") throw error;
      outcomes.refused++;
    }
  }
  assert(outcomes.read > 100 && outcomes.refused > 100);
});
