import { assert, assertEquals } from "@std/assert";
import * as fc from "npm:fast-check@5.0.1";
import { defineSchema, Room, type Schema, t } from "../../mod.ts";
import { coreOf } from "../../src/room/room.ts";
import { DATA, LOBBY, viewName } from "../../src/inspector/contract.ts";
import { Scene } from "../../src/inspector/page/scene.ts";
import { MemoryStore } from "../journal/memory_store.ts";
import { fleetRoom, SERVING } from "../room/sight/fleet.ts";
import { Desk, objectsOf, rowOf } from "./support.ts";

const schema = defineSchema({
  properties: {
    pos: t.vec2({ step: 0.5 }),
    id: t.string(),
    hand: t.list(t.string(), { private: true }),
    owner: t.float64(),
  },
  events: { chat: t.string() },
});

Deno.test("a page sees every zone and private property, and is no member", async () => {
  const room = new Room({ schema, maxClients: 1 });
  room.on(
    "join",
    ({ id }) => room.model.create("ada", { hand: ["ace"] }, { owner: id, zone: "a" }),
  );
  await using desk = await Desk.of(room);
  const client = await desk.world.join();
  room.locked = true;
  const { scene } = await desk.look();
  await desk.glance();
  assertEquals(objectsOf(scene), { ada: { hand: ["ace"] } });
  assertEquals([rowOf(scene, "ada").owner, rowOf(scene, "ada").zone], [1, "a"]);
  assertEquals([room.members.size, client.roster.size, scene.summary.locked], [1, 1, true]);
  assertEquals(scene.summary.keys.filter((info) => info.private).map(({ key }) => key), ["hand"]);
});

Deno.test("a page sees members' tags, and the room as a member's mirror has it", async () => {
  const room = fleetRoom({ partition: "company" });
  room.model.create("van", { company: "acme", team: "red", boost: 5, driver: "Ann" });
  room.model.create("far", { company: "acme" }, { zone: "far" });
  room.model.create("rival", { company: "zeta", team: "red", boost: 1 });
  await using desk = await Desk.of(room, SERVING);
  const client = await desk.world.join({ token: "{}" });
  const { scene } = await desk.look();
  const view = new Scene(await desk.enter(viewName(1, client.id)), 1);
  const sizes = [];
  for (const tags of [{ team: "red" }, { role: "manager" }, { company: "zeta" }]) {
    room.members.get(client.id)!.tags = { company: "acme", ...tags };
    await desk.glance();
    assertEquals(scene.members[0].tags, { company: "acme", ...tags });
    assertEquals(objectsOf(view), client.model.toJSON());
    sizes.push([scene.rows.size, view.rows.size]);
  }
  assertEquals(sizes, Array(3).fill([3, 1]));
  void client.close();
  await desk.glance();
  assertEquals(objectsOf(view), {});
});

for (const [name, types] of [["with", schema], ["without", undefined]] as const) {
  Deno.test(`after any history a page shows what a room ${name} a schema holds`, async () => {
    const step = fc.record({
      deed: fc.constantFrom("set", "set", "set", "delete", "destroy", "zone", "wait"),
      id: fc.constantFrom("a", "b", "r", "__proto__"),
      key: fc.constantFrom("pos", "id", "hand", "owner"),
      n: fc.nat(3),
    });
    const room = new Room({ schema: types as Schema | undefined, tickRate: 5 });
    await using desk = await Desk.of(room);
    const { scene } = await desk.look();
    for (const { deed, id, key, n } of await fc.sample(step, { seed: 1, numRuns: 800 })) {
      const object = room.model.get(id) ?? room.model.create(id);
      const values = { pos: { x: n, y: 1 }, id: `${n}`, hand: [`${n}`], owner: [0, -0, NaN, 1][n] };
      if (deed === "set") object.set(key, values[key]);
      else if (deed === "delete") object.delete(key);
      else if (deed === "destroy") room.model.destroy(id);
      else if (deed === "zone") object.zone = n === 0 ? undefined : `zone-${n}`;
      else {
        await desk.glance();
        assertEquals(objectsOf(scene), room.model.toJSON());
        assertEquals(rowOf(scene, id).zone, object.zone);
      }
    }
  });
}

Deno.test("a large room is copied a part at a time, and whole in the end", async () => {
  const room = new Room({ schema });
  for (let i = 0; i < 13_000; i++) room.model.create(`orc-${i}`, { owner: 0 });
  await using desk = await Desk.of(room);
  const { scene } = await desk.look();
  assert(scene.rows.size < 13_000);
  await desk.world.net.advance(2000);
  for (const object of room.model) object.set("owner", 1);
  await desk.glance();
  assertEquals(objectsOf(scene), room.model.toJSON());
});

Deno.test("of a large value only the size travels", async () => {
  const room = new Room();
  const book = room.model.create("book", { text: "x".repeat(1_000_000) });
  await using desk = await Desk.of(room);
  const { scene } = await desk.look();
  assert(rowOf(scene, "book").sizeOf("text")! >= 1_000_000);
  assert(scene.client.stats.bytesReceived < 10_000);
  book.set("text", "short");
  await desk.glance();
  assertEquals(objectsOf(scene), { book: { text: "short" } });
  book.set("text", "y".repeat(5000));
  await desk.glance();
  book.delete("text");
  await desk.glance();
  assertEquals(objectsOf(scene), { book: {} });
});

Deno.test("a page sees members' round trips, and bytes by key", async () => {
  const room = new Room({ schema });
  const orc = room.model.create("orc", { id: "still" });
  let x = 0;
  room.on("tick", () => orc.set("pos", { x: x++, y: 0 }));
  await using desk = await Desk.of(room);
  const client = await desk.world.join({ name: "ada", latency: 20 });
  const { scene } = await desk.look();
  await desk.world.net.advance(2600);
  assertEquals(scene.members.map(({ name, rtt }) => [name, Math.round(rtt)]), [["ada", 40]]);
  const { byKey, sent } = scene.samples.at(-1)!;
  assertEquals(byKey.map(([key]) => key), ["pos"]);
  assert(byKey[0][1] > 0 && byKey[0][1] < sent);
  room.events.emit("chat", "x".repeat(5000));
  desk.world.path(client).down = true;
  desk.world.path(client).link.cut();
  await desk.glance();
  assert(!scene.members[0].connected && scene.members[0].backlog >= 5000);
});

Deno.test("a page sees joins, events and leaves in order, and only the last hundred", async () => {
  const room = new Room({ schema });
  await using desk = await Desk.of(room);
  const { scene } = await desk.look();
  const client = await desk.world.join({ name: "ada" });
  client.events.emit("chat", "hello");
  await desk.world.net.until(client.close());
  await desk.glance();
  assertEquals(scene.events.map(({ name, from, detail }) => [name, from, detail]), [
    ["joined", 1, '"ada"'],
    ["chat", 1, '"hello"'],
    ["left", 1, '"left"'],
  ]);
  assertEquals(scene.members, []);
  for (let i = 1; i <= 1000; i++) room.events.emit("chat", `${i}`);
  await desk.glance();
  const { events } = scene;
  assertEquals([events.length, events[0].detail, events[99].detail], [100, '"901"', '"1000"']);
});

Deno.test("once the last page has gone, nothing listens to the room", async () => {
  const room = new Room();
  const { events, handlers, table } = coreOf(room)!;
  const hooks = () => [events.onEvent !== undefined, handlers.has("tick"), table.notices.wanted];
  room.model.create("orc");
  await using desk = await Desk.of(room);
  assertEquals(hooks(), [false, false, false]);
  const [first, second] = [await desk.look(), await desk.look()];
  await desk.world.net.until(first.scene.client.close());
  await desk.glance();
  assertEquals(hooks(), [true, true, false]);
  await desk.world.net.until(second.scene.client.close());
  await desk.glance();
  assertEquals(hooks(), [false, false, false]);
  assertEquals(objectsOf((await desk.look()).scene), { orc: {} });
});

Deno.test("looking neither makes a room nor keeps one open", async () => {
  const made: string[] = [];
  await using desk = await Desk.of((name) => made.push(name) ? new Room() : undefined);
  const lobby = await desk.enter(LOBBY);
  assertEquals(await desk.enter("cave").catch(({ code }) => code), "no-such-room");
  assertEquals([made, lobby.model.size], [[], 0]);
  const client = await desk.world.join({ room: "cave" });
  await desk.glance();
  assertEquals(lobby.model.get("cave")?.get(DATA), {
    name: "cave",
    members: 1,
    serial: 1,
    objects: 0,
  });
  const page = await desk.enter(1);
  await desk.world.net.until(client.close());
  await desk.world.net.advance(62_000);
  assertEquals([made, lobby.model.size, page.status], [["cave"], 0, "closed"]);
});

Deno.test("a stored room is listed, and stays closed", async () => {
  const rooms = () => Promise.resolve([{ name: "attic", members: 0 }]);
  await using desk = await Desk.of(() => new Room(), {
    store: Object.assign(new MemoryStore(), { rooms }),
  });
  const lobby = await desk.enter(LOBBY);
  await desk.glance();
  assertEquals(lobby.model.toJSON(), { attic: { data: { name: "attic", members: 0 } } });
  assertEquals(desk.world.server!.stats.rooms, 0);
});
