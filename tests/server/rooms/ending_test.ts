import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { connect, PropwireError, Room, serve } from "../../../mod.ts";
import { isStored } from "../../../src/journal/forgetting.ts";
import { sqliteStore } from "../../../src/store/mod.ts";
import { MemoryStore } from "../../journal/memory_store.ts";
import { PATIENT } from "../../support/wait.ts";
import { World } from "../../support/world.ts";

for (const [forget, restart] of [[true, false], [false, false], [false, true]]) {
  Deno.test(`all learn why a room closed (forget ${forget}, restart ${restart})`, async () => {
    let room!: Room;
    const store = new MemoryStore(), make = () => room = new Room(), heard: unknown[] = [];
    await using world = await World.of(make, { store });
    const [here, away] = [await world.join(), await world.join()];
    here.events.on("score", (score) => heard.push(score));
    room.requests.handle("wait", () => new Promise(() => {}));
    const call = here.requests.call("wait").catch((error) => error.code);
    await world.sync(here);
    world.path(away).down = true;
    world.path(away).link.cut();
    room.events.emit("score", 21);
    await world.net.until(room.close({ message: "over", forget }));
    if (restart) {
      await world.net.until(world.server!.close());
      await world.serve(make, { store });
    }
    world.path(away).down = false;
    for (const { closed } of [here, away]) {
      assertEquals(await world.net.until(closed), { reason: "dismissed", message: "over" });
    }
    assertEquals([heard, await call, await isStored(store, "")], [[21], "closed", !forget]);
    if (forget) assertEquals((await world.join()).id, 1);
    else await assertRejects(() => world.join(), PropwireError, "has closed");
  });
}

for (const forget of [false, true]) {
  Deno.test(`a client that redials hears of an end only once it is stored (forget ${forget})`, async () => {
    let room!: Room;
    const store = new MemoryStore(), handler = Promise.withResolvers<void>();
    await using world = await World.of(() => room = new Room(), { store });
    const client = await world.join();
    room.on("closing", () => handler.promise);
    const release = store.hold(), closed = room.close({ message: "over", forget });
    world.path(client).link.cut();
    for (const step of [handler.resolve, release]) {
      await world.net.advance(1500);
      assertEquals(client.status, "reconnecting");
      step();
    }
    assertEquals(await world.net.until(client.closed), { reason: "dismissed", message: "over" });
    await world.net.until(closed);
  });
}

Deno.test("nobody hears of an end that could not be stored", async () => {
  let room!: Room;
  const store = Object.assign(new MemoryStore(), { route: () => Promise.resolve(undefined) });
  await using world = await World.of(() => room = new Room(), { store, logger: { error() {} } });
  const client = await world.join();
  store.gate = () => (store.gate = undefined, Promise.reject(new Error("no space")));
  await assertRejects(() => world.net.until(room.close()), PropwireError, "no space");
  await world.net.advance(5000);
  assertEquals([client.status, room.members.size], ["connected", 1]);
});

Deno.test("closeWhenEmpty counts from the last leave, and an only room cannot close", async () => {
  await using world = await World.of(() => new Room({ closeWhenEmpty: 90_000 }));
  await world.net.until((await world.join()).close());
  await world.net.advance(89_000);
  assertEquals(world.server!.stats.rooms, 1);
  await world.net.advance(2000);
  assertEquals(world.server!.stats.rooms, 0);
  const only = new Room();
  await using _ = await World.of(only);
  await assertRejects(() => only.close(), PropwireError, "only room");
});

Deno.test("a listing is a frozen copy of a little JSON", () => {
  const tags = ["a"], room = new Room({ listing: { tags, mode: undefined } });
  tags.push("b");
  for (const bad of [[], { a: NaN }, { a: new Date() }, { a: "x".repeat(5000) }, null]) {
    assertThrows(() => room.listing = bad as never, TypeError, "listing");
  }
  assertEquals([room.listing, Object.isFrozen(room.listing!.tags)], [{ tags: ["a"] }, true]);
});

Deno.test("a room that is hidden in silence is still private after a crash", async () => {
  const make = () => new Room({ listing: { open: true }, tickRate: 0 });
  const [before, after] = [make(), make()], store = new MemoryStore();
  await using world = await World.of(before, { store });
  await world.join();
  await world.net.advance(5000);
  before.listing = undefined;
  await world.net.advance(1000);
  await using _ = await World.of(after, { store: store.copy() });
  assertEquals(after.listing, undefined);
});

Deno.test("SQLite keeps rooms private, listed or closed, and deletes forgotten ones", async () => {
  const folder = await Deno.makeTempDir(), rooms: Record<string, Room> = {};
  const start = () =>
    serve((name) => rooms[name] = new Room({ listing: { mode: "new" } }), {
      port: 0,
      store: sqliteStore(`${folder}/rooms.db`),
    });
  const visit = async (url: string, name: string) =>
    await (await connect(`${url}/${name}`, PATIENT)).close();
  {
    await using server = await start();
    for (const name of ["private", "listed", "closed", "gone"]) await visit(server.url, name);
    rooms.private.listing = undefined;
    rooms.listed.listing = { mode: "old" };
    await Promise.all([rooms.closed.close(), rooms.gone.close({ forget: true })]);
  }
  {
    await using server = await start();
    assertEquals((await server.rooms()).map(({ name }) => name), ["closed", "listed", "private"]);
    for (const name of ["private", "listed"]) await visit(server.url, name);
    assertEquals([rooms.private.listing, rooms.listed.listing], [undefined, { mode: "old" }]);
    await assertRejects(() => visit(server.url, "closed"), PropwireError, "has closed");
  }
  await Deno.remove(folder, { recursive: true });
});
