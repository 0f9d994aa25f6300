import { assertEquals, assertThrows } from "@std/assert";
import { heldEntries, keysOf, valuesOf } from "../../src/schema/values/held.ts";

// V8 tells how it stores an object only under a flag, and so in a process of its own.
const program = `
  import { defineSchema, Model, t } from ${JSON.stringify(import.meta.resolve("../../mod.ts"))};
  const sameClass = new Function("a", "b", "return %HaveSameMap(a, b)");
  const properties = { exact: t.map(t.int()), rounded: t.map(t.float64({ step: 0.3 })) };
  const object = new Model(defineSchema({ properties })).create("board");
  console.log(JSON.stringify(Object.keys(properties).map((key) => {
    const make = () => Object.fromEntries(Array.from({ length: 200 }, (_, n) => [key + n, 1]));
    const before = make();
    object.set(key, make());
    const held = object.get(key);
    return [sameClass(before, make()), held instanceof Object, held[key + 199]];
  })));
`;

// Rebuilding them took seconds for 1,000 keys.
Deno.test("holding a large map leaves the hidden classes of the one given alone", async () => {
  const args = ["eval", "--no-config", "--ext=js", "--v8-flags=--allow-natives-syntax", program];
  const { stdout } = await new Deno.Command(Deno.execPath(), { args, stderr: "inherit" }).output();
  assertEquals(JSON.parse(new TextDecoder().decode(stdout)), [[true, true, 1], [true, true, 0.9]]);
});

Deno.test("a decoded map of thousands has its keys in the engine's order, and none twice", () => {
  const names = Array.from({ length: 1100 }, (_, n) => `k${n}`);
  const numbers = names.map((_, n) => `${n * 7}`);
  const orders = [
    [...names, "__proto__"],
    [...numbers, "a"],
    numbers.toReversed(),
    ["a", ...numbers],
  ];
  for (const keys of orders) {
    const held = heldEntries(keys.length, (i) => keys[i], (i) => i);
    const expected = Object.fromEntries(keys.map((key, i) => [key, i]));
    assertEquals([keysOf(held), valuesOf(held)], [Object.keys(expected), Object.values(expected)]);
    assertEquals(Object.entries(held), Object.entries(expected));
    assertEquals([Object.getPrototypeOf(held) === Object.prototype, Object.isFrozen(held)], [
      true,
      true,
    ]);
    assertThrows(() => heldEntries(2000, (i) => keys[i % keys.length], () => 0), Error, "twice");
  }
});
