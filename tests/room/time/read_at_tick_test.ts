import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
} from "@std/assert";
import {
  defineActions,
  defineSchema,
  Room,
  type RoomOptions,
  type ServeOptions,
  t,
} from "../../../mod.ts";
import { coreOf } from "../../../src/room/room.ts";
import { receiptFrame } from "../../../src/wire/messages/upstream.ts";
import type { VirtualSocket } from "../../support/virtual_socket.ts";
import { World } from "../../support/world.ts";

const schema = defineSchema({
  properties: { x: t.int() },
  events: { move: t.int(), shoot: t.int(), shout: t.int(), echo: t.int() },
  requests: { time: { input: t.int(), output: t.int() } },
});
const actions = defineActions(schema, {
  move: {
    rate: 60,
    run: (by, { model }) => void model.set("me", "x", model.get("me")!.get("x")! + by),
  },
  shoot: { rate: 4, burst: 0, run() {} },
});
const LATENCY = 20;

/** A player who has been holding its stick for a while. */
async function playing(
  options: Partial<RoomOptions<typeof schema>> = {},
  serving: ServeOptions = {},
  latency = LATENCY,
) {
  const room = new Room({ schema, actions, ...options });
  room.model.create("me", { x: 0 });
  room.requests.handle("time", () => 0);
  const world = await World.of(room, serving), { net } = world;
  let polling = () => {};
  const poll = () => (room.poll(), polling = net.platform.after(5, poll));
  if (options.poll) poll();
  await net.advance(7);
  const client = await world.join({ schema, actions, latency, socket: true });
  const { link } = world.path(client), socket = link.server as VirtualSocket;
  let sent = 0;
  const stop = client.events.repeat("move", () => (sent++, 1));
  await net.advance(3000);
  return {
    room,
    client,
    net,
    socket,
    link: world.path(client).link,
    stop,
    sent: () => sent,
    connections: () => world.server!.stats.connections,
    async wakeUpsIn(ms: number) {
      const before = socket.wakeUps;
      await net.advance(ms);
      return socket.wakeUps - before;
    },
    async timeOf(work: Promise<unknown>) {
      const start = net.platform.now();
      await net.until(work);
      return net.platform.now() - start;
    },
    async [Symbol.asyncDispose]() {
      stop();
      await net.until(client.close());
      polling();
      await world[Symbol.asyncDispose]();
    },
  };
}

Deno.test("a busy link hardly wakes the server, and loses nothing", async () => {
  await using game = await playing();
  assertLess(await game.wakeUpsIn(4000), 20);
  game.stop();
  await game.net.until(game.client.sync());
  assertEquals(game.room.model.get("me")!.get("x"), game.sent());
});

Deno.test("on a short link a heartbeat wakes the server for its answers alone", async () => {
  await using game = await playing({}, { heartbeat: 2003 }, 1);
  // A receipt and a probe, for each of five heartbeats.
  assertLessOrEqual(await game.wakeUpsIn(10_000), 10);
});

Deno.test("input that is read at the tick leaves in that very tick", async () => {
  const states = [];
  for (const readAtTick of [true, false]) {
    await using game = await playing({}, { readAtTick });
    const seen: number[] = [];
    game.room.on("tick", () => seen.push(game.room.model.get("me")!.get("x")!));
    await game.net.advance(3000);
    states.push(seen.slice(0, 85));
  }
  assertEquals(states[0].length, 85);
  assertEquals(states[0], states[1]);
});

Deno.test("steps that are read at one tick share a packet, if the server reads so", async () => {
  const writes = [];
  for (const readAtTick of [true, false]) {
    await using game = await playing({}, { readAtTick });
    const before = game.link.writes("up");
    await game.net.advance(1000);
    writes.push(game.link.writes("up") - before);
  }
  assertLess(writes[0], 35);
  assertGreater(writes[1], 59);
});

for (
  const [which, options, serving] of [
    ["with readAtTick: false", {}, { readAtTick: false }],
    ["in a polled room", { poll: true }, {}],
    ["in a room with slow ticks", { tickRate: 5 }, {}],
  ] as const
) {
  Deno.test(`input is read as it comes ${which}`, async () => {
    await using game = await playing(options, serving);
    assertGreater(await game.wakeUpsIn(1000), 25);
  });
}

Deno.test("round trips and the clock are measured as if nothing waited for a tick", async () => {
  await using game = await playing();
  for (let i = 0; i < 12; i++) {
    await game.net.advance(2003);
    assertAlmostEquals(game.room.members.get(game.client.id)!.rtt, 2 * LATENCY, 0.5);
    assertAlmostEquals(game.client.now, game.room.now, 0.5);
  }
});

Deno.test("a link that makes calls, or has gone quiet, is answered at once", async () => {
  await using game = await playing();
  const call = () => game.timeOf(game.client.requests.call("time", 0));
  await call();
  for (let i = 0; i < 5; i++) {
    await game.net.advance(211);
    assertAlmostEquals(await call(), 2 * LATENCY, 0.01);
  }
  await game.net.advance(2500);
  assertLess(await game.wakeUpsIn(2000), 12);
  game.stop();
  await game.net.advance(250);
  assertAlmostEquals(await call(), 2 * LATENCY, 0.01);
});

for (const way of ["flush", "an immediate event"]) {
  Deno.test(`a room that answers by ${way} gets its input at once`, async () => {
    await using game = await playing();
    const { room, client, net } = game;
    room.events.on("shout", () => {
      room.events.emit("echo", 0, { immediate: way !== "flush" });
      if (way === "flush") room.flush();
    });
    const shout = () =>
      game.timeOf(
        new Promise((heard) => (client.events.on("echo", heard), client.events.emit("shout", 0))),
      );
    await shout();
    for (let i = 0; i < 5; i++) {
      await net.advance(211);
      assertAlmostEquals(await shout(), 2 * LATENCY, 0.01);
    }
  });
}

Deno.test("waiting to be read does not make a well-paced action too early", async () => {
  await using game = await playing();
  const denied: unknown[] = [];
  game.client.on("denied", (event) => denied.push(event));
  for (let i = 0; i < 30; i++) {
    game.client.events.emit("shoot", 0);
    await game.net.advance(251);
  }
  assertEquals(denied, []);
  for (let i = 0; i < 30; i++) {
    game.client.events.emit("shoot", 0);
    await game.net.advance(200);
  }
  assertGreater(denied.length, 4);
});

Deno.test("a busy client that leaves or is cut is noticed", async () => {
  await using game = await playing();
  const member = game.room.members.get(game.client.id)!;
  await game.net.advance(500);
  game.stop();
  assertLess(await game.timeOf(game.client.close()), 2 * LATENCY + 34);
  assert(!game.room.members.has(member.id));
});

Deno.test("the link of a busy client that is dismissed is gone after a round trip", async () => {
  await using game = await playing();
  await game.net.advance(500);
  assertEquals(await game.wakeUpsIn(100), 0);
  game.room.members.get(game.client.id)!.dismiss("bye");
  await game.net.advance(2 * LATENCY + 34);
  assertEquals(game.connections(), 0);
});

Deno.test("a busy link is still read after a late answer to a ping, with no probe behind it", async () => {
  await using game = await playing({ tickRate: 120 });
  const { room, client, net, link } = game;
  const { sendQueue, outbox } = coreOf(room)!.roster.members.get(client.id)!;
  let heard = 0;
  room.events.on("shout", () => void heard++);
  const shoutInEveryTick = async () => {
    for (let i = 0; i < 40; i++) {
      client.events.emit("shout", 0);
      await net.advance(5);
    }
  };
  await shoutInEveryTick();
  // The first ping came with the welcome, and the second with the heartbeat.
  const late = { ping: 2, bytes: sendQueue!.applied, received: outbox.confirmed };
  link.client.write(receiptFrame(late));
  await shoutInEveryTick();
  await net.advance(2 * LATENCY);
  assertEquals(heard, 80);
});

Deno.test("a busy link is read in every tick while its messages wait and the room is idle", async () => {
  await using game = await playing({}, { limits: { messagesPerSecond: 1 } }, 45);
  const { traffic } = coreOf(game.room)!.roster.members.get(game.client.id)!;
  game.stop();
  for (let i = 0; i < 45; i++) {
    const before = traffic.messagesReceived;
    for (let j = 0; j < 4; j++) {
      game.client.events.emit("shout", 0);
      await game.net.advance(25);
    }
    assertGreater(traffic.messagesReceived, before);
  }
});
