import {
  assert,
  assertEquals,
  assertGreater,
  assertLess,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { type AddressInfo, connect as dial, createServer, type Socket } from "node:net";
import { type Client, connect, defineSchema, Room, serve, t } from "../../../mod.ts";
import type { Handle } from "../../../src/model/handle.ts";
import { testServer } from "../../../src/testing/mod.ts";
import { Fleet } from "../../support/fleet.ts";
import { PATIENT, until } from "../../support/wait.ts";
import { World } from "../../support/world.ts";

/** Its ticks take about 10 kB a second. */
const VEHICLES = 2000;

Deno.test("simulate.bandwidth lets that many bytes a second through, and is checked", async () => {
  const room = new Room();
  await using server = await testServer(room);
  const client = await server.connect({ simulate: { bandwidth: 10_000 } });
  room.model.create("map", { picture: new Uint8Array(100_000) });
  await server.advance(9900);
  assertEquals(client.model.size, 0);
  await server.advance(300);
  assertEquals([client.model.size, client.status], [1, "connected"]);
  assertThrows(() => client.simulate = { bandwidth: 0 }, TypeError, "at least 100 bytes a second");
  await assertRejects(() => testServer(new Room(), { limits: { backlogTime: 0 } }), RangeError);
});

Deno.test("on a link that is too narrow, state and events stay a few seconds old at most", async () => {
  const fleet = new Fleet(VEHICLES);
  await using server = await testServer(fleet.room);
  const client = await server.connect({ simulate: { delay: 50, bandwidth: 4000 } });
  const member = fleet.room.members.get(client.id)!;
  await server.advance(15_000);
  fleet.listen(client);
  let behind = 0;
  for (let i = 0; i < 40; i++) {
    await server.advance(500);
    assertLess(fleet.worstVehicle(client), 6000);
    behind = Math.max(behind, member.stats.behind);
  }
  assert(fleet.worstEvent > 0 && fleet.worstEvent < 6000, `${fleet.worstEvent} ms`);
  assert(behind > 1000 && behind < 6000, `${behind} ms`);
  fleet.stop();
  await server.advance(8000);
  assertEquals(client.model.toJSON(), fleet.room.model.toJSON());
  assertEquals(member.stats.behind, 0);
});

for (const delay of [0, 3000]) {
  Deno.test(`a wide link with a round trip of ${delay} ms gets every tick, and no extra ping`, async () => {
    const fleet = new Fleet(10_000);
    let pings = 0;
    const debug = (line: string) => void (/\bping\b/.test(line) && pings++);
    await using server = await testServer(fleet.room, {
      heartbeat: 5000,
      logger: { ...console, info() {}, debug },
    });
    const client = await server.connect({ simulate: { delay } });
    await server.advance(5000);
    const { ticks } = client.stats;
    pings = 0;
    await server.advance(10_000);
    assertGreater(client.stats.ticks - ticks, 298);
    assertEquals(pings, 2);
  });
}

Deno.test("a client whose latency grows for good comes back to ticks", async () => {
  const fleet = new Fleet(10_000);
  await using server = await testServer(fleet.room);
  const client = await server.connect();
  client.simulate = { delay: 2500 };
  await server.advance(20_000);
  const { ticks } = client.stats;
  await server.advance(5000);
  assertGreater(client.stats.ticks - ticks, 148);
});

const schema = defineSchema({
  properties: {
    pos: t.vec2({ step: 1 }),
    hp: t.int(),
    text: t.string(),
    key: t.int({ private: true }),
  },
});

/** Stalls a client's link until the room has stopped sending it ticks. */
async function fallBehind(world: World, room: Room, client: Client): Promise<void> {
  world.path(client).link.stall("down");
  const noise = room.model.create("noise");
  for (let i = 0; i < 60; i++) {
    noise.set("text", String(i).repeat(2000));
    await world.net.advance(34);
  }
  room.model.destroy("noise");
}

for (const typed of [true, false]) {
  Deno.test(`a catch-up has what changed and no more, ${typed ? "with" : "without"} a schema`, async () => {
    const room = new Room({ schema: typed ? schema : undefined }) as Room, { model } = room;
    for (let i = 0; i < 5000; i++) model.create(`o${i}`, { pos: { x: i, y: 7 }, hp: 1 });
    model.set("o1", "text", "long".repeat(5000));
    model.create("far", { hp: 1 }, { zone: "cave" });
    model.create("near", { hp: 1 }, { zone: "hall" });
    room.on("join", (member) => member.watch(["hall"]));
    await using world = await World.of(room);
    const [slow, leaver] = [await world.join(), await world.join()];
    const member = room.members.get(slow.id)!, handles = [...slow.model];
    await fallBehind(world, room, slow);
    const { bytesSent } = member.stats;

    model.set("o1", "pos", { x: -5, y: 9 });
    model.get("o2")!.delete("hp");
    model.destroy("o3");
    model.destroy("o4");
    model.get("o5")!.zone = "cave";
    model.get("o6")!.owner = slow.id;
    model.set("o6", "key", 4);
    member.watch(["cave"]);
    await world.net.until(leaver.close());
    await world.net.advance(100);
    model.create("o4", { hp: 2 });
    model.set("o1", "pos", { x: 50, y: 9 });
    const newcomer = await world.join();
    assertEquals(member.stats.bytesSent - bytesSent < 50, true, "it was still sent ticks");

    world.path(slow).link.release("down");
    await world.sync(slow);
    assertLess(member.stats.bytesSent - bytesSent, 500);
    const { near: _, ...seen } = model.toJSON();
    assertEquals(slow.model.toJSON(), seen);
    assertEquals(handles.filter(({ alive }) => !alive).map(({ id }) => id).sort(), [
      "near",
      "o3",
      "o4",
    ]);
    assertEquals([...slow.roster.keys()], [slow.id, newcomer.id]);
    // Shared bytes fit its mirror again.
    for (const id of ["o1", "o4", "o5", "o4999"]) model.set(id, "pos", { x: 1, y: 2 });
    await world.sync(slow);
    assertEquals(slow.model.toJSON(), {
      ...seen,
      ...Object.fromEntries(["o1", "o4", "o5", "o4999"].map((id) => [id, model.get(id)!.toJSON()])),
    });
  });
}

Deno.test("a catch-up has the forces that its client missed, and none that it has had", async () => {
  const room = new Room(), { model } = room;
  for (let i = 0; i < 1000; i++) model.create(`o${i}`, { hp: 1 });
  await using world = await World.of(room);
  const slow = await world.join(), member = room.members.get(slow.id)!;
  for (const object of model) object.force("hp", 2);
  await world.net.advance(100);
  await fallBehind(world, room, slow);
  const { bytesSent } = member.stats, forced: string[] = [];
  slow.model.addListener({
    propertyChanged(object, key) {
      const handle = object as unknown as Handle;
      if (handle.table.timeline!.markOf(handle, key) === "forced") forced.push(object.id);
    },
  });
  model.get("o7")!.force("hp", 3);
  await world.net.advance(100);
  world.path(slow).link.release("down");
  await world.sync(slow);
  assertEquals(forced, ["o7"]);
  assertLess(member.stats.bytesSent - bytesSent, 500);
});

Deno.test("a catch-up follows tags and labels that changed meanwhile, and tells nothing hidden", async () => {
  const room = new Room({
      schema: defineSchema({
        properties: {
          company: t.string(),
          team: t.string(),
          text: t.string(),
          plan: t.string({ audience: "team" }),
        },
      }),
      partition: "company",
      tags: () => ({ company: "a", team: "red" }),
    }) as unknown as Room,
    { model } = room;
  for (const team of ["red", "blue", "green"]) {
    model.create(team, { company: "a", team, plan: `${team} 1` });
  }
  model.create("sold", { company: "a" });
  model.addListener({
    objectCreated: (object) => object.id === "noise" && object.set("company", "a"),
  });
  await using world = await World.of(room);
  const client = await world.join(), red = client.model.get("red");
  await fallBehind(world, room, client);
  room.members.get(client.id)!.tags = { company: "a", team: "blue" };
  model.set("red", "plan", "SECRET");
  model.set("green", "plan", "SECRET");
  model.set("sold", "company", "b");
  model.set("sold", "text", "SECRET");
  await world.net.advance(100);
  const { link } = world.path(client);
  link.release("down");
  await world.sync(client);
  assertEquals(client.model.toJSON(), {
    red: { company: "a", team: "red" },
    blue: { company: "a", team: "blue", plan: "blue 1" },
    green: { company: "a", team: "green" },
  });
  assertStrictEquals(client.model.get("red"), red);
  assert(!new TextDecoder().decode(link.recorded("down")).includes("SECRET"));
});

Deno.test("a server that is short of memory sends a slow client a snapshot, and keeps it", async () => {
  const room = new Room({ schema }) as Room;
  for (let i = 0; i < 5000; i++) room.model.create(`o${i}`, { pos: { x: i, y: 7 } });
  await using world = await World.of(room, { limits: { serverBytes: 4 * 1024 * 1024 } });
  const client = await world.join(), member = room.members.get(client.id)!;
  await fallBehind(world, room, client);
  const { bytesSent } = member.stats;
  world.path(client).link.release("down");
  await world.sync(client);
  assertGreater(member.stats.bytesSent - bytesSent, 20_000);
  assertEquals(client.model.toJSON(), room.model.toJSON());
});

/** Passes one loopback connection on to `port`, and reads from there only `rate` bytes a second. */
async function throttle(port: number, rate: number) {
  const sockets: Socket[] = [];
  let timer: ReturnType<typeof setInterval> | undefined;
  const relay = createServer((near) => {
    const far = dial(port, "127.0.0.1");
    for (const socket of [near, far]) sockets.push(socket.setNoDelay().on("error", () => {}));
    near.pipe(far);
    far.on("readable", () => {});
    timer = setInterval(() => {
      const bytes = far.read(Math.min(rate / 50, far.readableLength));
      if (bytes) near.write(bytes);
    }, 20);
  });
  await new Promise<void>((resolve) => relay.listen(0, "127.0.0.1", resolve));
  return {
    url: `tcp://127.0.0.1:${(relay.address() as AddressInfo).port}`,
    async [Symbol.asyncDispose]() {
      clearInterval(timer);
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => relay.close(resolve));
    },
  };
}

Deno.test("over a throttled socket, a client far below backlogBytes skips ticks and ends right", async () => {
  const room = new Room({ schema }), board = room.model.create("board");
  await using server = await serve(room, {
    port: 0,
    hostname: "127.0.0.1",
    limits: { backlogTime: 200 },
  });
  await using narrow = await throttle(Number(new URL(server.url).port), 100_000);
  await using client = await connect(narrow.url, { schema, ...PATIENT });
  const shown: number[] = [];
  client.model.addListener({
    propertyChanged: (_, key, value) => key === "hp" && shown.push(value as number),
  });
  let count = 0;
  // 300 kB a second, and 900 kB at most.
  const stop = room.on("tick", () => {
    if (count === 90) return;
    board.set("text", String(++count % 10).repeat(10_000));
    board.set("hp", count);
  });
  await until(() => shown.some((n, i) => n > i + 1) || shown.length === 90);
  stop();
  await client.sync();
  assertLess(shown.length, count);
  assertEquals(client.model.toJSON(), room.model.toJSON());
});
