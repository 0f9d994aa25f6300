import { assert, assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { Buffer } from "node:buffer";
import { resolveLimits } from "../../src/base/limits.ts";
import { STAMP_SPAN } from "../../src/model/stamps.ts";
import { Room } from "../../src/room/room.ts";
import { Model } from "../../src/model/standalone.ts";
import { defineSchema, type Schema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import { record } from "../support/recorder.ts";
import { reportingModel } from "./support.ts";

const schema = defineSchema({
  properties: {
    hp: t.int(),
    name: t.string(),
    pos: t.vec2(),
    items: t.list(t.record({ at: t.vec2() })),
    blobs: t.map(t.bytes()),
  },
});

/** A model with the schema, and one without. */
const both = (): Model[] => [new Model<Schema>(schema), new Model()];

Deno.test("objects are made, found, changed, listed and destroyed", () => {
  for (const model of both()) {
    const orc = model.create("orc", { hp: 1, name: undefined }, { owner: 3, zone: "cave" });
    model.create("");
    assertStrictEquals(model.get("orc"), orc);
    assertEquals([orc.id, orc.owner, orc.zone, orc.alive], ["orc", 3, "cave", true]);
    assertEquals([model.set("orc", "name", "Ug"), model.set("elf", "hp", 1)], [true, false]);
    orc.delete("hp");
    assertEquals(JSON.stringify(model), '{"orc":{"name":"Ug"},"":{}}');
    assertEquals([model.destroy("orc"), model.destroy("orc"), model.size], [true, false, 1]);
    assertEquals([...model].map(({ id }) => id), [""]);
  }
});

Deno.test("a create that fails makes nothing", () => {
  const model = new Model<Schema>(schema);
  model.create("orc", { hp: 1 });
  const cases: [unknown[], string][] = [
    [["orc"], "in use"],
    [[7], "as an id"],
    [["\ud800"], "well-formed"],
    [["x".repeat(257)], "limits.idLength"],
    [["elf", { hp: 2, name: 3 }], 'Cannot set "name" on "elf"'],
    [["elf", { mana: 1 }], "no such property"],
    [["elf", new Map()], "an object of properties"],
    [["elf", {}, { owner: 0 }], "a member's id"],
    [["elf", {}, { onwer: 1 }], 'no option "onwer"'],
  ];
  for (const [args, message] of cases) {
    assertThrows(() => Reflect.apply(model.create, model, args), Error, message);
  }
  assertEquals(model.toJSON(), { orc: { hp: 1 } });
});

Deno.test("with a schema, an undeclared key throws", () => {
  const orc = new Model<Schema>(schema).create("orc");
  for (const key of ["mana", "constructor", "__proto__"]) {
    for (const action of [() => orc.get(key), () => orc.set(key, 1), () => orc.delete(key)]) {
      assertThrows(action, TypeError, `"${key}" on "orc": the schema has no such property`);
    }
  }
});

Deno.test("__proto__ and constructor are ordinary ids and keys", () => {
  const json = '{"__proto__":{"__proto__":{"__proto__":{"admin":true}},"constructor":1}}';
  const properties = Object.fromEntries([["__proto__", t.any()], ["constructor", t.int()]]);
  for (const model of [new Model(), new Model<Schema>(defineSchema({ properties }))]) {
    assertEquals(model.get("constructor"), undefined);
    model.create("__proto__", Object.values(JSON.parse(json))[0] as never);
    assertEquals(JSON.stringify(model), json);
    assertEquals(model.create("empty").get("constructor"), undefined);
  }
});

Deno.test("a value cannot be changed through what was given to set, or what get gave", () => {
  for (const model of both()) {
    const items = [{ at: { x: 1, y: 2 } }], bytes = Buffer.from([1]);
    const orc = model.create("orc", { items, blobs: { a: bytes } });
    items[0].at.x = bytes[0] = 9;
    items.pop();
    const read = orc.get("items") as typeof items;
    assertThrows(() => read.pop(), TypeError);
    assertThrows(() => read[0].at.x = 9, TypeError);
    for (const blobs of [orc.get("blobs"), orc.toJSON().blobs] as { a: Uint8Array }[]) {
      assert(Object.isFrozen(blobs));
      blobs.a[0] = 9;
    }
    assertEquals(orc.toJSON(), { items: [{ at: { x: 1, y: 2 } }], blobs: { a: Uint8Array.of(1) } });
  }
});

Deno.test("a vector is read as a fresh copy, from the living and the dead", () => {
  const model = new Model(schema);
  const orc = model.create("orc", { pos: { x: 1, y: 2 } });
  orc.get("pos")!.x = 9;
  model.destroy("orc");
  orc.get("pos")!.y = 9;
  assertEquals(orc.get("pos"), { x: 1, y: 2 });
});

Deno.test("a dead handle keeps its last values, and never reaches the object after it", () => {
  for (const model of both()) {
    const dead = model.create("orc", { hp: 1, name: "old" }, { owner: 1 });
    model.destroy("orc");
    const next = model.create("orc", { pos: { x: 1, y: 1 } });
    assertEquals([next.toJSON(), next.owner], [{ pos: { x: 1, y: 1 } }, undefined]);
    dead.set("hp", 5);
    dead.delete("pos");
    dead.owner = 2;
    next.set("name", "new");
    assertEquals([dead.alive, dead.owner, dead.get("pos")], [false, 1, undefined]);
    assertEquals(dead.toJSON(), { hp: 1, name: "old" });
    assertEquals(next.toJSON(), { pos: { x: 1, y: 1 }, name: "new" });
  }
});

Deno.test("a limit refuses a write by name, and what is freed can be used again", () => {
  const { model, table } = reportingModel();
  const limits = { objects: 2, keys: 2, nesting: 2, valueBytes: 500, roomBytes: 800 };
  table.rules.limits = resolveLimits(limits);
  const text = "x".repeat(400);
  const a = model.create("a", { one: text }), b = model.create("b", { two: 1 });
  assertThrows(() => model.create("c"), RangeError, "limits.objects");
  assertThrows(() => a.set("three", 1), RangeError, "limits.keys");
  assertThrows(() => a.set("one", [[[]]]), RangeError, "nested at most 2");
  assertThrows(() => a.set("one", text + text), RangeError, "limits.valueBytes");
  assertThrows(() => b.set("two", text), RangeError, "limits.roomBytes");
  assertEquals(model.toJSON(), { a: { one: text }, b: { two: 1 } });
  model.destroy("a");
  model.create("c", { three: text });
  assertEquals(model.toJSON(), { b: { two: 1 }, c: { three: text } });
});

Deno.test("a key keeps its values as it goes from rare to common and back", () => {
  const model = new Model();
  const objects = Array.from({ length: 2000 }, (_, i) => model.create(`${i}`));
  const values = () => objects.map((object) => object.get("n"));
  for (let i = 1999; i >= 0; i--) objects[i].set("n", i);
  assertEquals(values(), objects.map((_, i) => i));
  objects.forEach((object, i) => i % 500 !== 499 && object.delete("n"));
  assertEquals(values(), objects.map((_, i) => i % 500 === 499 ? i : undefined));
});

Deno.test("no listener hears a write to a dead handle", () => {
  for (const model of both()) {
    const dead = model.create("orc", { hp: 1 });
    model.destroy("orc");
    const heard = record(model);
    dead.set("hp", 5);
    dead.set("name", "ghost");
    dead.delete("hp");
    dead.owner = 2;
    assertEquals(heard, []);
  }
});

Deno.test("a model's stamps wrap round before those of clients, and skip zero", () => {
  const { model, table } = reportingModel();
  table.editor.lastStamp = STAMP_SPAN - 2;
  for (const id of ["a", "b", "c"]) model.create(id);
  assertEquals([...table.byId.values()].map(({ stamp }) => stamp), [STAMP_SPAN - 1, 1, 2]);
});

Deno.test("an object with many keys keeps their order through deletions", () => {
  const keys = Array.from({ length: 100 }, (_, index) => `k${index}`);
  const object = new Model().create("o", Object.fromEntries(keys.map((key) => [key, 1])));
  for (const key of keys.slice(10, 90)) object.delete(key);
  object.set("k50", 2);
  assertEquals(Object.keys(object.toJSON()), [...keys.slice(0, 10), ...keys.slice(90), "k50"]);
});

Deno.test("Model can be subclassed, and a room's model is an instance of it", () => {
  class Arena extends Model {}
  const arena = new Arena();
  arena.create("orc");
  assertEquals([arena.size, arena instanceof Arena, arena instanceof Model], [1, true, true]);
  assertEquals(new Room().model instanceof Model, true);
});
