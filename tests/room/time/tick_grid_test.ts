import { assertEquals } from "@std/assert";
import { Room } from "../../../mod.ts";
import { TickGrid } from "../../../src/room/time/tick_grid.ts";
import { World } from "../../support/world.ts";

/** What one tick does, in order, for rooms with these numbers of busy links. */
async function orderOf(...links: number[]): Promise<string> {
  await using world = await World.of(new Room());
  const grid = new TickGrid(world.net.platform, queueMicrotask, 30), done: string[] = [];
  const rooms = links.map((count, i) => ({
    pull: () => (done.push(`read ${i}`), count),
    tick: () => void done.push(`tick ${i}`),
  }));
  for (const room of rooms) grid.join(room);
  await world.net.advance(40);
  for (const room of rooms) grid.leave(room);
  return done.join(", ");
}

Deno.test("a full room's input does not wait for the next room to be read", async () => {
  assertEquals(await orderOf(20, 20), "read 0, tick 0, read 1, tick 1");
});

Deno.test("small rooms are read together, and then tick together", async () => {
  assertEquals(await orderOf(2, 0, 2), "read 0, read 1, read 2, tick 0, tick 1, tick 2");
});
