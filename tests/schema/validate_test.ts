import { assertEquals, assertThrows } from "@std/assert";
import { z } from "npm:zod@4.6.7";
import { Model } from "../../src/model/standalone.ts";
import { objectionTo } from "../../src/schema/codecs/validate.ts";
import { defineSchema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import { codecOf, type Type } from "../../src/schema/type.ts";

const verdict = (type: Type, value: unknown) =>
  objectionTo(codecOf(type), codecOf(type).check(value));
const name = t.string({ validate: z.string().min(2, "too short") });

Deno.test("a zod schema accepts a value, or says why and where not", () => {
  assertEquals([verdict(name, "ab"), verdict(name, "a")], [undefined, "too short"]);
  const bag = t.any({ validate: z.object({ items: z.array(z.number("not a number")) }) });
  assertEquals(verdict(bag, { items: [1, "2"] }), "not a number (at .items[1])");
});

Deno.test("validators inside lists, maps, records and optionals run too", () => {
  const type = t.map(t.list(t.record({ name: t.optional(name), age: t.int() })));
  assertEquals(verdict(type, { red: [{ age: 1 }, { name: "ab", age: 1 }] }), undefined);
  assertEquals(
    verdict(type, { red: [{ age: 1 }, { name: "a", age: 1 }] }),
    "too short (at .red[1].name)",
  );
});

Deno.test("a validator cannot change the value that it judges", () => {
  const codec = codecOf(t.bytes({ validate: z.instanceof(Uint8Array).refine((b) => b.fill(9)) }));
  const held = codec.check(Uint8Array.of(1));
  assertEquals([objectionTo(codec, held), held], [undefined, Uint8Array.of(1)]);
});

Deno.test("an asynchronous validator is an error, and leaves no unhandled rejection", () => {
  const type = t.int({ validate: { "~standard": { validate: () => Promise.reject("late") } } });
  assertThrows(() => verdict(type, 1), TypeError, "must be synchronous");
});

Deno.test("a model's own writes are not validated", () => {
  const model = new Model(defineSchema({ properties: { name } }));
  assertEquals(model.create("a", { name: "x" }).get("name"), "x");
});
