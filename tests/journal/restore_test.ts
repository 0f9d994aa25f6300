import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import { PropwireError } from "../../src/base/errors.ts";
import { STAMP_SPAN } from "../../src/model/stamps.ts";
import { defineSchema, type NamedTypes, type Schema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import { member, Rig, type RigOptions, run } from "./harness.ts";
import { MemoryStore } from "./memory_store.ts";
import { objectsOf, SAMPLE_MEMBER, SAMPLE_OBJECTS, SAMPLE_SCHEMA, writeSample } from "./sample.ts";

const schemaOf = (properties: NamedTypes): Schema => defineSchema({ properties });

async function stored(
  objects: Record<string, Record<string, unknown>>,
  schema?: Schema,
): Promise<MemoryStore> {
  const store = new MemoryStore();
  await run(store, { schema }, ({ model }) => {
    for (const [id, props] of Object.entries(objects)) model.create(id, props);
  });
  return store;
}

async function opened(store: MemoryStore, options: RigOptions = {}): Promise<unknown> {
  return (await run(store, options)).model.toJSON();
}

async function assertRefused(store: MemoryStore, options: RigOptions, text: string): Promise<void> {
  const { writes } = store;
  const rig = new Rig(options);
  rig.model.create("initial");
  const error = await assertRejects(() => rig.open(store), PropwireError, text);
  assertEquals(
    [error.code, store.writes, store.isOpen, rig.network.pendingTimers, rig.model.toJSON()],
    ["store-failed", writes, false, 0, { initial: {} }],
  );
}

async function sample(): Promise<MemoryStore> {
  const store = new MemoryStore();
  await run(store, { schema: SAMPLE_SCHEMA }, writeSample);
  return store;
}

Deno.test("every type of value, owners, zones and members survive restarts", async () => {
  const store = await sample();
  for (let restart = 0; restart < 2; restart++) {
    const rig = await run(store, { schema: SAMPLE_SCHEMA });
    assertEquals(objectsOf(rig), SAMPLE_OBJECTS);
    assertEquals(rig.journal.restored, { lastMemberId: 5, locked: true, members: [SAMPLE_MEMBER] });
    assertEquals([...rig.editor.ownedBy(2)].map(({ id }) => id), ["all"]);
  }
});

Deno.test("stored objects replace the initial ones, whose handles live on if their ids do", async () => {
  const rig = new Rig();
  const extra = rig.model.create("extra");
  const door = rig.model.create("door", { open: false, paint: "red" }, { zone: "hall" });
  const seen: unknown[] = [];
  rig.model.addListener({ objectDestroyed: () => seen.push(rig.model.toJSON()) });
  const objects = { door: { open: true }, orc: { hp: 1 } };
  const store = await stored(objects);
  await rig.open(store);
  assertEquals(seen, [objects]);
  assertEquals([extra.alive, door.alive, door.toJSON()], [false, true, objects.door]);
  assertEquals(rig.objects, (await run(store.copy(), {})).objects);
});

Deno.test("stamps that were given out but never stored are not given out again", async () => {
  const store = new MemoryStore();
  await run(store, {}, (rig) => {
    rig.editor.lastStamp = STAMP_SPAN - 5;
    rig.model.create("orc");
  });
  const stamps = new Set<number>();
  for (const seed of [1, 2, 3]) {
    const { model, table } = await new Rig({ seed }).open(store.copy());
    for (let i = 0; i < 100; i++) stamps.add(table.byId.get(model.create(`o${i}`).id)!.stamp);
  }
  assertEquals(stamps.size, 300);
  assert([...stamps].every((stamp) => stamp > 1_000_000 && stamp < STAMP_SPAN / 2));
});

Deno.test("a room opens whole under lower limits, which then hold", async () => {
  const objects = { first: { a: "x".repeat(100), b: [[1]] }, second: { long: 1 } };
  const limits = { objects: 1, keys: 1, roomBytes: 1, valueBytes: 16, idLength: 1, nesting: 1 };
  const { model } = await run(await stored(objects), { limits });
  assertEquals(model.toJSON(), objects);
  assertThrows(() => model.create("c"), RangeError, "limits.objects is 1");
});

Deno.test("a key that is no longer declared is kept until its object is destroyed", async () => {
  const wide = schemaOf({ hp: t.int(), pos: t.vec2() });
  const narrow = schemaOf({ hp: t.int(), mana: t.int() });
  const pos = { x: 1, y: 2 };
  const store = await stored({ a: { hp: 1, pos }, b: { hp: 2, pos }, c: { pos } }, wide);
  await run(store, { schema: narrow }, async (rig) => {
    assertEquals(rig.model.toJSON(), { a: { hp: 1 }, b: { hp: 2 }, c: {} });
    rig.model.destroy("a");
    await rig.save();
    rig.model.destroy("b");
    rig.tick();
    rig.model.create("b");
  });
  const expected = { b: {}, c: { pos } };
  assertEquals(await opened(store.copy(), { schema: wide }), expected);
  await run(store, { schema: narrow });
  assertEquals(store.records.length, 1);
  assertEquals(await opened(store, { schema: wide }), expected);
});

Deno.test("a changed type takes the values that fit it, to and from no schema too", async () => {
  const orc = { hp: 7, state: "run", pos: { x: 1.5, y: 2 }, skin: Uint8Array.of(1) };
  const store = await stored({ orc });
  for (
    const schema of [
      schemaOf({ hp: t.int(), state: t.enum(["idle", "run"]), pos: t.vec2(), skin: t.bytes() }),
      schemaOf({
        skin: t.any(),
        pos: t.vec2({ step: 0.5 }),
        state: t.enum(["run", "fly"]),
        hp: t.float32({ max: 7 }),
      }),
      undefined,
    ]
  ) assertEquals(await opened(store, { schema }), { orc });
});

Deno.test("a value that no longer fits stops the open, naming object and key", async () => {
  const store = await stored({ elf: { hp: 1 }, orc: { hp: 140, path: [{ x: 1, y: 2, z: 3 }] } });
  await assertRefused(
    store,
    { schema: schemaOf({ hp: t.int({ min: 0, max: 100 }) }) },
    'the stored "hp" of "orc" no longer fits its type: expected an integer from 0 to 100, ' +
      "received 140. Give the room a migrate function",
  );
  await assertRefused(store, { schema: schemaOf({ path: t.list(t.vec2()) }) }, 'the field "z"');
});

Deno.test("migrate converts or unsets just the values that do not fit, once", async () => {
  const store = await stored({ a: { hp: "7" }, b: { hp: 8 }, c: { hp: null } });
  const schema = schemaOf({ hp: t.int() });
  const asked: unknown[] = [];
  const migrate: RigOptions["migrate"] = (stored) => {
    asked.push(stored);
    return stored.value === null ? undefined : Number(stored.value);
  };
  const expected = { a: { hp: 7 }, b: { hp: 8 }, c: {} };
  assertEquals(await opened(store, { schema, migrate }), expected);
  assertEquals(asked, [{ id: "a", key: "hp", value: "7" }, { id: "c", key: "hp", value: null }]);
  assertEquals(await opened(store, { schema }), expected);
});

Deno.test("a migrate that throws, is async or gives a misfit stops the open", async () => {
  const store = await stored({ orc: { hp: "7" } });
  const schema = schemaOf({ hp: t.int() });
  const failed = 'migrate failed for the stored "hp" of "orc": ';
  await assertRefused(store, { schema, migrate: () => JSON.parse("") }, failed);
  await assertRefused(store, { schema, migrate: () => 0.5 }, `${failed}expected a safe integer`);
  const migrate = (): unknown => Promise.reject(new Error("late"));
  await assertRefused(store, { schema, migrate }, `${failed}it returned a promise`);
});

Deno.test("any changed byte, cut record or missing record stops the open", async () => {
  const [first, second] = (await sample()).records;
  const logs = [[second], [first, first], [first, second, second]];
  for (let at = 0; at < second.length; at++) {
    logs.push([first, second.with(at, second[at] ^ 1 << at % 8)], [first, second.slice(0, at)]);
  }
  for (const records of logs) await assertRefused(new MemoryStore(records), {}, "is damaged");
});

Deno.test("a newer format is told from damage", async () => {
  const record = Buffer.from((await sample()).records[0]);
  record[3] = 3;
  record.writeUInt32LE(crc32(record.subarray(0, -4)), record.length - 4);
  await assertRefused(new MemoryStore([record]), {}, "format version 3, and this release reads");
});

Deno.test("auth is stored as far as it is plain data", async () => {
  class User {
    name = "orc";
    since = new Date(0);
    list: unknown[] = [undefined, NaN, this];
    self = this;
    greet = (): void => {};
  }
  const unreadable = Object.defineProperty({ ok: true }, "banned", {
    enumerable: true,
    get: () => JSON.parse(""),
  });
  const cases = [
    [true, true],
    [new User(), { name: "orc", since: "1970-01-01T00:00:00.000Z", list: [null, NaN, null] }],
    [{ key: Uint8Array.of(1), text: "\ud800" }, { key: Uint8Array.of(1), text: "\ufffd" }],
    [() => {}, undefined],
    [unreadable, undefined],
    [new Array(200_000), undefined],
  ];
  const store = new MemoryStore();
  await run(store, {}, (rig) => cases.forEach(([auth], i) => rig.seat(member(i + 1, { auth }))));
  const { members } = (await run(store, {})).journal.restored!;
  assertEquals(members.map(({ auth }) => auth), cases.map(([, expected]) => expected));
  assert(!Object.isFrozen(members[1].auth));
});
