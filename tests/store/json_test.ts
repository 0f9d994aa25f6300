import { assertEquals, assertRejects, assertStringIncludes, assertThrows } from "@std/assert";
import { Buffer } from "node:buffer";
import { PropwireError } from "../../src/base/errors.ts";
import { Model } from "../../src/model/standalone.ts";
import { defineSchema, type Schema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import { exportRoom, importRoom, loadObjects } from "../../src/store/json.ts";
import { decodeText, parseJsonFile, parseJsonText } from "../../src/store/json_file.ts";
import { run } from "../journal/harness.ts";
import { MemoryStore } from "../journal/memory_store.ts";
import { objectsOf, SAMPLE_OBJECTS, SAMPLE_SCHEMA, writeSample } from "../journal/sample.ts";

const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text);
const schema: Schema = defineSchema({
  properties: { hp: t.int({ max: 100 }), pos: t.vec2(), aim: t.int({ transient: true }) },
});

async function exportedSample(): Promise<string> {
  const store = new MemoryStore();
  await run(store, { schema: SAMPLE_SCHEMA }, writeSample);
  return exportRoom(store, "hall");
}

Deno.test("a room goes to JSON and back with nothing lost, whatever the schema declares", async () => {
  const text = await exportedSample();
  for (const given of [undefined, SAMPLE_SCHEMA, schema]) {
    const store = new MemoryStore();
    assertEquals(await importRoom(store, "hall", utf8(text), { schema: given }), 3);
    assertEquals(await exportRoom(store, "hall"), text);
    const rig = await run(store, { schema: SAMPLE_SCHEMA });
    assertEquals(objectsOf(rig), SAMPLE_OBJECTS);
    assertEquals(rig.journal.restored, { lastMemberId: 5, locked: true, members: [] });
  }
});

Deno.test("an export loads into a model, also after another tool has rewritten it", async () => {
  const model = new Model(SAMPLE_SCHEMA);
  const rewritten = JSON.stringify(JSON.parse(await exportedSample()), null, "\t");
  assertEquals(loadObjects(model, utf8(rewritten)), 3);
  assertEquals(objectsOf({ model }), SAMPLE_OBJECTS);
});

Deno.test("what model.toJSON gives loads too", () => {
  const objects = { propwire: { hp: 1 }, objects: {}, ["__proto__"]: { $bytes: [null, "é"] } };
  const model = new Model();
  loadObjects(model, utf8(JSON.stringify(objects)));
  assertEquals(model.toJSON(), objects);
});

Deno.test("an import replaces a room only if told to, and member ids count on", async () => {
  const store = new MemoryStore();
  const owned = utf8('{ "propwire": 1, "objects": [{ "id": "a", "owner": 9 }] }');
  await importRoom(store, "hall", owned);
  const file = utf8('{ "b": { "hp": 1, "aim": 2 } }');
  await assertRejects(() => importRoom(store, "hall", file), PropwireError, "that room already");
  await importRoom(store, "hall", file, { replace: true, schema });
  const { model, journal } = await run(store, {});
  assertEquals([model.toJSON(), journal.restored!.lastMemberId], [{ b: { hp: 1 } }, 9]);
});

Deno.test("a room that is missing or damaged is not exported, and can be imported", async () => {
  await assertRejects(() => exportRoom(new MemoryStore(), "hall"), PropwireError, "no such room");
  const store = new MemoryStore([utf8("rubbish")]);
  await assertRejects(() => exportRoom(store, "hall"), PropwireError, "damaged");
  assertEquals(store.isOpen, false);
  await importRoom(store, "hall", utf8('{ "orc": {} }'), { replace: true });
  assertStringIncludes(await exportRoom(store, "hall"), '{ "id": "orc", "props": {} }');
});

Deno.test("a mistake names the object and key, and nothing is imported or loaded", async () => {
  const short = (props: string): string => `{ "elf": { "hp": 1 }, "orc": ${props} }`;
  const long = (rest: string): string => `{ "propwire": 1, "objects": [{ "id": "elf" }, ${rest}] }`;
  for (
    const [text, expected] of [
      [short('{ "hp": 140 }'), '"hp" on "orc": expected a safe integer of at most 100'],
      [short('{ "hpp": 1 }'), '"hpp" on "orc": the schema has no such property'],
      [short('{ "pos": { "x": 1, "y": 2, "z": 3 } }'), '"pos" on "orc": its type has no place'],
      [short('{ "hp": [{ "$bytes": "a!b" }] }'), '"hp" on "orc": expected "$bytes" to be base64'],
      [short('{ "hp": { "$bigint": 1 } }'), '"hp" on "orc": expected "$bigint"'],
      [short('{ "hp": { "$number": "nan" } }'), '"hp" on "orc": expected "$number"'],
      [short("7"), 'Cannot load "orc": expected an object of properties'],
      [long('{ "id": "elf" }'), 'Object number 2 has the id "elf" again'],
      [long('{ "id": 7 }'), "Object number 2: Cannot use 7 as an id"],
      [long('{ "id": "orc", "hp": 1 }'), 'Object number 2 cannot have "hp"'],
      [long('{ "id": "orc", "owner": 0 }'), '"orc" expected owner to be a member\'s id'],
      ['{ "propwire": 1, "object": [] }', 'no option "object"'],
      ['{ "propwire": 1 }', 'no "objects"'],
      ['{ "propwire": 1, "types": { "hp": "integer" }, "objects": [] }', "at types.hp"],
      ['{ "propwire": 2, "things": [] }', "format version 2"],
      ["[]", "Expected a file of objects by id"],
      ["[1, 2]", 'wrap it: { "file": { "data": … } }'],
      ['{ "version": 3, "layers": [] }', 'wrap it: { "file": { "data": … } }'],
      ['{ "type": "FeatureCollection", "features": [] }', "GeoJSON, not objects by id"],
      ['{ "type": "Feature", "geometry": {}, "properties": {} }', '{ "map": { "geojson": … } }'],
      ['{ "coordinates": [1, 2], "type": "Point" }', '{ "map": { "geojson": … } }'],
    ]
  ) {
    const store = new MemoryStore();
    await assertRejects(() => importRoom(store, "hall", utf8(text), { schema }), Error, expected);
    const model = new Model(schema);
    assertThrows(() => loadObjects(model, utf8(text)), Error, expected);
    assertEquals([store.writes, model.size], [0, 0]);
  }
});

Deno.test("files saved by Windows editors read like clean ones", () => {
  const clean = '{\n  "é😀": { "hp": 1 }\n}\n';
  for (const mark of ["", "\ufeff"]) {
    for (const end of ["\n", "\r\n", "\r"]) {
      const text = mark + clean.replaceAll("\n", end);
      const wide = (): Buffer => Buffer.from(text, "utf16le");
      for (const bytes of [utf8(text), wide(), wide().swap16()]) {
        assertEquals(decodeText(bytes), clean);
      }
    }
  }
});

Deno.test("a file in another encoding is refused, with the line", () => {
  const latin = Buffer.from('{\r\n"a": 1,\r\n"café": 2 }', "latin1");
  assertThrows(() => decodeText(latin), SyntaxError, "Line 3, column 5: the file is not valid");
  const cut = Buffer.from("{\n}", "utf16le").subarray(0, 5);
  assertThrows(() => decodeText(cut), SyntaxError, "Line 2, column 1");
  assertThrows(() => decodeText(Uint8Array.of(255, 254, 0, 0, 49, 0, 0, 0)), SyntaxError, "UTF-32");
});

Deno.test("a mistake in the JSON names its line", () => {
  for (
    const [text, expected] of [
      ['{ "a": 1,\r\n  "\\u0061": 2 }', 'Line 2, column 3: "a" appears twice'],
      ['{\n"a": 1,,\n}', 'Line 2, column 8: expected a key in double quotes, found ","'],
      ["/* a\nb */ [,]", 'Line 2, column 7: expected a value, found ","'],
      ["{}\n/* note", "Line 2, column 1: this comment has no end"],
      ["// note\n", "Line 2, column 1: expected a value, but the file ends"],
      ['{ "a" 1 }', 'Line 1, column 7: expected ":"'],
      ['["a\tb"]', "Line 1, column 4: write this control character as"],
      ['{\n"a": 1\n"b": 2 }', 'Line 3, column 1: expected "," or "}"'],
      ["{\n# note\n}", "A comment in a file starts with //"],
      [
        "[\n\nNaN]",
        'Line 3, column 1: expected a value, found "NaN". Write such a number as',
      ],
      ['["C:\\Users"]', "Line 1, column 5: this is no escape"],
      ['["a\n"]', "Line 1, column 2: this text has no end quote"],
      ["[9007199254740993]", "more digits than a number holds"],
      ["[1e999]", "too large"],
      ["{}\n{}", "Line 2, column 1: expected the end of the file"],
      ["", "Line 1, column 1: expected a value, but the file ends"],
      ["[".repeat(100_000), "nested more than"],
    ]
  ) assertThrows(() => parseJsonFile(utf8(text)), SyntaxError, expected);
});

Deno.test("the parser agrees with JSON.parse on every small change to a file", () => {
  const text = '{"a": [1, -0.5e+2, true, null, {}], "__proto__": {"x\\n\\u00e9": false}}';
  const outcome = (parse: () => unknown): unknown => {
    try {
      return parse();
    } catch (error) {
      return (error as Error).name;
    }
  };
  for (let at = 0; at < text.length; at++) {
    for (const char of ["", ...' \t"\\,:{}[]0-.e']) {
      for (const removed of [0, 1]) {
        const changed = text.slice(0, at) + char + text.slice(at + removed);
        const expected = outcome(() => JSON.parse(changed));
        assertEquals(outcome(() => parseJsonText(changed)), expected, changed);
        if (/,\s*[\]}]/.test(changed)) continue;
        assertEquals(outcome(() => parseJsonFile(utf8(changed))), expected, changed);
      }
    }
  }
});

/** The objects that a file gives, by loading it and by importing it. */
function readers(text: string, schema?: Schema): (() => Promise<unknown>)[] {
  return [
    async () => {
      const model = new Model(schema);
      loadObjects(model, utf8(text));
      return await model.toJSON();
    },
    async () => {
      const store = new MemoryStore();
      await importRoom(store, "hall", utf8(text), { schema });
      return (await run(store, { schema })).model.toJSON();
    },
  ];
}

const typed = (type: unknown, v: unknown): string =>
  JSON.stringify({ propwire: 1, types: { v: type }, objects: [{ id: "o", props: { v } }] });
const declaring = (v: Schema["properties"][string]): Schema => defineSchema({ properties: { v } });

Deno.test("a file may have comments and trailing commas", async () => {
  const text = '// a\r{ /* "b": {\n */ "o": { "v": ["//", "/* c */",], }, // d\r\n} // e';
  for (const read of readers(text)) assertEquals(await read(), { o: { v: ["//", "/* c */"] } });
});

Deno.test("an integer whose digits would change is refused, with ways to write it", async () => {
  for (const digits of ["76561197960287936", "76561197960287937", "-1152921504606846976"]) {
    const file = (json: string): string => `{ "o": {\n"v": [{ "id": ${json} }] } }`;
    const tagged = `{ "$bigint": "${digits}" }`;
    for (const read of readers(file(digits))) {
      const { message } = await assertRejects(read, SyntaxError, "Line 2");
      assertStringIncludes(message, `${tagged}, or as ${digits}.0`);
    }
    for (const [json, id] of [[tagged, BigInt(digits)], [`${digits}.0`, Number(digits)]] as const) {
      for (const read of readers(file(json))) assertEquals(await read(), { o: { v: [{ id }] } });
    }
  }
});

Deno.test("every large number that an export writes is read back", async () => {
  const powers = Array.from({ length: 40 }, (_, i) => 2 ** (50 + i));
  const v = powers.flatMap((power) => [power, -power, power * 1.1, Math.round(power / 3)]);
  const store = new MemoryStore();
  await run(store, {}, ({ model }) => void model.create("o", { v }));
  const text = await exportRoom(store, "hall");
  assertStringIncludes(text, " 1152921504606847000,");
  for (const read of readers(text)) assertEquals(await read(), { o: { v } });
  assertEquals(parseJsonText(`1${"0".repeat(22)}`), 1e22);
});

Deno.test("the schema's type wins over the file's", async () => {
  const stepped = { type: "float64", step: 1 };
  for (
    const [written, declared, v] of [
      [stepped, t.float64(), 1.25],
      ["float32", t.float64(), 0.1],
      ["angle", t.float64(), 100.5],
      [{ type: "int", min: 5, max: 6 }, t.int(), 7],
      [{ type: "string", maxLength: 1 }, t.string(), "long"],
      [{ type: "enum", values: ["a"] }, t.string(), "b"],
      ["vec2", t.vec3(), { x: 1, y: 2, z: 3 }],
      [{ type: "map", of: { type: "list", of: stepped } }, t.any(), { a: [1.25] }],
      [{ type: "int", transient: true, writable: true }, t.int(), 1],
    ] as const
  ) {
    for (const read of readers(typed(written, v), declaring(declared))) {
      assertEquals(await read(), { o: { v } });
    }
  }
});

Deno.test("what a file calls private is refused unless the schema hides it", async () => {
  const text = typed({ type: "int", private: true }, 1);
  for (const read of [undefined, schema, declaring(t.int())].flatMap((s) => readers(text, s))) {
    await assertRejects(read, TypeError, '"v" private, which only a schema can do');
  }
  for (const read of readers(text, declaring(t.int({ private: true })))) {
    assertEquals(await read(), { o: { v: 1 } });
  }
});

Deno.test("what a file gives an audience is refused unless the schema hides it", async () => {
  const audience = { role: "coach" }, text = typed({ type: "int", audience }, 1);
  for (const read of [undefined, declaring(t.int())].flatMap((s) => readers(text, s))) {
    await assertRejects(read, TypeError, '"v" an audience, which only a schema can do');
  }
  for (const read of readers(text, declaring(t.int({ audience })))) {
    assertEquals(await read(), { o: { v: 1 } });
  }
});

Deno.test("what a file calls transient never reaches a store, without a schema", async () => {
  const [load, imported] = readers(typed({ type: "int", transient: true }, 1));
  await assertRejects(load, TypeError, '"v" transient, which only a schema can do');
  assertEquals(await imported(), { o: {} });
});
