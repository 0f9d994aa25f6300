import { assert, assertEquals, assertGreater, assertLess, assertRejects } from "@std/assert";
import { PropwireError } from "../../src/base/errors.ts";
import { versionOf } from "../../src/journal/envelope.ts";
import { readImage } from "../../src/journal/image.ts";
import { encodeRecord } from "../../src/journal/record.ts";
import { Collection } from "../../src/schema/items/collection.ts";
import { defineSchema, type Schema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import { member, Rig, run } from "./harness.ts";
import { MemoryStore } from "./memory_store.ts";

const range = (count: number): number[] => Array.from({ length: count }, (_, n) => n);
const mapOf = (count: number, value = (n: number): unknown => n): Record<string, unknown> =>
  Object.fromEntries(range(count).map((n) => [`name ${n}`, value(n)]));

const versions = ({ records }: MemoryStore): number[] => [...new Set(records.map(versionOf))];

/** As text, in which the order of a map's entries counts. */
const textOf = ({ model }: Rig): string =>
  JSON.stringify([...model].map((object) => [object.id, Object.entries(object.toJSON()).sort()]));

async function assertSurvivesCrash(rig: Rig, store: MemoryStore, schema?: Schema, note?: string) {
  assertEquals(textOf(await run(store.copy(), { schema })), textOf(rig), note);
}

/** A stored room with one object, and a way to learn how many bytes a change appends. */
async function roomWith(props: Record<string, unknown>, schema?: Schema) {
  const store = new MemoryStore(), rig = await new Rig({ schema }).open(store);
  const object = rig.model.create("board", props);
  rig.tick();
  await rig.save();
  const bytesOf = async (change: () => unknown): Promise<number> => {
    const { writes } = store;
    change();
    await rig.save();
    return store.writes === writes ? 0 : store.records.at(-1)!.length;
  };
  return { store, rig, object, bytesOf };
}

Deno.test("an item write stores the edit, whether or not a tick has ended", async () => {
  const { store, rig, object, bytesOf } = await roomWith({ map: mapOf(5000), list: range(5000) });
  for (const ticks of [false, true]) {
    for (
      const write of [
        () => object.setItem("map", "name 7", { ticks }),
        () => object.setItem("map", "name 8", +ticks),
        () => object.setItem("map", `new ${ticks}`, 1),
        () => object.deleteItem("map", `name ${+ticks}`),
        () => object.setItem("list", 9, `${ticks}`),
        () => object.pushItem("list", 1),
        // Twice the same bytes, and twice the effect.
        () => object.deleteItem("list", 0),
        () => object.deleteItem("list", 0),
      ]
    ) {
      const bytes = await bytesOf(() => (write(), ticks && rig.tick()));
      assert(bytes > 0 && bytes < 64, `${write} stored ${bytes} bytes`);
    }
    await assertSurvivesCrash(rig, store);
  }
});

Deno.test("storing an item write does not build its collection", async () => {
  const { object, bytesOf } = await roomWith({ map: mapOf(5000), list: range(5000) });
  const write =
    (n: number) => () => (object.setItem("map", "name 1", n), object.pushItem("list", n));
  // The first takes each value apart, which costs its size in any case.
  await bytesOf(write(-1));
  const { whole } = Collection.prototype;
  let built = 0;
  Collection.prototype.whole = function () {
    return built++, whole.call(this);
  };
  try {
    assertGreater(await bytesOf(write(-2)), 0);
  } finally {
    Collection.prototype.whole = whole;
  }
  assertEquals(built, 0);
});

Deno.test("a set that differs little stores the difference, and any other the value", async () => {
  const map = mapOf(5000, (n) => ({ score: n }));
  const { store, rig, object, bytesOf } = await roomWith({ map, list: range(5000) });
  assertLess(await bytesOf(() => object.set("map", { ...map, "name 9": { score: -1 } })), 64);
  assertLess(await bytesOf(() => object.set("list", range(5001).slice(1))), 64);
  await assertSurvivesCrash(rig, store);
  assertGreater(await bytesOf(() => object.set("list", range(5000).map(String))), 10_000);
  assertEquals(versionOf(store.records.at(-1)!), 1);
});

Deno.test("a small change repeats no large text, type or member", async () => {
  const names = range(500).map((n) => `state ${n}`) as [string];
  const schema = defineSchema({ properties: { text: t.string(), state: t.enum(names) } });
  const { store, rig, object, bytesOf } = await roomWith({ state: "state 0" }, schema);
  const ann = member(1, { auth: { roles: names }, watching: names, identity: "ann" });
  await bytesOf(() => (object.set("text", "x".repeat(5000)), rig.seat(ann)));
  // No tick ends, so the text stays among the changes.
  for (const handled of [1, 2]) {
    const change = () => (object.set("state", names[handled]), rig.seat({ ...ann, handled }));
    assertLess(await bytesOf(change), 64);
  }
  assertEquals(readImage(store.records)!.room.members, [{ ...ann, handled: 2, seat: undefined }]);
  await assertSurvivesCrash(rig, store, schema);
  for (const changed of [{ admin: true }, { identity: "bo" }, { watching: names.slice(1) }]) {
    await bytesOf(() => rig.seat(ann));
    await bytesOf(() => rig.seat({ ...ann, ...changed }));
    assertEquals(readImage(store.records)!.room.members, [{ ...ann, seat: undefined, ...changed }]);
  }
});

Deno.test("a log of edits stays in proportion to its room", async () => {
  const { store, rig, object } = await roomWith({ map: mapOf(500) });
  const whole = store.size;
  let largest = 0;
  for (let n = 0; n < 400; n++) {
    object.setItem("map", "name 0", `${n}`.padEnd(500));
    await rig.save();
    largest = Math.max(largest, store.size);
  }
  assertLess(largest, 3 * whole + 70_000);
  await assertSurvivesCrash(rig, store);
});

Deno.test("patches that are small but slow to apply are compacted sooner", async () => {
  const inner = range(20_000);
  const { store, rig, object } = await roomWith({ map: { inner } });
  let longest = 0;
  for (let n = 0; n < 60; n++) {
    object.setItem("map", "inner", inner.with(n, -1));
    await rig.save();
    longest = Math.max(longest, store.records.length);
  }
  assert(longest > 5 && longest < 20, `the log grew to ${longest} records`);
  await assertSurvivesCrash(rig, store);
});

Deno.test("a room is version 1 unless it has an edit, and again once it has closed", async () => {
  const { store, rig, object, bytesOf } = await roomWith({ few: mapOf(20), many: mapOf(500) });
  await bytesOf(() => object.setItem("few", "name 0", -1));
  assertEquals(versions(store), [1]);
  await bytesOf(() => object.setItem("many", "name 0", -1));
  assertEquals(versions(store), [1, 2]);
  object.setItem("many", "name 1", -1);
  await rig.journal.close();
  assertEquals(versions(store), [1]);
  await assertSurvivesCrash(rig, store);
});

Deno.test("edits open under a changed schema, and under one that lacks their key", async () => {
  const schemaOf = (scores) => defineSchema({ properties: scores ? { scores } : {} });
  const { store, object, bytesOf } = await roomWith(
    { scores: mapOf(500) },
    schemaOf(t.map(t.int())),
  );
  await bytesOf(() => object.setItem("scores", "ann", 7));
  assertEquals(versions(store), [1, 2]);
  const crashed = store.copy(), expected = { ...mapOf(500), ann: 7 };
  await run(crashed, { schema: schemaOf(undefined) });
  const migrate = ({ value }) => Object.keys(value);
  const [floats, names] = [t.map(t.float32()), t.list(t.string())].map(schemaOf);
  for (const from of [store, crashed]) {
    const opened = [
      await run(from.copy(), { schema: floats }),
      await run(from.copy(), { schema: names, migrate }),
    ];
    assertEquals(opened.map(({ model }) => model.get("board")!.get("scores")), [
      expected,
      Object.keys(expected),
    ]);
  }
});

Deno.test("a section of an unknown kind is refused as newer, and is left as it is", async () => {
  const { store } = await roomWith({ hp: 1 });
  const room = { lastMemberId: 0, locked: false, members: [] };
  store.records.push(encodeRecord(1, 1, room, undefined, { sections: [[99, Uint8Array.of(1)]] }));
  const crashed = store.copy();
  await assertRejects(() => run(crashed, {}), PropwireError, "Use a newer release");
  assertEquals(crashed.writes, 0);
});

const pair = t.record({ n: t.int(), more: t.optional(t.list(t.int())) });
const typed = defineSchema({
  properties: {
    map: t.map(pair),
    list: t.list(pair),
    record: t.record(Object.fromEntries(range(300).map((n) => [`name ${n}`, t.optional(pair)]))),
  },
});

/** Random edits, sets, ticks, slow writes and crashes. Gives how often the log had an edit. */
async function history(seed: number, schema: Schema | undefined): Promise<number> {
  let store = new MemoryStore(), edited = 0;
  let rig = await new Rig({ schema, seed }).open(store);
  const pick = (count: number): number => Math.floor(rig.network.random() * count);
  const item = () => pick(2) ? { n: pick(3) } : { n: 1, more: range(12).with(pick(12), 0) };
  const fresh = (key: string, count = pick(6) ? 200 : 3) =>
    key === "list" ? range(count).map(item) : mapOf(count, item);
  for (let round = 0; round < 10; round++) {
    const release = store.hold();
    for (let steps = pick(40); steps > 0; steps--) {
      const id = `o${pick(2)}`, key = ["map", "list", "record"][pick(3)];
      const object = rig.model.get(id) ?? rig.model.create(id);
      const value = object.get(key), isList = key === "list";
      if (value === undefined || value.length === 0) object.set(key, fresh(key));
      const place = () =>
        isList
          ? pick(object.get(key).length)
          : key === "map" && !pick(5)
          ? `${pick(4)}`
          : `name ${pick(5) * 55}`;
      const add = () =>
        isList ? object.pushItem(key, item()) : object.setItem(key, place(), item());
      const rarely = (action: () => unknown) => () => pick(5) === 0 && action();
      await [
        () => object.setItem(key, place(), item()),
        () => object.deleteItem(key, place()),
        add,
        () =>
          object.set(
            key,
            isList
              ? object.get(key).toSpliced(place(), pick(3), item())
              : { ...object.get(key), [place()]: item() },
          ),
        () => rig.tick(),
        () => rig.journal.hurry(),
        () => rig.network.advance(400),
        rarely(() => range(150).forEach(add)),
        rarely(() => object.set(key, fresh(key))),
        rarely(() => pick(2) ? object.delete(key) : rig.model.destroy(id)),
      ][pick(10)]();
      if (pick(20) === 0) release();
    }
    release();
    await rig.network.settle();
    await rig.save();
    if (versions(store).includes(2)) edited++;
    await assertSurvivesCrash(rig, store, schema, `seed ${seed}, round ${round}`);
    if (pick(8) === 0) rig = await new Rig({ schema, seed: pick(1e9) }).open(store = store.copy());
  }
  return edited;
}

for (const schema of [typed, undefined]) {
  Deno.test(`after any edits a restart finds what was saved, ${schema ? "with" : "without"} a schema`, async () => {
    let edited = 0;
    for (let seed = 1; seed <= 6; seed++) edited += await history(seed, schema);
    assertGreater(edited, 20);
  });
}
