// Stored edits are format version 2, which the releases cannot read.
import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import type { Store } from "@propwire/propwire";
import { join } from "node:path";
import { withStore } from "../../src/cli/shared/stores.ts";
import { writeLog } from "../../src/journal/backup.ts";
import { versionOf } from "../../src/journal/envelope.ts";
import { freshPort, NatsServer } from "../cluster/nats.ts";
import { ROOT, runIn } from "../package/support.ts";
import { PATIENT, until } from "../support/wait.ts";
import type { Build } from "./build.ts";
import { testReleases, today } from "./releases.ts";
import { scratch } from "./scratch.ts";
import { openStore, type Place } from "./stores.ts";

const SCORES = Object.fromEntries(Array.from({ length: 500 }, (_, n) => [`player ${n}`, n]));

const storeAt = (place: Place): Store => openStore(today, place, freshPort());

async function serveHall(build: Build, place: Place) {
  const port = freshPort(), store = openStore(build, place, port), logged: string[] = [];
  const logger = { error: (_: string, error?: unknown) => logged.push(String(error)) };
  const make = () => {
    const room = new build.main.Room({ writes: "anyone" });
    room.model.create("board", { scores: SCORES });
    return room;
  };
  const server = await build.main.serve(make, { port, store, logger });
  const enter = (signal?: AbortSignal) => server.connect({ ...PATIENT, room: "hall", signal });
  return { server, store, logged, enter, [Symbol.asyncDispose]: () => server.close() };
}

type Hall = Awaited<ReturnType<typeof serveHall>>;

async function score({ enter }: Hall, name: string): Promise<void> {
  await using client = await enter();
  client.model.get("board")!.setItem("scores", name, 1);
  await client.sync();
}

const hasEdits = async ({ store }: Hall): Promise<boolean> =>
  (await store.readRoom!("hall")).some((record) => versionOf(record) === 2);

async function assertScored(build: Build, place: Place, ...names: string[]): Promise<void> {
  await using hall = await serveHall(build, place);
  await using client = await hall.enter();
  const added = Object.fromEntries(names.map((name) => [name, 1]));
  assertEquals(client.model.get("board")!.get("scores"), { ...SCORES, ...added });
}

for (const kind of ["SQLite", "NATS"]) {
  testReleases(
    `in ${kind} it opens edits after a close, and spares them after a crash`,
    async (old) => {
      using folder = scratch();
      await using nats = kind === "NATS" ? await new NatsServer().start() : undefined;
      const place = nats ? { nats: nats.url } : { sqlite: join(folder.path, "world.db") };
      let crashed: Uint8Array[];
      {
        await using hall = await serveHall(today, place);
        await score(hall, "ann");
        assert(await hasEdits(hall));
        crashed = await hall.store.readRoom!("hall");
      }
      await assertScored(old, place, "ann");

      const [writer, reader] = [storeAt(place), storeAt(place)];
      await withStore(writer, () => writeLog(writer, "hall", crashed));
      {
        await using hall = await serveHall(old, place);
        // On a cluster a client goes on trying.
        const giveUp = new AbortController(),
          refused = assertRejects(() => hall.enter(giveUp.signal));
        await until(() => hall.logged.length > 0, "the refusal");
        giveUp.abort();
        await refused;
        assertMatch(hall.logged[0], /format version 2.*Use a newer release/);
      }
      assertEquals(await withStore(reader, () => reader.readRoom!("hall")), crashed);
      await assertScored(today, place, "ann");
    },
  );
}

testReleases("no edits are stored while its node is in the cluster", async (old) => {
  await using nats = await new NatsServer().start();
  const place = { nats: nats.url };
  await using hall = await serveHall(today, place);
  await score(hall, "ann");
  assert(await hasEdits(hall));
  {
    await using _old = await serveHall(old, place);
    await until(async () => !await hasEdits(hall), "the room to be written whole");
    await score(hall, "bo");
    assertEquals(await hasEdits(hall), false);
  }
  await using _peer = await serveHall(today, place);
  let count = 0;
  await until(async () => (await score(hall, `late ${count++}`), hasEdits(hall)), "edits again");
});

testReleases("a backup with edits reaches it by today's restore or export", async (old) => {
  using folder = scratch();
  const [world, backup, restored, json, imported] = ["a.db", "b.db", "c.db", "hall.json", "d.db"]
    .map((name) => join(folder.path, name));
  const cli = ({ root, exports }: Build, ...args: string[]) =>
    runIn(ROOT, Deno.execPath(), "run", "--allow-all", join(root, exports["./cli"]), ...args);
  {
    await using hall = await serveHall(today, { sqlite: world });
    await score(hall, "ann");
    assert(await hasEdits(hall));
    await hall.server.backup(today.store.sqliteStore(backup));
  }
  await cli(today, "restore", backup, "--data", restored);
  await cli(today, "export", "--data", backup, "--room", "hall", json);
  await cli(old, "import", "--data", imported, "--room", "hall", json);
  for (const sqlite of [restored, imported]) await assertScored(old, { sqlite }, "ann");
  await assertScored(today, { sqlite: backup }, "ann");
});
