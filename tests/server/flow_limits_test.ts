import {
  assert,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertThrows,
} from "@std/assert";
import { PropwireError, Room } from "../../mod.ts";
import { concat } from "../../src/base/writer.ts";
import { coreOf } from "../../src/room/room.ts";
import { ServerCore } from "../../src/server/core.ts";
import { FRAME, frameOf, typeOf } from "../../src/wire/frame.ts";
import * as up from "../../src/wire/messages/upstream.ts";
import { entry, RawClient } from "../support/raw.ts";
import { World } from "../support/world.ts";
import { assertFails, assertUndisturbed, comings, cutOff, upTo } from "./support.ts";

const KiB = 1024;
const times = (count: number, frame: Uint8Array) => concat(upTo(count).map(() => frame));
const emit = (value: unknown) => up.namedFrame("emit", entry("e", value));

const PACES = [
  [100_000, {}, 400],
  [20_000, { messagesPerSecond: 2000, frameBytes: 256, backlogBytes: 64 * KiB }, 9000],
  [20_000, { bytesPerSecond: 50_000 }, 5000],
] as const;

for (const [count, limits, least] of PACES) {
  const under = Object.keys(limits)[0] ?? "the defaults";
  Deno.test(`${count} creates in one loop are only slowed by ${under}`, async () => {
    const room = new Room({ writes: "anyone", tickRate: 2 });
    await using world = await World.of(room, { limits });
    const client = await world.join();
    for (let i = 0; i < count; i++) client.model.create(`object-${i}`, { i });
    await world.net.until(client.sync());
    assertGreater(world.net.platform.now(), least);
    assertEquals([room.model.size, client.model.size], [count, count]);
    assertEquals(world.path(client).links.length, 1);
  });
}

Deno.test("a flood is handled at its member's pace, while others are served at once", async () => {
  const room = new Room();
  let heard = 0;
  room.events.on("e", () => void heard++);
  await using world = await World.of(room, { limits: { messagesPerSecond: 100 } });
  const bystander = await world.join();
  await using rogue = await RawClient.join(world);
  rogue.line.write(times(5000, emit(1)));
  await world.net.advance(1005);
  assertEquals(heard, 200);
  await assertUndisturbed(world, room, bystander);
});

Deno.test("a proposal is charged for each of its steps", async () => {
  await using world = await World.of(new Room(), { limits: { messagesPerSecond: 100 } });
  await using rogue = await RawClient.join(world);
  await rogue.attempt(up.proposeFrame(upTo(1000).map(() => emit(1))));
  assertGreater(world.net.platform.now(), 9000);
});

Deno.test("messages that are slow to handle get half of the server's time at most", async () => {
  const room = new Room();
  await using world = new World();
  let busy = 0;
  const { platform } = world.net;
  room.events.on("e", () => void (busy += 10));
  world.server = new ServerCore(room, {}, { ...platform, now: () => platform.now() + busy });
  await world.server.start();
  await using rogue = await RawClient.join(world);
  rogue.line.write(times(1000, emit(1)));
  await world.net.advance(1000);
  assertGreater(busy, 900);
  assertLess(busy, 1300);
});

Deno.test("a client that overruns its window, or floods receipts, is closed", async () => {
  const room = new Room();
  const heard = comings(room);
  await using world = await World.of(room, { limits: { messagesPerSecond: 100 } });
  const bystander = await world.join();
  const floods = [
    times(20_000, emit(1)),
    times(6000, up.receiptFrame({ ping: 0, bytes: 0, received: 0 })),
    frameOf(FRAME.receipt, (writer) => writer.raw(new Uint8Array(400 * KiB))),
  ];
  for (const flood of floods) {
    await using rogue = await RawClient.join(world);
    rogue.line.write(flood);
    assertEquals((await rogue.ended())?.code, "rate-limit");
    assertEquals(heard.at(-1), `leave ${rogue.id} rate-limit`);
  }
  await assertUndisturbed(world, room, bystander);
});

Deno.test("requests beyond limits.openRequests fail, for that member only", async () => {
  const room = new Room();
  const gate = Promise.withResolvers<string>();
  room.requests.handle("wait", () => gate.promise);
  await using world = await World.of(room, { limits: { openRequests: 2 } });
  const [client, other] = [await world.join(), await world.join()];
  const open = [client, client, other].map(({ requests }) => requests.call("wait"));
  const third = world.net.until(client.requests.call("wait"));
  await assertFails(third, "limit-exceeded", "limits.openRequests is 2");
  gate.resolve("done");
  assertEquals(await world.net.until(Promise.all(open)), ["done", "done", "done"]);
  assertEquals(await world.net.until(client.requests.call("wait")), "done");
});

Deno.test("a client with limits.queuedBytes waiting is told at the call to sync", async () => {
  const room = new Room();
  const heard: unknown[] = [];
  room.events.on("e", (number) => void heard.push(number));
  await using world = await World.of(room, { limits: { queuedBytes: KiB } });
  const client = await world.join();
  let sent = 0;
  for (const _ of upTo(3)) {
    const fill = () => upTo(100).forEach(() => (client.events.emit("e", sent), sent++));
    assertThrows(fill, PropwireError, "limits.queuedBytes");
    await world.net.until(client.sync());
  }
  assertGreater(sent, 30);
  assertEquals(heard, upTo(sent));
});

Deno.test("a client that keeps up is not too slow for a small limits.queuedBytes", async () => {
  const room = new Room();
  room.on("tick", () => upTo(5).forEach(() => room.events.emit("e", 1)));
  await using world = await World.of(room, { limits: { queuedBytes: KiB } });
  const client = await world.join();
  await world.net.advance(3000);
  await assertUndisturbed(world, room, client);
});

Deno.test("replies beyond limits.queuedBytes slow their caller, over a lost link too", async () => {
  const room = new Room({ tickRate: 0 });
  room.requests.handle("big", () => new Uint8Array(10 * KiB));
  await using world = await World.of(room, { limits: { queuedBytes: 64 * KiB } });
  const client = await world.join({ latency: 5 });
  const replies = Promise.all(upTo(50).map(() => client.requests.call("big")));
  await world.net.advance(20);
  const reconnect = await cutOff(world, client);
  await world.net.advance(1000);
  reconnect();
  assertEquals((await world.net.until(replies)).length, 50);
});

Deno.test("a closing client's denials do not hold up its last messages", async () => {
  const room = new Room({ writes: "none", tickRate: 0 });
  const heard = comings(room);
  room.events.on("last", () => void heard.push("last"));
  await using world = await World.of(room, { limits: { backlogBytes: 64 * KiB } });
  const client = await world.join();
  for (let i = 0; i < 15_000; i++) client.model.create(`${i}`);
  client.events.emit("last");
  await world.net.until(client.close());
  assertEquals(await client.closed, { reason: "left" });
  assertEquals(heard, ["join 1", "last", "leave 1 left"]);
});

Deno.test("a client that never reads costs a bounded amount, whatever it sends", async () => {
  const room = new Room({ writes: "none" });
  const object = room.model.create("a");
  let tick = 0;
  room.on("tick", () => object.set("text", `${tick++}`.padEnd(10 * KiB)));
  await using world = await World.of(room, { limits: { backlogBytes: 64 * KiB } });
  const bystander = await world.join();
  const links = [world.dial(), world.dial()];
  await using denied = await RawClient.join(world, {}, links[0]);
  await using chatty = await RawClient.join(world, {}, links[1]);
  for (const link of links) link.stall("down");
  const queued = () => [denied, chatty].map(({ id }) => room.members.get(id)!.stats.queuedBytes);
  const pester = async () => {
    denied.line.write(times(1000, up.destroyFrame("a", 0)));
    chatty.line.write(emit(new Uint8Array(300 * KiB)));
    await world.net.advance(1000);
  };
  await pester();
  await pester();
  const before = queued();
  for (const _ of upTo(5)) await pester();
  assertEquals(queued(), before);
  assertLess(Math.max(...before), 250 * KiB);
  await assertUndisturbed(world, room, bystander);
});

Deno.test("a client that confirms no events is closed at limits.queuedBytes", async () => {
  const room = new Room();
  await using world = await World.of(room, { limits: { queuedBytes: 64 * KiB } });
  const bystander = await world.join();
  await using rogue = await RawClient.join(world);
  rogue.answersPings = false;
  room.on("tick", () => {
    room.events.emit("e", new Uint8Array(4 * KiB));
    assertLessOrEqual(room.members.get(rogue.id)?.stats.queuedBytes ?? 0, 64 * KiB);
  });
  assertEquals((await rogue.ended())?.code, "too-slow");
  await assertUndisturbed(world, room, bystander);
});

Deno.test("objects made and destroyed in a room that never ticks do not pile up", async () => {
  const room = new Room({ writes: "anyone", tickRate: 0 });
  await using world = await World.of(room);
  await using rogue = await RawClient.join(world);
  const churn = times(
    4000,
    concat([up.createFrame("a", 0, undefined, []), up.destroyFrame("a", 0)]),
  );
  for (const _ of upTo(22)) {
    rogue.line.write(churn);
    await world.net.advance(100);
  }
  assert(rogue.line.open);
  assertLess(coreOf(room)!.table.handles.length, 70_000);
});

Deno.test("a client that rejoins in a loop cannot keep a room making snapshots", async () => {
  const room = new Room();
  const { encoder } = coreOf(room)!;
  room.model.create("a");
  await using world = new World();
  const { platform } = world.net;
  let busy = 0;
  const { snapshot } = encoder;
  encoder.snapshot = (group, channel) => (busy += 50, snapshot.call(encoder, group, channel));
  world.server = new ServerCore(room, {}, { ...platform, now: () => platform.now() + busy });
  await world.server.start();
  while (platform.now() < 2000) await (await RawClient.join(world))[Symbol.asyncDispose]();
  assertLess(busy, 700);
});

Deno.test("a client that confirms what it never reads still costs a bounded amount", async () => {
  const room = new Room({ tickRate: 0 });
  const object = room.model.create("a");
  await using world = await World.of(room, { limits: { backlogBytes: 64 * KiB } });
  const link = world.dial();
  await using liar = await RawClient.join(world, {}, link);
  const snapshot = concat(liar.frames.filter((frame) => typeOf(frame) >= FRAME.tick)).length;
  link.stall("down");
  for (const n of upTo(50)) {
    object.set("text", `${n}`.padEnd(10 * KiB));
    room.flush();
    const bytes = snapshot + link.server.buffered;
    liar.line.write(up.receiptFrame({ ping: 0, bytes, received: 0 }));
    await world.net.settle();
  }
  assert(room.members.has(liar.id));
  assertGreater(link.server.buffered, 64 * KiB);
  assertLess(link.server.buffered, 100 * KiB);
});
