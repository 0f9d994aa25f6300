import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { Model } from "../../src/model/standalone.ts";
import { catalogOf, firstDifference, parseCatalog } from "../../src/schema/catalog.ts";
import { schemaFromJson } from "../../src/schema/parsing/json.ts";
import { defineSchema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import type { Type } from "../../src/schema/type.ts";

const schema = defineSchema({
  properties: {
    hp: t.int({ min: 0, max: 100, writable: true }),
    hand: t.list(t.enum(["a", "b"]), { private: true, maxLength: 5 }),
    gear: t.record({ name: t.string(), at: t.optional(t.vec2({ step: 0.5 })) }),
  },
  events: { chat: t.string() },
  requests: { roll: { input: t.int(), output: t.map(t.any()) } },
});

Deno.test("a schema file declares what the same calls of t do", () => {
  const fromFile = schemaFromJson({
    properties: {
      hp: { type: "int", max: 100, min: 0, writable: true },
      hand: { type: "list", of: { type: "enum", values: ["a", "b"] }, private: true, maxLength: 5 },
      gear: {
        type: "record",
        fields: { name: "string", at: { type: "optional", of: { type: "vec2", step: 0.5 } } },
      },
    },
    events: { chat: "string" },
    requests: { roll: { input: "int", output: { type: "map", of: "any" } } },
  });
  assertEquals(catalogOf(fromFile).describe(), catalogOf(schema).describe());
});

Deno.test("a schema survives being described as JSON, flags and order included", () => {
  const parsed = parseCatalog(JSON.parse(JSON.stringify(catalogOf(schema).describe())));
  const flags = [...parsed.properties].map(([key, codec]) => [key, codec.writable, codec.private]);
  assertEquals(flags, [["hp", true, false], ["hand", false, true], ["gear", false, false]]);
  assertEquals(firstDifference(catalogOf(schema), parsed), undefined);
  assertEquals(parseCatalog(catalogOf(undefined).describe()).open, true);
});

Deno.test("a mistake in a schema file is a TypeError that names its place", () => {
  let deep: unknown = "int";
  for (let i = 0; i < 10_000; i++) deep = { type: "list", of: deep };
  const hp = (type: unknown) => ({ properties: { hp: type } });
  const cases: [unknown, string][] = [
    [null, "A schema must be an object"],
    [{ hp: "int" }, 'cannot have "hp"; use only properties, events, requests'],
    [{ properties: 3 }, "at properties: expected an object"],
    [{ properties: [["a", "int"], ["a", "int"]] }, '"a" is declared twice'],
    [hp("integer"), 'at properties.hp: expected "type" to be one of bool,'],
    [hp("constructor"), 'received "constructor"'],
    [hp(7), "at properties.hp: expected a type"],
    [hp({ type: "int", mni: 0 }), 'cannot have "mni"'],
    [hp({ type: "int", min: "0" }), '"min" of t.int must be a finite number'],
    [hp({ type: "int", min: 2, max: 1 }), "No value of this type"],
    [hp({ type: "int", private: 1 }), "true or false"],
    [hp({ type: "int", validate: "x > 0" }), "Standard Schema"],
    [hp({ type: "vec2", step: 0 }), "from 1e-15 to 1e15"],
    [hp("list"), "at properties.hp.of: expected a type"],
    [hp("enum"), 'needs "values"'],
    [hp({ type: "enum", values: ["a", "a"] }), "different strings"],
    [hp({ type: "record", fields: { "a b": "nope" } }), 'properties.hp.fields["a b"]'],
    [hp({ type: "list", of: { type: "int", private: true } }), '"private" has no effect'],
    [hp(deep), "nested more than 32 deep"],
    [{ events: { chat: { type: "string", writable: true } } }, "at events.chat: "],
    [{ requests: { roll: { input: "int" } } }, "at requests.roll.output: "],
  ];
  for (const [json, message] of cases) assertThrows(() => schemaFromJson(json), TypeError, message);
});

Deno.test("a mistake in a call of t or defineSchema says what to do", () => {
  const cases: [() => unknown, string][] = [
    [() => defineSchema({ properties: { hp: t.int as never } }), "properties.hp: expected a type"],
    [() => t.list(t.int as never), "call it"],
    [() => t.record({ a: "int" as never }), 'the field "a"'],
    [() => t.float32({ step: 1 } as never), 'cannot have "step"'],
    [() => t.int({ min: 0.5 }), "a safe integer"],
    [() => t.string({ maxLength: -1 }), "an integer of 0 or more"],
    [() => t.float64({ step: 1, min: 0.2, max: 0.8 }), "widen min and max"],
    [() => t.enum([]), "one or more"],
    [() => t.optional(t.optional(t.int())), "optional already"],
    [() => new Model({ properties: {}, events: {}, requests: {} }), "made by defineSchema()"],
  ];
  for (const [action, message] of cases) assertThrows(action, Error, message);
});

Deno.test("a client may declare less than its room, with other flags, or nothing", () => {
  const room = catalogOf(schema);
  const less = defineSchema({ properties: { hp: t.int({ max: 100, min: 0, transient: true }) } });
  assertEquals(firstDifference(catalogOf(less), room), undefined);
  assertEquals(firstDifference(catalogOf(undefined), room), undefined);
  const untyped = catalogOf(defineSchema({ properties: { hp: t.any() } }));
  assertEquals(firstDifference(untyped, catalogOf(undefined)), undefined);
});

Deno.test("the first name that a room lacks or types differently is named", () => {
  const roll = (input: Type, output: Type) => ({ requests: { roll: { input, output } } });
  const gear = t.record({ at: t.optional(t.vec2({ step: 0.5 })), name: t.string() });
  const cases: [object, string][] = [
    [{ properties: { mana: t.int(), hp: t.bool() } }, 'does not declare the property "mana"'],
    [{ properties: { hp: t.int() } }, 'as {"type":"int"}, but the room as {"type":"int","min":0'],
    [{ properties: { gear } }, 'the property "gear"'],
    [{ events: { chat: t.ref() } }, 'the event "chat"'],
    [{ requests: { flip: { input: t.int(), output: t.int() } } }, 'declare the request "flip"'],
    [roll(t.bool(), t.int()), 'the input of the request "roll"'],
    [roll(t.int(), t.int()), 'the output of the request "roll"'],
  ];
  for (const [definition, message] of cases) {
    const found = firstDifference(catalogOf(defineSchema(definition)), catalogOf(schema));
    assertStringIncludes(found ?? "", message);
  }
});

Deno.test("a bad audience is refused, from a program and from a file", () => {
  const inFile = (audience: unknown) => () =>
    schemaFromJson({ properties: { hp: { type: "int", audience } } });
  assertThrows(() => t.int({ audience: {} }), TypeError, "must name a tag");
  assertThrows(() => t.int({ audience: "team", private: true }), TypeError, "must be left out");
  assertThrows(inFile({}), TypeError, "at properties.hp: An audience of t.int");
  assertThrows(
    inFile("team"),
    TypeError,
    'at properties.hp: the audience "team" names no property',
  );
});
