import { assert, assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { type Client, defineSchema, PropwireError, Room, t } from "../../../mod.ts";
import { assertFails, listenTo, range, testEverywhere } from "../../room/stage.ts";
import { World } from "../../support/world.ts";

const schema = defineSchema({
  properties: { x: t.float64({ step: 0.5, writable: true }), hp: t.int({ max: 100 }) },
});

function denialsOf(client: Pick<Client, "on">): unknown[] {
  const denials: unknown[] = [];
  client.on("denied", ({ type, id, key, value }, why) => denials.push([type, id, key, value, why]));
  return denials;
}

testEverywhere("a write shows at once, reaches everyone, and is heard once", async (start) => {
  const room = new Room({ schema });
  room.model.create("orc", {}, { owner: 1 });
  const stage = await start(room);
  const [ann, bob] = [await stage.join({ schema }), await stage.join({ schema })];
  const logs = [room, ann, bob].map(({ model }) => listenTo(model));
  ann.model.set("orc", "x", 1.4);
  assertEquals(logs, [["+orc"], ["+orc", "orc.x=1.5"], ["+orc"]]);
  await stage.sync(ann, bob);
  assertEquals(logs, Array(3).fill(["+orc", "orc.x=1.5"]));
});

testEverywhere("a denied write is undone, heard, and reported with its reason", async (start) => {
  const room = new Room({ writes: ({ type }) => `No ${type}` });
  room.model.create("orc", { hp: 1 });
  const stage = await start(room);
  const client = await stage.join();
  const log = listenTo(client.model);
  const denials = denialsOf(client);
  const mirrors: unknown[] = [];
  client.on("denied", () => mirrors.push(client.model.toJSON()));
  const { model } = client;
  const heardAfter = async (write: () => unknown) => {
    log.length = 0;
    write();
    await stage.sync(client);
    return log;
  };
  assertEquals(await heardAfter(() => model.set("orc", "hp", 9)), ["orc.hp=9", "orc.hp=1"]);
  assertEquals(await heardAfter(() => model.get("orc")!.delete("hp")), [
    "orc.hp=undefined",
    "orc.hp=1",
  ]);
  assertEquals(await heardAfter(() => model.create("elf")), ["+elf", "-elf"]);
  assertEquals(await heardAfter(() => model.destroy("orc")), ["-orc", "+orc", "orc.hp=1"]);
  assertEquals(denials, [
    ["set", "orc", "hp", 9, "No set"],
    ["delete", "orc", "hp", undefined, "No delete"],
    ["create", "elf", undefined, undefined, "No create"],
    ["destroy", "orc", undefined, undefined, "No destroy"],
  ]);
  assertEquals(mirrors, Array(4).fill({ orc: { hp: 1 } }));
});

Deno.test("a denial that no handler hears is one warning", async () => {
  await using world = await World.of(new Room({ writes: () => "No\n" }));
  const lines: string[] = [];
  const client = await world.join({
    logger: { ...world.logger, warn: (line) => lines.push(line) },
  });
  for (const id of ["orc", "elf"]) client.model.create(id);
  await world.sync(client);
  assertEquals(lines, ['client 1: denied (No\\u000a). Use client.on("denied") to hear each one']);
});

Deno.test("older server values do not overwrite a write on its way", async () => {
  const room = new Room({ schema });
  const orc = room.model.create("orc", { x: 0 }, { owner: 1 });
  await using world = await World.of(room);
  const client = await world.join({ schema, latency: 100 });
  const log = listenTo(client.model);
  for (const n of range(20)) {
    if (n < 2) orc.set("x", -1 - n);
    client.model.set("orc", "x", n + 1);
    await world.net.advance(40);
  }
  await world.sync(client);
  assertEquals(log, ["+orc", ...range(21).map((n) => `orc.x=${n}`)]);
});

testEverywhere("a mirror follows a server that corrects an accepted write", async (start) => {
  const room = new Room({ schema });
  const orc = room.model.create("orc", { x: 5 }, { owner: 1 });
  room.model.addListener({ propertyChanged: () => orc.set("x", Math.min(orc.get("x")!, 5)) });
  const stage = await start(room);
  const client = await stage.join({ schema });
  client.model.set("orc", "x", 99);
  await stage.sync(client);
  assertEquals(client.model.toJSON(), { orc: { x: 5 } });
});

testEverywhere("an object that a client makes keeps its handle once accepted", async (start) => {
  const room = new Room({ writes: "anyone" });
  const stage = await start(room);
  const client = await stage.join();
  const log = listenTo(client.model);
  const elf = client.model.create("elf", { hp: 1 }, { owner: client.id });
  elf.set("hp", 2);
  await stage.sync(client);
  assertStrictEquals(client.model.get("elf"), elf);
  assertEquals([log, room.model.get("elf")!.owner], [["+elf", "elf.hp=1", "elf.hp=2"], 1]);
});

testEverywhere("of two clients that make one id, one wins and both agree", async (start) => {
  const room = new Room({ writes: "anyone" });
  const stage = await start(room);
  const clients = [await stage.join(), await stage.join()];
  const denials = clients.map(denialsOf);
  for (const { id, model } of clients) model.create("flag", { by: id }).set("also", id);
  await stage.sync(...clients);
  const by = room.model.get("flag")!.get("by");
  for (const { id, model } of clients) {
    assertEquals(model.toJSON(), { flag: { by, also: by } });
    assertEquals(denials[id - 1].length, id === by ? 0 : 2);
  }
});

testEverywhere("a write to a dead object never lands on its successor", async (start) => {
  const room = new Room({ writes: "anyone" });
  room.model.create("orc");
  const stage = await start(room);
  const client = await stage.join();
  room.model.destroy("orc");
  room.model.create("orc", { hp: 1 });
  client.model.set("orc", "hp", 0);
  await stage.sync(client);
  for (const { model } of [room, client]) assertEquals(model.toJSON(), { orc: { hp: 1 } });
});

testEverywhere("what no client may ask for throws at the call", async (start) => {
  const room = new Room({ schema, writes: "anyone" });
  room.model.create("orc");
  const client = await (await start(room)).join({ schema });
  const orc = client.model.get("orc")!;
  assertThrows(() => client.model.create("elf", {}, { owner: 2 }), TypeError, "only itself");
  assertThrows(() => client.model.create("elf", {}, { zone: "cave" }), TypeError, "zone");
  assertThrows(() => orc.owner = 1, TypeError, "only the server");
  assertThrows(() => orc.zone = "cave", TypeError, "only the server");
  assertThrows(() => orc.set("hp", 101), RangeError, 'Cannot set "hp" on "orc"');
  assertEquals([client.model.toJSON(), client.stats.queuedBytes], [{ orc: {} }, 0]);
});

testEverywhere("a closed client can be read, and says so when asked to send", async (start) => {
  const room = new Room({ writes: "anyone" });
  room.model.create("orc", { hp: 1 });
  const stage = await start(room);
  const client = await stage.join();
  await stage.until(Promise.all([client.close(), client.close()]));
  for (const send of [() => client.model.set("orc", "hp", 2), () => client.events.emit("e")]) {
    assertEquals(assertThrows(send, PropwireError, "client.status").code, "closed");
  }
  await assertFails(client.sync(), "closed");
  await assertFails(client.requests.call("r"), "closed");
  assertEquals([client.status, client.model.toJSON()], ["closed", { orc: { hp: 1 } }]);
});

Deno.test("a client whose queue is full can sync, and then send again", async () => {
  await using world = await World.of(new Room(), { limits: { queuedBytes: 1024 } });
  const client = await world.join();
  const flood = () => range(100).forEach(() => client.events.emit(""));
  assertEquals(assertThrows(flood, PropwireError, "client.sync()").code, "limit-exceeded");
  await world.net.until(client.sync());
  client.events.emit("");
  assert(client.stats.queuedBytes < 100);
});

Deno.test("the answer to a create does not bring back what was destroyed since", async () => {
  await using world = await World.of(new Room({ writes: "anyone" }));
  const client = await world.join({ latency: 100 });
  const log = listenTo(client.model);
  client.model.create("spark");
  await world.net.advance(150);
  client.model.destroy("spark");
  await world.sync(client);
  assertEquals(log, ["+spark", "-spark"]);
});

/** A client whose `create` of "flag" is under way while a tick brings the server's own "flag". */
async function contestFlag(world: World, room: Room) {
  const client = await world.join({ latency: 200 }), log = listenTo(client.model);
  room.model.create("flag", { by: "server" });
  await world.net.advance(150);
  const flag = client.model.create("flag", { by: "client" });
  await world.net.advance(120);
  return { client, log, flag };
}

Deno.test("an unanswered create hides an object that has its id for a while", async () => {
  const room = new Room({ writes: "anyone" });
  await using world = await World.of(room);
  const { client, log, flag } = await contestFlag(world, room);
  room.model.destroy("flag");
  flag.set("raised", true);
  await world.sync(client);
  assertEquals(room.model.toJSON(), { flag: { by: "client", raised: true } });
  assertStrictEquals(client.model.get("flag"), flag);
  assertEquals(log, ["+flag", 'flag.by="client"', "flag.raised=true"]);
});

Deno.test("the object that a create hid shows as it is now, once that is denied", async () => {
  const room = new Room({ writes: "anyone" });
  await using world = await World.of(room);
  const { client, log, flag } = await contestFlag(world, room);
  assertEquals([flag.alive, client.model.size, client.model.toJSON().flag], [true, 1, {
    by: "client",
  }]);
  room.model.set("flag", "by", "later");
  await world.sync(client);
  assertEquals(log, ["+flag", 'flag.by="client"', "-flag", "+flag", 'flag.by="later"']);
});
