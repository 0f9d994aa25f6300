import { assertEquals, assertStringIncludes } from "@std/assert";
import { Room } from "../../mod.ts";
import { metrics } from "../../src/web/metrics.ts";
import { Desk } from "./support.ts";

Deno.test("the inspector and /metrics count the remote events that wait", async () => {
  const room = new Room({ poll: true });
  room.remote.on("note", () => {});
  await using desk = await Desk.of(room);
  for (const n of [1, 2, 3]) room.remote.emit("", "note", n);
  const { scene } = await desk.look();
  assertEquals(scene.summary.waitingEvents, 3);
  assertStringIncludes(
    await metrics(desk.world.server!.stats).text(),
    "\npropwire_waiting_events 3",
  );
  room.poll();
  await desk.world.net.advance(1500);
  assertEquals([scene.summary.waitingEvents, desk.world.server!.stats.waitingEvents], [0, 0]);
});
