import { assertEquals, assertLess, assertStrictEquals, assertThrows } from "@std/assert";
import { defineSchema, Model, Room, t } from "../../mod.ts";
import { Feed } from "../../src/model/query/feed.ts";
import {
  type Observable,
  observeProperty,
  observeQuery,
  observeRoster,
  observeStatus,
} from "../../src/observe/mod.ts";
import { testServer } from "../../src/testing/mod.ts";

const schema = defineSchema({
  properties: { kind: t.string(), hp: t.int(), pos: t.vec2(), bag: t.list(t.string()) },
});

/** Subscribes. The result gives what has been heard since it was last called. */
function hear<Value>({ subscribe }: Observable<Value>, show = (value: Value): unknown => value) {
  const heard: unknown[] = [];
  const stop = subscribe((value) => heard.push(show(value)));
  return Object.assign(() => heard.splice(0), { stop });
}

const ids = (objects: readonly { id: string }[]) => objects.map(({ id }) => id).join("");

async function playing() {
  const room = new Room({ schema }), game = await testServer(room);
  const ann = await game.connect({ schema, name: "ann" });
  return { room, game, ann, [Symbol.asyncDispose]: () => game.close() };
}

Deno.test("a property is heard at once, at each change, and no more once that is ended", () => {
  const model = new Model(schema), heard = hear(observeProperty(model, "orc", "bag"));
  const orc = model.create("orc", { bag: [] });
  orc.set("hp", 1);
  orc.pushItem("bag", "axe");
  orc.delete("bag");
  model.destroy("orc");
  model.create("orc", { bag: ["map"] });
  model.destroy("orc");
  assertEquals(heard(), [undefined, [], ["axe"], undefined, ["map"], undefined]);
  heard.stop();
  model.create("orc", { bag: [] });
  assertEquals(heard(), []);
});

Deno.test("get gives the same copy until a change, with or without subscribers", async () => {
  await using play = await playing();
  const { room, game, ann } = play;
  room.model.create("orc", { pos: { x: 1, y: 2 } });
  await game.advance(100);
  const pos = observeProperty(ann.model, "orc", "pos");
  for (const { get, subscribe } of [pos, observeQuery(ann.model), observeRoster(ann)]) {
    const first = get();
    await game.advance(5000);
    let heard;
    subscribe((value) => heard = value)();
    assertStrictEquals(heard, first);
    assertStrictEquals(get(), first);
  }
  room.model.set("orc", "pos", { x: 3, y: 2 });
  await game.advance(100);
  assertEquals(pos.get(), { x: 3, y: 2 });
});

Deno.test("each takes undefined for what is not there yet", () => {
  const all: Observable<unknown>[] = [
    observeProperty(undefined, "orc", "hp"),
    observeProperty(new Model(), undefined, "hp"),
    observeQuery(undefined),
    observeRoster(undefined),
    observeStatus(undefined),
  ];
  const heard = all.map((one) => hear(one));
  assertEquals(heard.flatMap((take) => take()), [undefined, undefined, [], [], "connecting"]);
  for (const { stop } of heard) stop();
});

Deno.test("a list changes once a tick, and only as objects enter or leave", async () => {
  await using play = await playing();
  const { room: { model }, game, ann } = play;
  const heard = hear(observeQuery(ann.model, { where: { kind: "foe" } }), ids);
  for (const id of "fedcba") model.create(id, { kind: "foe" });
  await game.advance(100);
  model.set("a", "hp", 3);
  model.create("z", { kind: "gem" });
  await game.advance(100);
  model.destroy("a");
  model.set("b", "kind", "gem");
  model.set("z", "kind", "foe");
  await game.advance(100);
  model.destroy("c");
  model.create("c", { kind: "foe" });
  await game.advance(100);
  assertEquals(heard(), ["", "abcdef", "cdefz", "cdefz"]);
});

Deno.test("a loop of writes makes a few lists, of which the last is whole", async () => {
  const model = new Model(schema), all = observeQuery(model);
  const heard = hear(all, ({ length }) => length), ended = hear(observeQuery(model));
  for (let id = 0; id < 1000; id++) model.create(`${id}`);
  assertEquals(all.get().length, 1000);
  ended.stop();
  ended();
  await undefined;
  model.destroy("0");
  assertEquals([heard(), ended()], [[0, 1, 2, 3, 1000, 999], []]);
});

Deno.test("the roster and the status follow the links", async () => {
  await using play = await playing();
  const { game, ann } = play, bob = await game.connect({ name: "bob" });
  await game.advance(100);
  const status = hear(observeStatus(bob));
  const roster = hear(observeRoster(ann), (all) => all.map((one) => one.connected && one.name));
  game.cut(bob, 1000);
  await game.advance(10_000);
  await game.run(bob.close());
  await game.advance(100);
  assertEquals(status(), ["connected", "reconnecting", "connected", "closed"]);
  assertEquals(roster(), [["ann", "bob"], ["ann", false], ["ann", "bob"], ["ann"]]);
});

Deno.test("a thousand observers cost what changed", async () => {
  await using play = await playing();
  const { room, game, ann: { model } } = play;
  for (let id = 0; id < 1000; id++) room.model.create(`${id}`, { hp: 0 });
  await game.advance(100);
  const get = model.get.bind(model), add = model.addListener.bind(model);
  let reads = 0, notices = 0, runs = 0;
  model.get = (id) => (reads++, get(id));
  model.addListener = (listener) =>
    add({
      ...listener,
      propertyChanged: (...news) => (notices++, listener.propertyChanged!(...news)),
    });
  for (let id = 0; id < 1000; id++) observeProperty(model, `${id}`, "hp").subscribe(() => runs++);
  assertLess(reads + notices, 3000);
  reads = notices = runs = 0;
  for (const id of ["1", "20", "300"]) room.model.set(id, "hp", 1);
  room.model.set("4", "kind", "foe");
  await game.advance(1000);
  assertEquals({ notices, reads, runs }, { notices: 4, reads: 3, runs: 3 });
});

Deno.test("of a thousand queries, a tick works only on those that it changes", async () => {
  await using play = await playing();
  const { room, game, ann } = play, { batch } = Feed.prototype;
  for (let hp = 0; hp < 1000; hp++) room.model.create(`${hp}`, { hp });
  await game.advance(100);
  let asked = 0, runs = 0;
  for (let hp = 0; hp < 1000; hp++) {
    observeQuery(ann.model, { where: { hp } }).subscribe(() => runs++);
  }
  using _ = { [Symbol.dispose]: () => void (Feed.prototype.batch = batch) };
  Feed.prototype.batch = function (...given) {
    asked++;
    batch.apply(this, given);
  };
  runs = 0;
  room.model.set("1", "hp", 2);
  room.model.set("3", "kind", "foe");
  await game.advance(1000);
  assertEquals({ asked, runs }, { asked: 2, runs: 2 });
});

Deno.test("a subscriber that throws is reported, and the others still hear", async () => {
  await using play = await playing();
  const { room, game, ann } = play, errors: unknown[] = [], fault = new Error("broken");
  ann.on("error", (error) => errors.push(error));
  const hp = observeProperty(ann.model, "orc", "hp");
  const fail = () => {
    throw fault;
  };
  assertThrows(() => hp.subscribe(fail), Error, "broken");
  hp.subscribe((value) => value && fail());
  const beside = hear(hp), apart = hear(observeProperty(ann.model, "orc", "hp"));
  room.model.create("orc", { hp: 1 });
  await game.advance(100);
  assertEquals([beside(), apart(), errors], [[undefined, 1], [undefined, 1], [fault]]);
});

Deno.test("a subscriber may write, and ending one twice ends no other", () => {
  const model = new Model(schema), orc = model.create("orc", { hp: 20 });
  const hp = observeProperty(model, "orc", "hp"), { stop } = hear(hp);
  stop();
  hp.subscribe((value) => value! > 10 && orc.set("hp", 10));
  const heard = hear(hp);
  stop();
  orc.set("hp", 5);
  orc.set("hp", 30);
  assertEquals(heard(), [10, 5, 30, 10]);
});

Deno.test("a wrong argument is named", async () => {
  await using play = await playing();
  const client = play.ann as never, model = play.ann.model as never;
  assertThrows(() => observeProperty(client, "a", "b"), TypeError, "such as client.model");
  assertThrows(() => observeQuery(client), TypeError, "observeQuery expected a model");
  assertThrows(() => observeRoster(model), TypeError, "expected a connected client");
  assertThrows(() => observeStatus(Promise.resolve() as never), TypeError, "connected client");
  assertThrows(() => observeStatus(client).subscribe(7 as never), TypeError, "received 7");
});
