import { assert, assertEquals } from "@std/assert";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { freshPort, NatsServer } from "../cluster/nats.ts";
import { ROOT, runIn } from "../package/support.ts";
import { contentsOf } from "../store/contents.ts";
import { assertLeague, type League, playLeague } from "./league.ts";
import { testSince, today } from "./releases.ts";
import { scratch } from "./scratch.ts";
import { openStore, type Place } from "./stores.ts";

const FIXTURES = join(import.meta.dirname!, "fixtures");

function assertOpensWhole(place: Place, league: League, build = today): Promise<void> {
  const port = freshPort();
  return assertLeague(build, openStore(build, place, port), port, league);
}

// These need no history: the files are as the release left them.
for (const { name: version } of Deno.readDirSync(FIXTURES)) {
  const testFixture = (promise: string, test: (folder: string, league: League) => Promise<void>) =>
    Deno.test(`the fixture of ${version}: ${promise}`, async () => {
      using folder = scratch();
      cpSync(join(FIXTURES, version), folder.path, { recursive: true });
      await test(folder.path, JSON.parse(Deno.readTextFileSync(join(folder.path, "league.json"))));
    });

  testFixture("its store opens with matches, seats and what it owed", async (folder, league) => {
    const sqlite = join(folder, "store.sqlite");
    const { outboxes } = (await contentsOf(sqlite))[league.rooms.ranked].room.cleanClose!;
    assertEquals(outboxes.map(({ member }) => member).sort(), [1, 2]);
    for (const { frames } of outboxes) {
      assert(new TextDecoder().decode(frames.at(-1)).includes("owed"), "the event is kept");
    }
    await assertOpensWhole({ sqlite }, league);
  });

  testFixture("its backup opens whole", (folder, league) => {
    return assertOpensWhole({ sqlite: join(folder, "backup.sqlite") }, league);
  });

  testFixture("its backup is restored into NATS whole", async (folder, league) => {
    await using nats = await new NatsServer().start();
    const cli = [Deno.execPath(), "run", "--allow-all", today.exports["./cli"]] as const;
    await runIn(ROOT, ...cli, "restore", "--nats", nats.url, join(folder, "backup.sqlite"));
    await assertOpensWhole({ nats: nats.url }, league);
  });
}

testSince("0.2", "its matches and seats in NATS open whole", async (release) => {
  using folder = scratch();
  await using nats = await new NatsServer().start();
  const place = { nats: nats.url }, port = freshPort();
  const backup = release.store.sqliteStore(join(folder.path, "backup.db"));
  const league = await playLeague(release, openStore(release, place, port), port, backup);
  await assertOpensWhole(place, league);
});
