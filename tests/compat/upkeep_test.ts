import { assertEquals, assertRejects } from "@std/assert";
import { giveOrder } from "../../src/cli/shared/order.ts";
import { withStore } from "../../src/cli/shared/stores.ts";
import { commandStore } from "../../src/cluster/store.ts";
import { freshPort, NatsServer } from "../cluster/nats.ts";
import { contentsOf } from "../store/contents.ts";
import { PATIENT, until } from "../support/wait.ts";
import type { Build } from "./build.ts";
import { testBefore, today } from "./releases.ts";
import { scratch } from "./scratch.ts";
import { openStore, type Place } from "./stores.ts";

/** Serves `place` while a client adds one to a count in the room "hall", and gives the sum. */
async function visit(build: Build, place: Place, backup?: string): Promise<number> {
  const port = freshPort();
  const rooms = () => new build.main.Room({ writes: "anyone" });
  await using server = await build.main.serve(rooms, {
    port,
    store: openStore(build, place, port),
  });
  if (backup !== undefined) await server.backup(build.store.sqliteStore(backup));
  await using client = await server.connect({ ...PATIENT, room: "hall" });
  const count = (client.model.get("door")?.get("count") as number ?? 0) + 1;
  (client.model.get("door") ?? client.model.create("door")).set("count", count);
  await client.sync();
  return count;
}

/** A date that is after all that has happened, and before all that will. */
async function moment(): Promise<number> {
  const date = Date.now() + 1;
  await until(() => Date.now() > date);
  return date;
}

for (const kind of ["SQLite", "NATS"]) {
  testBefore(
    "0.2",
    `its rooms in ${kind} age from the upgrade, also after a way back`,
    async (release) => {
      using folder = scratch();
      await using nats = await new NatsServer().start();
      const place = kind === "NATS" ? { nats: nats.url } : { sqlite: `${folder.path}/world.db` };
      const expires = (before: number) => {
        const store = openStore(today, place, freshPort());
        return withStore(store, () => store.expireRoom!("hall", before));
      };
      await visit(release, place);
      // A command of today's is no upgrade.
      if (kind === "NATS") await contentsOf(commandStore({ servers: nats.url }));
      assertEquals(await expires(await moment()), false);
      const backup = `${folder.path}/monday.db`;
      assertEquals(await visit(today, place, backup), 2);
      assertEquals(await visit(release, { sqlite: backup }), 2);
      const beforeReturn = await moment();
      assertEquals(await visit(release, place), 3);
      assertEquals(await expires(beforeReturn), false);
      assertEquals(await expires(await moment()), true);
    },
  );
}

testBefore("0.2", "its server is given no order, and makes no room for one", async (release) => {
  const options = { port: 0, adminPassword: "root" };
  await using server = await release.main.serve(() => new release.main.Room(), options);
  const order = () => giveOrder(server.url, { adminPassword: "root" }, { do: "rooms" }).next();
  await assertRejects(order, Error, "too old for that");
  assertEquals(await server.rooms(), []);
});
