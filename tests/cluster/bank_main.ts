// A server of the bank's rooms, as a program. Its argument is a `BankConfig` in JSON.
import { Room, serve } from "../../mod.ts";
import { natsStore } from "../../src/cluster/mod.ts";
import { sqliteStore } from "../../src/store/mod.ts";
import { VirtualClock } from "../../src/testing/virtual_clock.ts";
import { audit, bank, VAULTS } from "../server/remote/bank.ts";

export interface BankConfig {
  readonly port: number;
  readonly seed: number;
  /** The URL of NATS, or else the path of a SQLite file. */
  readonly store: string;
  /** Whether it starts no payments of its own. */
  readonly still?: boolean;
}

const { port, seed, store: place, still }: BankConfig = JSON.parse(Deno.args[0]);
const chance = new VirtualClock(seed), rooms = bank(() => chance.random(), !still);
const store = place.startsWith("nats:")
  ? natsStore({ servers: place, advertise: `tcp://127.0.0.1:${port}`, lease: 1500 })
  : sqliteStore(place);

// A test gives its orders in a room that this server keeps.
const server = await serve((name) => {
  if (!name.startsWith("desk")) return rooms(name);
  const room = new Room();
  room.requests.handle("audit", () => audit(server.remote));
  room.requests.handle(
    "halt",
    () => Promise.all(VAULTS.map((vault) => server.remote.emit(vault, "halt"))).then(() => true),
  );
  room.requests.handle("backup", (file) => server.backup(sqliteStore(file as string)));
  return room;
}, { port, store, keep: ["v0", `desk-${port}`], timeout: 60_000, heartbeat: 500 });
Deno.addSignalListener("SIGTERM", () => server.close());
console.log("listening");
await server.finished;
