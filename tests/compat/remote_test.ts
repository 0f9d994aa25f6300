// Messages between rooms, beside releases that know nothing of them.
import { assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { PropwireError, Room, serve } from "../../mod.ts";
import { freshPort, NatsServer } from "../cluster/nats.ts";
import { PATIENT, until } from "../support/wait.ts";
import type { Build } from "./build.ts";
import { testReleases, today } from "./releases.ts";
import { scratch } from "./scratch.ts";
import { openStore, type Place } from "./stores.ts";

/** Its room "b" opens only if it is `whole`. */
async function serveToday(place: Place, whole = true) {
  const port = freshPort(), a = new Room(), heard: unknown[] = [];
  const server = await serve((name) => {
    if (name === "a") return a;
    if (!whole) throw new Error("not now");
    const room = new Room();
    room.remote.on("note", (note) => heard.push(note));
    return room;
  }, { port, keep: ["a"], store: openStore(today, place, port), logger: { error() {} } });
  return { a, heard, server, [Symbol.asyncDispose]: () => server.close() };
}

function serveRelease(release: Build, place: Place, logged: string[] = []) {
  const port = freshPort(), logger = { error: (_: string, e?: unknown) => logged.push(`${e}`) };
  const store = openStore(release, place, port);
  return release.main.serve(() => new release.main.Room(), { port, store, logger });
}

testReleases(
  "emit and transfer are unsupported while its node is in the cluster",
  async (release) => {
    await using nats = await new NatsServer().start();
    await using old = await serveRelease(release, { nats: nats.url });
    await using it = await serveToday({ nats: nats.url });
    await using client = await it.server.connect({ ...PATIENT, room: "a" });
    assertThrows(() => it.a.remote.emit("b", "note", 1), PropwireError, "upgrade it");
    const refused = await it.a.members.get(client.id)!.transfer("b").catch((error) => error.code);
    assertEquals(refused, "unsupported");
    await old.close();
    await until(() => {
      try {
        return it.a.remote.emit("b", "note", 2), true;
      } catch {
        return false;
      }
    });
    await until(() => it.heard.length > 0);
    assertEquals(it.heard, [2]);
  },
);

testReleases("its server refuses a room whose events wait, and erases none", async (release) => {
  using folder = scratch();
  const place = { sqlite: `${folder.path}/rooms.db` }, logged: string[] = [];
  {
    await using it = await serveToday(place, false);
    it.a.remote.emit("b", "note", 1);
  }
  {
    await using old = await serveRelease(release, place, logged);
    await assertRejects(() => old.connect({ room: "a", timeout: 300 }));
    assertMatch(await until(() => logged[0]), /newer release/);
  }
  await using it = await serveToday(place);
  await until(() => it.heard.length > 0);
  assertEquals(it.heard, [1]);
});

testReleases("its client cannot be transferred, and stays", async (release) => {
  const a = new Room();
  await using server = await serve((name) => name === "a" ? a : new Room(), { port: 0 });
  await using client = await release.main.connect(`${server.url}/a`, PATIENT);
  const refused = await a.members.get(client.id)!.transfer("b").catch((error) => error.code);
  await client.sync();
  assertEquals([refused, a.members.size], ["unsupported", 1]);
});
