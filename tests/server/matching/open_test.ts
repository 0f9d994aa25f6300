import { assert, assertEquals, assertRejects } from "@std/assert";
import { Room, type RoomContext } from "../../../mod.ts";
import { sqliteStore } from "../../../src/store/mod.ts";
import { testServer } from "../../../src/testing/mod.ts";
import { assertRefused, Duels, worldOf } from "./support.ts";

Deno.test("remote.open stores a room before it resolves, and gives its data again", async () => {
  const folder = await Deno.makeTempDir(), asked: RoomContext[] = [];
  try {
    const store = sqliteStore(`${folder}/rooms.db`), data = { seed: 7n, map: Uint8Array.of(1) };
    await using server = await testServer((name, context) => {
      const room = new Room();
      if (name === "hub") room.requests.handle("duel", () => room.remote.open("duel", { data }));
      else asked.push(context);
      return room;
    }, { lobby: true, store });
    const client = await server.connect({ room: "hub" });
    const name = await server.run(client.requests.call("duel")) as string;
    assert(name.startsWith("duel/") && await store.has(name));
    await server.restart();
    await server.connect({ room: name });
    assertEquals(asked, [false, true].map((stored) => ({ match: {}, data, stored })));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test("remote.open says why it has no room", async () => {
  await using server = await testServer(
    (name) => name.startsWith("duel/") ? new Room({ closeWhenEmpty: 60_000 }) : undefined,
    { lobby: true, limits: { rooms: 1 } },
  );
  const { open } = server.remote;
  await assertRejects(() => open(""), TypeError, "prefix");
  await assertRejects(() => open("duel", { date: 1 } as never), TypeError, "no option");
  await assertRejects(() => open("duel", { data: () => {} }), TypeError, "data");
  await assertRejects(() => open("duel", { data: "x".repeat(300_000) }), RangeError, "bytes");
  await assertRefused(server.run(open("chess")), "no-such-room");
  await using plain = await testServer(() => new Room());
  await assertRefused(plain.remote.open("duel"), "unsupported", "lobby");
});

Deno.test("without a store, a room that was opened with data stays while it is idle", async () => {
  const duels = new Duels();
  await using server = await testServer(duels.make, { lobby: true });
  const room = await server.run(server.remote.open("duel", { data: 7 }));
  await server.run(server.remote.open("duel"));
  await server.advance(200_000);
  assertEquals([...duels.open.keys()], [room]);
  assertEquals((await server.connect({ room })).room, room);
});

Deno.test("a room that is made as its server closes is refused for that, so that a queue waits on", async () => {
  const { promise, resolve } = Promise.withResolvers<Room>();
  await using world = await worldOf(() => promise);
  const opening = world.server!.post.face().open("duel").catch(({ code }) => code);
  await world.net.advance(10);
  const closing = world.server!.close();
  await world.net.advance(10);
  resolve(new Room());
  await world.net.until(closing);
  assertEquals(await world.net.until(opening), "server-closed");
});
