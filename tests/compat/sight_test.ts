import { assertEquals } from "@std/assert";
import { join } from "node:path";
import { fleetRoom, SERVING } from "../room/sight/fleet.ts";
import { PATIENT } from "../support/wait.ts";
import { startMatch } from "./match.ts";
import { testReleases, today } from "./releases.ts";
import { scratch } from "./scratch.ts";

const token = JSON.stringify({ company: "acme", team: "red" });

testReleases("its client gets what its tags fit, and no more", async (release) => {
  const room = fleetRoom({ partition: "company", relay: true });
  const van = room.model.create("van", { company: "acme", team: "red", boost: 5, driver: "Ann" });
  room.model.create("rival", { company: "zeta", team: "red", boost: 1 });
  await using match = await startMatch({ server: today, client: release }, "tcp", room, SERVING);
  const client = await match.join({ schema: undefined, token });
  const other = await match.join({ schema: undefined, token });
  const heard: unknown[] = [];
  client.events.on("ping", (n) => heard.push(n));
  other.events.emit("ping", 1);
  van.set("boost", 6);
  await match.sync();
  assertEquals(client.model.toJSON(), { van: { company: "acme", team: "red", boost: 6 } });
  assertEquals([heard, client.roster.size], [[1], 1]);
  room.members.get(client.id)!.tags = { company: "acme", role: "manager" };
  await match.cut();
  assertEquals(client.model.toJSON(), { van: { company: "acme", team: "red", driver: "Ann" } });
});

testReleases("it opens a store whose members have tags", async (release) => {
  using folder = scratch();
  const path = join(folder.path, "store.db"), room = fleetRoom();
  room.model.create("van", { team: "red", boost: 5 });
  const server = await today.main.serve(room, {
    port: 0,
    store: today.store.sqliteStore(path),
    ...SERVING,
  });
  await using client = await today.main.connect(server.url, { ...PATIENT, token });
  await server.close();
  const older = new release.main.Room();
  await using _ = await release.main.serve(older, {
    port: 0,
    store: release.store.sqliteStore(path),
  });
  assertEquals(older.model.toJSON(), { van: { team: "red", boost: 5 } });
  assertEquals([...older.members.keys()], [client.id]);
});
