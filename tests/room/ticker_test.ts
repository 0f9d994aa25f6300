import { assertAlmostEquals, assertEquals } from "@std/assert";
import { Room } from "../../mod.ts";
import { Hub } from "../../src/server/hub.ts";
import { VirtualNetwork } from "../support/virtual.ts";

/** A served room on a clock whose timers are late, and which `work` moves on as a handler would. */
async function ticking(lateness: number) {
  const net = new VirtualNetwork();
  let worked = 0;
  const platform = {
    ...net.platform,
    now: () => net.platform.now() + worked,
    after: (delay: number, action: () => void) => net.platform.after(delay + lateness, action),
  };
  const room = new Room({ tickRate: 50 });
  const hub = new Hub(room, {}, platform);
  await hub.start();
  return { net, room, hub, now: platform.now, work: (ms: number) => worked += ms };
}

Deno.test("late timers and slow handlers do not make the tick drift", async () => {
  const { net, room, hub, now, work } = await ticking(3);
  room.on("tick", () => work(5));
  await net.until(() => room.stats.ticks === 500);
  assertAlmostEquals(now(), 10_008, 1e-9);
  assertEquals([room.stats.overruns, room.stats.tickTime], [0, 5]);
  await hub.close();
});

Deno.test("a tick that overruns is counted, and the ticks it missed are skipped", async () => {
  const { net, room, hub, now, work } = await ticking(0);
  const ticks: number[][] = [];
  room.on("tick", (seconds) => {
    if (ticks.push([now(), seconds]) === 2) work(70);
  });
  await net.until(() => ticks.length === 4);
  assertEquals(ticks, [[20, 0.02], [40, 0.02], [120, 0.08], [140, 0.02]]);
  assertEquals(room.stats.overruns, 3);
  await hub.close();
});
