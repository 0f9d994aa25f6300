import { assertEquals } from "@std/assert";
import { ranked, Room } from "../../../mod.ts";
import { assertRefused, worldOf } from "./support.ts";

Deno.test("a draining server takes no new rooms, and waits only for its matches", async () => {
  const rooms = new Map<string, Room>();
  await using world = await worldOf(
    (name) => rooms.set(name, new Room()).get(name),
    { lobby: { queues: { q: ranked({ teams: 2, size: 1 }) } } },
  );
  const server = world.server!, queue = () => world.open({ room: "q", match: {} });
  await world.join({ room: "hub" });
  const matched = await world.join({ room: "duel", match: {} });
  const [queued] = await world.net.until(Promise.all([queue(), queue()]));
  const waiting = assertRefused(queue(), "server-closed");
  await world.net.advance(100);
  let drained = false;
  server.drain().then(() => drained = true);
  await world.net.until(waiting);
  await assertRefused(world.join({ room: "cave" }), "server-closed");
  await assertRefused(world.join({ room: "duel", match: {} }), "server-closed");
  await assertRefused(world.net.until(server.post.face().open("duel")), "server-closed");
  await world.join({ room: "hub" });
  await world.join({ room: matched.room });
  for (const { room } of [matched, queued]) {
    assertEquals(drained, false);
    await world.net.until(rooms.get(room)!.close());
    await world.net.settle();
  }
  assertEquals([drained, rooms.size], [true, 3]);
});

Deno.test("drain ends when the server closes", async () => {
  await using world = await worldOf(() => new Room());
  await world.join({ room: "duel", match: {}, reconnect: false });
  let drained = false;
  world.server!.drain().then(() => drained = true);
  await world.net.advance(100_000);
  assertEquals(drained, false);
  await world.net.until(world.server!.close());
  assertEquals(drained, true);
});
