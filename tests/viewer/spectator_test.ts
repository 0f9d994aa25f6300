import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { defineSchema, grid, PropwireError, Room, serve, t } from "../../mod.ts";
import { testServer } from "../../src/testing/mod.ts";
import { spectate } from "../../src/viewer/mod.ts";
import { web } from "../../src/web/mod.ts";
import { rolling, schema, xOf } from "./support.ts";

const onGrid = {
  schema: defineSchema({ properties: { pos: t.vec2() } }),
  interest: grid({ key: "pos", cell: 10 }),
};
const codeOf = async (opening: Promise<unknown>) =>
  (await assertRejects(() => opening, PropwireError)).code;

Deno.test("a spectator sees the room and its roster, takes no seat, and cannot write", async () => {
  const room = rolling({ maxClients: 1, spectators: {} }), joined: number[] = [];
  room.on("join", ({ id }) => joined.push(id));
  await using server = await testServer(room);
  const viewer = await server.spectate({ schema }), heard: unknown[] = [];
  viewer.on("join", ({ name }) => heard.push(name));
  const client = await server.connect({ schema, name: "ann" });
  await server.advance(1020);
  assertEquals(viewer.model.toJSON(), client.model.toJSON());
  assertEquals([heard, joined, room.spectators, client.roster.size], [["ann"], [1], 1, 1]);
  assert(Math.abs(viewer.now - room.now) < 20);
  assertThrows(() => viewer.model.set("ball", "x", 0), TypeError, "Cannot write");
  await viewer.close();
  await server.advance(100);
  assertEquals([room.spectators, viewer.status, (await viewer.closed).reason], [
    0,
    "closed",
    "left",
  ]);
});

Deno.test("a spectator passes the password and authenticate, and is refused for each reason", async () => {
  const asked: unknown[] = [];
  await using server = await testServer(
    (name) => rolling(name === "closed" ? {} : { spectators: { max: 1 } }),
    { authenticate: ({ token, spectator }) => asked.push(spectator) && token, password: "pw" },
  );
  const good = { room: "a", token: "t", password: "pw" };
  assertEquals(await codeOf(server.spectate({ ...good, password: "no" })), "bad-password");
  assertEquals(await codeOf(server.spectate({ ...good, token: undefined })), "unauthorized");
  assertEquals(await codeOf(server.spectate({ ...good, room: "closed" })), "unsupported");
  const other = defineSchema({ properties: { x: t.string() } }) as never;
  assertEquals(await codeOf(server.spectate({ ...good, schema: other })), "schema-mismatch");
  await server.spectate(good);
  assertEquals(await codeOf(server.spectate(good)), "room-full");
  await server.connect(good);
  assertEquals(asked, [true, true, true, true, true, undefined]);
});

Deno.test("spectators leave the last tenth of the connections to members", async () => {
  await using server = await testServer(rolling({ spectators: {} }), {
    limits: { connections: 10 },
  });
  for (let i = 0; i < 9; i++) await server.spectate();
  assertEquals(await codeOf(server.spectate()), "limit-exceeded");
  await server.advance(100);
  await server.connect();
});

Deno.test("a point of view gets the zones, audiences and events of such a member", async () => {
  const room = rolling({ relay: true, spectators: { zones: ["north"], tags: { team: "red" } } });
  await using server = await testServer(room);
  const client = await server.connect({ schema }), viewer = await server.spectate({ schema });
  const said: unknown[] = [];
  viewer.events.on("said", (text, from) => said.push([text, from]));
  room.model.destroy("ball");
  room.model.create("a", { team: "red", plan: "go", hand: "ace" }, { zone: "north", owner: 1 });
  room.model.create("b", { team: "blue", plan: "stay" });
  room.model.create("c", {}, { zone: "south" });
  room.events.emit("said", "all", { except: 1 });
  room.events.emit("said", "one", { to: 1 });
  room.events.emit("said", "red", { tags: { team: "red" } });
  room.events.emit("said", "blue", { tags: { team: "blue" } });
  room.flush();
  client.events.emit("said", "relayed");
  room.on("error", () => {});
  await server.advance(200);
  assertEquals(viewer.model.toJSON(), { a: { team: "red", plan: "go" }, b: { team: "blue" } });
  assertEquals(viewer.model.get("a")!.owner, 1);
  assertEquals(said, [["all", undefined], ["red", undefined], ["relayed", 1]]);
});

Deno.test("all zones means those that come later too, and an object keeps its handle across them", async () => {
  const room = new Room({ ...onGrid, spectators: { zones: "all" } });
  const car = room.model.create("car", { pos: { x: 0, y: 0 } });
  await using server = await testServer(room);
  const viewer = await server.spectate(), seen = viewer.model.get("car")!;
  for (const x of [15, 25, 15, 500, 0]) {
    car.set("pos", { x, y: 0 });
    await server.advance(50);
    assertEquals([seen.alive, seen.get("pos")], [true, { x, y: 0 }]);
  }
});

Deno.test("with interest or a partition, a broadcast needs a point of view", () => {
  assertThrows(() => new Room({ ...onGrid, spectators: {} }), TypeError, "point of view");
  assertThrows(() => new Room({ partition: "team" }).record({ keep: 1 }), TypeError, "give tags");
  // Each of these would show nothing, and not say why.
  for (const tags of [undefined, { role: "fan" }, { team: undefined }]) {
    const spectators = { zones: "all", tags } as const;
    assertThrows(() => new Room({ partition: "team", spectators }), TypeError, 'have "team"');
  }
  const tags = { team: "red" };
  assertThrows(() => new Room({ ...onGrid, spectators: { tags } }), TypeError, "give zones");
  new Room({ ...onGrid, spectators: { zones: [] } });
  new Room({ partition: "team", spectators: { tags: { team: [] } } });
  assertThrows(() => new Room({ spectators: { everything: true } as never }), TypeError);
  assertThrows(() => new Room({ spectators: { delay: -1 } }), TypeError, "delay");
});

Deno.test("a delayed spectator starts empty, is never ahead of the delay, and moves evenly", async () => {
  const room = rolling({ spectators: { delay: 3000 } });
  await using server = await testServer(room);
  const viewer = await server.spectate({ schema }), ages = new Set<number>();
  await server.advance(2910);
  assertEquals(viewer.model.size, 0);
  await server.advance(600);
  for (let i = 0; i < 100; i++) {
    await server.advance(50);
    ages.add((xOf(room)! - xOf(viewer)!) * 50);
  }
  assertEquals([...ages], [3250]);
  assert(Math.abs(room.now - viewer.now - 3250) < 20);
  assert(xOf(room)! - xOf(await server.spectate({ schema }))! >= 60);
});

Deno.test("when the room ends, spectators see the rest, still delayed, and are dismissed", async () => {
  const room = rolling({ spectators: { delay: 2000 } });
  room.on("join", ({ id }) => room.model.create("hero", {}, { owner: id }));
  await using server = await testServer(() => room);
  await server.connect({ room: "a" });
  const viewer = await server.spectate({ schema, room: "a" });
  await server.advance(500);
  room.model.set("ball", "note", "won");
  await server.run(room.close({ message: "Full time" }));
  await server.advance(1900);
  assertEquals([viewer.status, viewer.model.get("ball")!.get("note")], ["connected", undefined]);
  assertEquals(await server.run(viewer.closed), { reason: "dismissed", message: "Full time" });
  assertEquals(viewer.model.toJSON(), { ball: { x: xOf(room), note: "won" }, hero: {} });
});

Deno.test("a spectator redials, gets the present as one tick, and misses events", async () => {
  let room = rolling();
  await using server = await testServer(() => room = rolling({ spectators: {} }));
  const viewer = await server.spectate({ schema, room: "a" }), heard: unknown[] = [];
  await server.spectate({ room: "a" });
  viewer.events.on("said", (text) => heard.push(text));
  viewer.on("disconnect", ({ reason }) => heard.push(reason));
  viewer.on("reconnect", () => heard.push("back"));
  server.cut(viewer, 1000);
  await server.advance(500);
  const xs: unknown[] = [];
  viewer.model.addListener({ propertyChanged: (_object, _key, x) => void xs.push(x) });
  room.events.emit("said", "missed");
  await server.advance(2020);
  assert((xs[1] as number) >= (xs[0] as number) + 20);
  await server.restart(300);
  await server.advance(2010);
  assertEquals(heard, ["connection-lost", "back", "server-closed", "back"]);
  assert(xOf(room)! - xOf(viewer)! <= 1 && xOf(room)! < 45);
});

Deno.test("spectators keep a room loaded, but do not hold off closeWhenEmpty", async () => {
  let made = 0;
  await using server = await testServer((name) => {
    made++;
    return new Room({ spectators: {}, closeWhenEmpty: name === "brief" ? 1000 : undefined });
  });
  const lasting = await server.spectate({ room: "lasting" });
  const brief = await server.spectate({ room: "brief" });
  await server.advance(200_000);
  assertEquals([made, lasting.status, (await brief.closed).reason], [2, "connected", "dismissed"]);
});

Deno.test("what is held back or kept counts as the server's memory", async () => {
  for (const options of [{ delay: 5000 }, undefined]) {
    const room = new Room({ spectators: options });
    if (options === undefined) room.record({ keep: 5000 });
    await using server = await serve(room, { listen: false });
    await Promise.resolve();
    room.model.create("a");
    for (let i = 0; i < 20; i++) {
      room.model.set("a", "text", `${i % 10}`.repeat(50_000));
      room.flush();
    }
    assert(server.stats.heldBytes > 1_000_000);
  }
});

Deno.test("spectate works over TCP and WebSocket", async () => {
  const room = new Room({ spectators: {} });
  room.model.create("orc", { hp: 1 });
  await using server = await serve(room, { port: 0, web: web() });
  for (const url of [server.url, server.url.replace(/^\w+/, "ws")]) {
    await using viewer = await spectate(url);
    assertEquals(viewer.model.toJSON(), { orc: { hp: 1 } });
    const heard = new Promise((resolve) => viewer.events.on("hello", resolve));
    room.events.emit("hello", url);
    assertEquals(await heard, url);
  }
});
