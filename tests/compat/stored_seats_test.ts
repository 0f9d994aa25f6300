import { assertEquals } from "@std/assert";
import { join } from "node:path";
import { freshPort } from "../cluster/nats.ts";
import { PATIENT } from "../support/wait.ts";
import type { Build } from "./build.ts";
import { assertLeague, playLeague } from "./league.ts";
import { testSince, today } from "./releases.ts";
import { scratch } from "./scratch.ts";

function leagueIn(folder: string, build: Build) {
  const store = (name: string) => build.store.sqliteStore(join(folder, name));
  return playLeague(build, store("store.db"), freshPort(), store("backup.db"));
}

testSince("0.2", "a match finds a seat in a room that it stored", async (release) => {
  using folder = scratch();
  const { rooms } = await leagueIn(folder.path, release);
  await using server = await today.main.serve(
    () => new today.main.Room({ identity: (auth) => auth.user }),
    {
      port: 0,
      store: today.store.sqliteStore(join(folder.path, "store.db")),
      lobby: true,
      authenticate: ({ token }) => ({ user: token, renewed: true }),
    },
  );
  for (const [token, room] of [["Cy", rooms.casual], ["Ann", rooms.ranked]]) {
    await using client = await server.connect({ ...PATIENT, room: "duel", match: {}, token });
    assertEquals([client.room, client.id], [room, 1]);
  }
});

testSince("0.2", "it opens rooms whose records say how long seats last", async (release) => {
  using folder = scratch();
  const league = await leagueIn(folder.path, today);
  const store = release.store.sqliteStore(join(folder.path, "store.db"));
  await assertLeague(release, store, freshPort(), league);
});
