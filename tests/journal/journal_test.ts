import {
  assert,
  assertEquals,
  assertGreater,
  assertLess,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { PropwireError } from "../../src/base/errors.ts";
import { WRITE_INTERVAL } from "../../src/journal/journal.ts";
import { Recorder } from "../../src/journal/recorder.ts";
import { defineSchema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import { member, Rig, run } from "./harness.ts";
import { MemoryStore } from "./memory_store.ts";

const schema = defineSchema({
  properties: { hp: t.int(), name: t.string(), aim: t.vec2({ transient: true }) },
});

/** A room whose one object is stored. */
async function withOrc(): Promise<{ store: MemoryStore; rig: Rig }> {
  const store = new MemoryStore();
  const rig = await new Rig({ schema }).open(store);
  rig.model.create("orc", { hp: 1 });
  rig.tick();
  await rig.save();
  return { store, rig };
}

async function afterCrash(store: MemoryStore): Promise<unknown> {
  return (await run(store.copy(), { schema })).model.toJSON();
}

Deno.test("a room that never had an object or a member writes nothing", async () => {
  const store = new MemoryStore();
  const rig = await run(store, {}, async (rig) => {
    await rig.network.advance(5 * WRITE_INTERVAL);
    await rig.save();
  });
  assertEquals([store.writes, rig.journal.restored], [0, undefined]);
});

Deno.test("initial objects are stored, and stay destroyed once destroyed", async () => {
  const store = new MemoryStore();
  const start = (): Promise<Rig> => {
    const rig = new Rig({ schema });
    rig.model.create("door", { hp: 5 });
    rig.editor.commit();
    return rig.open(store);
  };
  const first = await start();
  await first.network.advance(WRITE_INTERVAL);
  assertEquals(await afterCrash(store), { door: { hp: 5 } });
  first.model.destroy("door");
  await first.journal.close();
  assertEquals((await start()).model.size, 0);
});

for (const ticks of [true, false]) {
  Deno.test(`a change ${ticks ? "in" : "outside"} a tick is stored within the interval, once`, async () => {
    const { store, rig } = await withOrc();
    for (let hp = 2; hp <= 30; hp++) {
      rig.model.set("orc", "hp", hp);
      if (ticks) rig.tick();
    }
    await rig.network.advance(WRITE_INTERVAL);
    assertEquals(await afterCrash(store), { orc: { hp: 30 } });
    await rig.network.advance(10 * WRITE_INTERVAL);
    assertEquals(store.writes, 2);
  });
}

Deno.test("a transient property causes no write, and is in none", async () => {
  const { store, rig } = await withOrc();
  rig.model.set("orc", "aim", { x: 1, y: 2 });
  rig.tick();
  await rig.save();
  assertEquals(store.writes, 1);
  await run(store, { schema }, ({ model }) => model.set("orc", "aim", { x: 3, y: 4 }));
  assertEquals((await run(store, {})).model.toJSON(), { orc: { hp: 1 } });
});

Deno.test("nothing is acknowledged before its write is over, and those who wait share one", async () => {
  const { store, rig } = await withOrc();
  const release = store.hold();
  for (let hp = 2; hp <= 20; hp++) {
    rig.model.set("orc", "hp", hp);
    rig.tick();
    rig.journal.hurry();
    await rig.network.advance(500);
  }
  assertEquals([store.writes, rig.acknowledged], [2, 1]);
  release();
  await rig.network.settle();
  assertEquals([store.writes, rig.acknowledged], [3, 3]);
  assertEquals(await afterCrash(store), { orc: { hp: 20 } });
});

Deno.test("a member's count of handled messages is stored with the changes they made", async () => {
  const { store, rig } = await withOrc();
  rig.journal.hurry();
  rig.model.set("orc", "hp", 7);
  rig.seat(member(1, { handled: 7 }));
  await rig.network.settle();
  const { model, journal } = await run(store.copy(), { schema });
  assertEquals([model.get("orc")!.get("hp"), journal.restored!.members[0].handled], [7, 7]);
});

Deno.test("a failed write is reported once, and nothing is written or acknowledged after it", async () => {
  const { store, rig } = await withOrc();
  store.gate = () => Promise.reject(new Error("the disk is full"));
  for (const hp of [2, 3]) {
    rig.model.set("orc", "hp", hp);
    rig.journal.hurry();
    await rig.network.advance(2 * WRITE_INTERVAL);
    store.gate = undefined;
  }
  store.lose();
  assertEquals(rig.network.pendingTimers, 0);
  await rig.journal.close();
  assertEquals(rig.failures.map(({ code, message }) => [code, message]), [
    ["store-failed", 'Cannot store the room "hall": the disk is full'],
  ]);
  assertEquals([store.writes, rig.acknowledged, store.isOpen], [2, 1, false]);
});

Deno.test("a write that ends after the room was lost is not acknowledged", async () => {
  const { store, rig } = await withOrc();
  const release = store.hold();
  rig.model.set("orc", "hp", 2);
  await rig.network.advance(WRITE_INTERVAL);
  store.lose();
  release();
  await rig.network.settle();
  assertEquals([store.writes, rig.acknowledged, rig.failures.length], [2, 1, 1]);
});

Deno.test("close waits for the write in flight, stores the rest and leaves no timer", async () => {
  const { store, rig } = await withOrc();
  const release = store.hold();
  rig.model.set("orc", "hp", 2);
  await rig.network.advance(WRITE_INTERVAL);
  rig.model.set("orc", "hp", 3);
  const closed = Promise.all([rig.journal.close(), rig.journal.close()]);
  await rig.network.settle();
  assertEquals([store.writes, store.isOpen], [2, true]);
  release();
  await closed;
  rig.journal.hurry();
  assertEquals([rig.network.pendingTimers, store.isOpen], [0, false]);
  assertEquals(await afterCrash(store), { orc: { hp: 3 } });
});

Deno.test("close rejects if the last write fails, and still closes the log", async () => {
  const { store, rig } = await withOrc();
  store.gate = () => Promise.reject(new Error("the disk is full"));
  rig.model.destroy("orc");
  const error = await assertRejects(() => rig.journal.close(), PropwireError);
  assertStringIncludes(error.message, "the disk is full");
  assertEquals(store.isOpen, false);
});

Deno.test("the log's size follows the state, as it changes and as it shrinks", async () => {
  const store = new MemoryStore();
  const rig = await new Rig({ schema }).open(store);
  const objects = Array.from({ length: 1000 }, (_, i) => rig.model.create(`o${i}`));
  async function rename(size: number): Promise<number> {
    for (const object of objects) object.set("name", `${store.writes % 10}`.repeat(size));
    rig.tick();
    await rig.save();
    return store.size;
  }
  const whole = await rename(300);
  for (let round = 0; round < 12; round++) assertLess(await rename(300), 4.5 * whole);
  while (store.records.length > 1) await rename(300);
  assertLess(await rename(1), whole / 10);
  while (await rename(300) > 1.01 * whole || store.records.length > 1);
  for (const { id } of objects.slice(10)) rig.model.destroy(id);
  rig.tick();
  await rig.save();
  assertLess(store.size, whole / 50);
});

Deno.test("a small change to a large room is a small write", async () => {
  const { store, rig } = await withOrc();
  for (let i = 0; i < 5000; i++) rig.model.create(`o${i}`, { hp: i });
  rig.tick();
  await rig.save();
  for (const hp of [-1, -2]) {
    rig.model.set("o4000", "hp", hp);
    rig.tick();
    await rig.save();
  }
  assertLess(store.records.at(-1)!.length, 60);
});

Deno.test("notes of keys that come and go are dropped, and do not pile up", () => {
  const rig = new Rig();
  const object = rig.model.create("orc");
  const recorder = new Recorder(rig.table, new Map());
  recorder.whole();
  let keys = 0;
  for (; keys < 100_000 && !recorder.behind; keys++) {
    object.set(`key${keys}`, 1);
    object.delete(`key${keys}`);
    recorder.collect();
    rig.editor.commit();
  }
  assert(recorder.behind);
  assertGreater(keys, 1000);
  assertLess(keys, 5000);
});
