import { assert, assertEquals, assertGreater, assertLess, assertThrows } from "@std/assert";
import { defineSchema, Room, t } from "../../mod.ts";
import { printable } from "../../src/base/text.ts";
import { World } from "../support/world.ts";
import { assertFails, collect, range, testEverywhere, testForReal } from "./stage.ts";

function recorder() {
  const lines = { debug: [] as string[], info: [] as string[], error: [] as string[] };
  // Methods that use `this`, as those of many logging libraries do.
  const logger = {
    lines,
    debug(line: string) {
      this.lines.debug.push(line);
    },
    info(line: string) {
      this.lines.info.push(line);
    },
    error(line: string) {
      this.lines.error.push(line);
    },
  };
  return logger;
}

testEverywhere("server, room, member and client agree on the traffic", async (start) => {
  const schema = defineSchema({
    properties: { hp: t.int(), lore: t.string() },
    events: { e: t.int() },
  });
  const room = new Room({ schema, tickRate: 0 });
  const stage = await start(room, { heartbeat: 60_000, timeout: 180_000 });
  const client = await stage.join({ schema });
  const member = room.members.get(1)!;
  // A new client reads the clock a few times, and one of those frames is under way until it is done.
  await stage.until(() =>
    client.stats.bytesSent === member.stats.bytesReceived &&
    client.stats.bytesReceived === member.stats.bytesSent
  );
  room.model.create("orc", { hp: 1, lore: "x".repeat(1000) });
  for (const n of range(3)) client.events.emit("e", n);
  room.events.emit("e", 0);
  for (const side of [member, room, client]) assertGreater(side.stats.queuedBytes, 0);
  await stage.until(client.sync());
  const mine = client.stats;
  assertEquals([mine.messagesSent, mine.messagesReceived, mine.ticks], [4, 3, 2]);
  assertEquals(mine.queuedBytes, 0);
  const mirrored = [mine.bytesReceived, mine.bytesSent, mine.messagesReceived, mine.messagesSent];
  for (const s of [member.stats, room.stats, stage.stats()]) {
    assertEquals([s.bytesSent, s.bytesReceived, s.messagesSent, s.messagesReceived], mirrored);
  }
  for (const { bytesByKey: { hp, lore } } of [mine, room.stats, stage.stats()]) {
    assert(hp > 0 && hp < 20 && lore > 1000 && lore < 1020, `${hp} and ${lore} bytes`);
  }
  await stage.until(client.close());
  assertGreater(room.stats.bytesSent, mine.bytesReceived);
  await stage.until(() => stage.stats().connections === 0);
  assertEquals([stage.stats().members, stage.stats().rooms], [0, 1]);
});

Deno.test("bytes by key count every member that is sent them", async () => {
  const room = new Room();
  await using world = await World.of(room);
  const clients = [await world.join(), await world.join(), await world.join()];
  room.model.create("orc", { lore: "x".repeat(1000) });
  await world.sync(...clients);
  assertEquals(room.stats.bytesByKey, { lore: 3 * clients[0].stats.bytesByKey.lore });
});

testForReal("tick time includes the handlers and listeners", async (start) => {
  const work = () => {
    for (const start = performance.now(); performance.now() - start <= 2;);
  };
  const room = new Room({ tickRate: 100 });
  const clock = room.model.create("clock");
  room.on("tick", () => (work(), clock.set("n", room.stats.ticks)));
  const stage = await start(room);
  const client = await stage.join();
  client.model.addListener({ propertyChanged: work });
  await stage.until(() => client.stats.ticks >= 4);
  for (const stats of [room.stats, stage.stats(), client.stats]) assertGreater(stats.tickTime, 2);
});

testEverywhere("the log has a printable line for each message, and no values", async (start) => {
  const [atServer, atClient] = [recorder(), recorder()];
  const room = new Room({ writes: "anyone" });
  room.requests.handle("roll", () => "VALUE");
  const stage = await start(room, { logger: atServer });
  const client = await stage.join({ name: "Ann", logger: atClient });
  await assertFails(stage.join({ name: "Ann" }), "name-taken");
  client.model.create("orc\n\x1b[2J").set("hp", "VALUE");
  client.events.emit("chat", "VALUE");
  await stage.until(client.requests.call("roll", "VALUE"));
  room.members.get(1)!.dismiss("Bye\nnow");
  await stage.until(client.closed);
  const id = String.raw`"orc\n\u001b[2J"`;
  for (
    const [{ lines }, prefix] of [[atServer, "member 1: received"], [
      atClient,
      "client 1: sent",
    ]] as const
  ) {
    const messages = lines.debug.map((line) => line.replace(/ \(\d+ bytes\)$/, ""));
    for (const message of [`create ${id}`, `set "hp" on ${id}`, 'emit "chat"', 'call "roll"']) {
      assertEquals(messages.filter((line) => line === `${prefix} ${message}`).length, 1, message);
    }
    const all = Object.values(lines).flat();
    assertEquals(all.filter((line) => line.includes("VALUE") || printable(line) !== line), []);
  }
  // Only a server with real sockets says how it reads them.
  const info = atServer.lines.info.filter((line) => !line.startsWith("reading sockets "));
  assertEquals(info.map((line) => line.replace(/127.0.0.1|local/, "HOST")), [
    'member 1: joined from HOST as "Ann"',
    'refused HOST (name-taken: The name "Ann" is in use: choose another)',
    String.raw`member 1: left (dismissed: Bye\u000anow)`,
  ]);
});

Deno.test("simulate adds its delay to each round trip, and can change at any time", async () => {
  const room = new Room();
  await using world = await World.of(room);
  const client = await world.join({ simulate: { delay: 2500 } });
  const roundTrip = async () => {
    const start = world.net.platform.now();
    await world.net.until(client.sync());
    return Math.round(world.net.platform.now() - start);
  };
  assertEquals(await roundTrip(), 2500);
  await world.net.advance(20_000);
  assertEquals([client.rtt, room.members.get(1)!.rtt].map(Math.round), [2500, 2500]);
  client.simulate = { delay: 0 };
  await world.net.advance(3000);
  assertEquals(await roundTrip(), 0);
  client.simulate.delay = 2500;
  assertEquals([await roundTrip(), world.path(client).links.length], [2500, 1]);
  client.simulate = { jitter: 100 };
  await world.net.advance(3000);
  const times = new Set<number>();
  for (const _ of range(20)) times.add(await roundTrip());
  assertGreater(times.size, 10);
  assertLess(Math.max(...times), 101);
  assertThrows(() => client.simulate = { delay: -1 }, TypeError, "delay");
});

testEverywhere("simulate keeps order while it jitters and changes", async (start) => {
  const room = new Room();
  room.events.on("e", (n) => room.events.emit("e", n, { immediate: true }));
  const stage = await start(room);
  const client = await stage.join({ simulate: { delay: 4, jitter: 8 } });
  const heard = collect(client, "e");
  for (const n of range(100)) {
    client.simulate.delay = n % 3 * 10;
    client.events.emit("e", n);
    await Promise.resolve();
  }
  await stage.until(() => heard.length === 100);
  assertEquals(heard, range(100));
});
