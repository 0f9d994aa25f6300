import { assertEquals, assertThrows } from "@std/assert";
import { Model } from "../../src/model/standalone.ts";
import { defineSchema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import { PropertySetter } from "../../src/view/property_setter.ts";

class Sprite {
  log: unknown[] = [];
  setMesh(mesh: string): void {
    this.log.push(mesh);
  }
}

const table = () =>
  new PropertySetter<Sprite>()
    .add("mesh", t.string(), "setMesh")
    .add("pos", t.vec2({ step: 0.5, writable: true }), (sprite, pos) => sprite.log.push(pos))
    .add("__proto__", (sprite, value) => sprite.log.push(value));

Deno.test("a value goes to its key's method or function, rounded by the setter's type", () => {
  const sprite = new Sprite(), setters = table();
  const results = [
    setters.set(sprite, "mesh", "orc"),
    setters.set(sprite, "pos", { x: 1.2, y: 1.3, z: 9 }),
    setters.set(sprite, "__proto__", null),
  ];
  assertEquals(results, [true, true, true]);
  assertEquals(sprite.log, ["orc", { x: 1, y: 1.5 }, null]);
});

Deno.test("an unknown key or a wrong value returns false and calls nothing", () => {
  const sprite = new Sprite();
  const cases = [["hp", 1], ["toString", 1], ["mesh", 7], ["pos", { x: 1 }], ["__proto__"]];
  for (const [key, value] of cases) assertEquals(table().set(sprite, key as string, value), false);
  assertEquals(sprite.log, []);
});

Deno.test("what a setter throws reaches the caller of set", () => {
  const setters = new PropertySetter<null>().add("a", t.int(), (_, digits) => (1).toFixed(digits));
  assertThrows(() => setters.set(null, "a", 999), RangeError);
  assertThrows(() => table().set({} as Sprite, "mesh", "orc"), TypeError, 'no method "setMesh"');
});

Deno.test("the typed entries of a table declare a schema", () => {
  const { properties } = table();
  assertEquals(Object.keys(properties), ["mesh", "pos"]);
  const object = new Model(defineSchema({ properties })).create("a", { pos: { x: 0.3, y: 0 } });
  assertEquals(object.get("pos"), { x: 0.5, y: 0 });
});

Deno.test("a mistaken entry is refused by name, and adds nothing", () => {
  const setters = table();
  const add = (...args: unknown[]) => () => Reflect.apply(setters.add, setters, args);
  assertThrows(add("mesh", "setMesh"), TypeError, '"mesh": it has one already');
  assertThrows(add(7, "setMesh"), TypeError, "a key is a string");
  assertThrows(add("hp"), TypeError, '"hp": expected a function or the name of a method');
  assertThrows(add("hp", t.int()), TypeError, "expected a function or the name of a method");
  assertThrows(add("hp", t.int, () => {}), TypeError, "call it");
  assertThrows(add("hp", t.int(), 5), TypeError, "received 5");
  assertEquals(setters.set(new Sprite(), "hp", 1), false);
  assertEquals(Object.keys(setters.properties), ["mesh", "pos"]);
});
