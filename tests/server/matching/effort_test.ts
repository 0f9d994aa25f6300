// What a crowd costs: calls of `pick`, and rooms that are made in vain.
import { assertEquals, assertLessOrEqual } from "@std/assert";
import type { LobbyRoomFactory, Match } from "../../../mod.ts";
import type { World } from "../../support/world.ts";
import { SlowCluster } from "./slow_cluster.ts";
import { Duels, pause, RANKED, tables, worldOf } from "./support.ts";

const CROWD = 100;

/** Takes about `ms`, and never as long twice. */
function slowly(world: () => World, duels: Duels, ms: number): LobbyRoomFactory {
  return async (name, context) => {
    await pause(world(), ms * (1 + world().net.random() / 2));
    return duels.make(name, context);
  };
}

const CROWDS: [string, match: (i: number) => Match, takes: boolean][] = [
  ["different matches", (i) => ({ elo: i }), false],
  ["one match, of whom it pairs none", () => ({}), false],
  ["one match, whom it pairs", () => ({}), true],
];

for (const [name, match, takes] of CROWDS) {
  Deno.test(`pick is asked a few times for each of many clients with ${name}`, async () => {
    let calls = 0;
    await using world: World = await worldOf(slowly(() => world, new Duels(), 100), {
      lobby: { pick: (rooms) => (calls++, takes ? rooms[0] : undefined) },
    });
    const all = Array.from({ length: CROWD }, (_, i) => world.open({ ...RANKED, match: match(i) }));
    assertEquals(tables(await world.net.until(Promise.all(all))), takes ? { 2: 50 } : { 1: 100 });
    assertLessOrEqual(calls, 3 * CROWD);
  });
}

Deno.test("a room function that takes seconds is not taken for one that hangs", async () => {
  const duels = new Duels({ tickRate: 0 });
  await using world: World = await worldOf(slowly(() => world, duels, 3000), {
    limits: { handshakeTimeout: 60_000 },
  });
  const all = Array.from({ length: CROWD }, () => world.open({ ...RANKED, timeout: 60_000 }));
  assertEquals(tables(await world.net.until(Promise.all(all))), { 2: 50 });
  await world.net.advance(10_000);
  assertLessOrEqual(duels.asked.length, 52);
});

Deno.test("a crowd is seated though every fifth room function hangs", async () => {
  const duels = new Duels({ tickRate: 0 });
  let calls = 0;
  await using world = await worldOf((...args) =>
    ++calls % 5 ? duels.make(...args) : new Promise(() => {})
  );
  const all = Array.from({ length: 40 }, () => world.open({ ...RANKED, timeout: 20_000 }));
  assertEquals(tables(await world.net.until(Promise.all(all))), { 2: 20 });
});

const LAGS: [string, (world: World, to: string) => number, most: number][] = [
  ["every message is slow", () => 100, 50],
  ["a node stands still now and then", ({ net }, to) => {
    const phase = net.platform.now() % 6000;
    return to === "b" && phase < 2500 ? 2500 - phase : 10;
  }, 56],
];

for (const [name, lag, most] of LAGS) {
  Deno.test(`a cluster makes few rooms too many when ${name}`, async () => {
    const duels = new Duels({ tickRate: 0 });
    await using world = await new SlowCluster().start(duels.make);
    world.lag = (to) => lag(world, to);
    const all = Array.from({ length: CROWD }, () => world.seek({ match: RANKED.match }));
    const counts = tables(await world.net.until(Promise.all(all)));
    assertLessOrEqual(Math.max(...Object.keys(counts).map(Number)), 2);
    assertLessOrEqual(duels.asked.length, most);
  });
}

Deno.test("no room is made too many though rooms are listed out of order", async () => {
  const duels = new Duels({ tickRate: 0 });
  await using world = await new SlowCluster(4).start(duels.make);
  world.lag = () => world.net.random() < 0.15 ? world.net.random() * 150 : 1;
  const all = Array.from({ length: 60 }, () => world.seek({ match: RANKED.match }));
  assertEquals(tables(await world.net.until(Promise.all(all))), { 2: 30 });
  assertEquals(duels.asked.length, 30);
});
