import { assertEquals } from "@std/assert";
import { Room } from "../../../mod.ts";
import { TickGrid } from "../../../src/room/time/tick_grid.ts";
import { afterMicrotasks } from "../../../src/transport/direct/after_microtasks.ts";
import { World } from "../../support/world.ts";

/** What one tick does, in order, for rooms with these numbers of busy links. */
async function orderOf(links: number[], { indirect = -1, tickTakes = 0 } = {}): Promise<string> {
  await using world = await World.of(new Room());
  const { platform } = world.net, done: string[] = [];
  let spent = 0;
  const grid = new TickGrid({ ...platform, now: () => platform.now() + spent }, {
    nextTurn: (action) => (done.push("turn"), queueMicrotask(action)),
    afterMicrotasks: queueMicrotask,
  }, 30);
  const rooms = links.map((count, i) => ({
    direct: i !== indirect,
    pull: () => (done.push(`read ${i}`), count),
    tick: () => void (done.push(`tick ${i}`), spent += tickTakes),
  }));
  for (const room of rooms) grid.join(room);
  await world.net.advance(40);
  for (const room of rooms) grid.leave(room);
  return done.join(", ");
}

Deno.test("a full room's input does not wait for the next room to be read", async () => {
  assertEquals(await orderOf([20, 20]), "read 0, tick 0, read 1, tick 1");
});

Deno.test("small rooms are read together, and then tick together", async () => {
  assertEquals(await orderOf([2, 0, 2]), "read 0, read 1, read 2, tick 0, tick 1, tick 2");
});

Deno.test("a batch waits for a turn if the runtime reads one of its links", async () => {
  assertEquals(
    await orderOf([8, 8, 20], { indirect: 0 }),
    "read 0, read 1, turn, tick 0, tick 1, read 2, tick 2",
  );
});

Deno.test("other sockets have a turn when direct batches have taken some ms", async () => {
  assertEquals(
    await orderOf([20, 20, 20, 20], { tickTakes: 3 }),
    "read 0, tick 0, read 1, tick 1, read 2, turn, tick 2, read 3, tick 3",
  );
});

Deno.test("what a handler does after its awaits comes before the tick that read its input", async () => {
  let awaited = 0;
  const seen = await new Promise((resolve) =>
    setTimeout(async () => {
      afterMicrotasks(() => resolve(awaited));
      while (awaited < 100) awaited += await 1;
    })
  );
  assertEquals(seen, 100);
});
