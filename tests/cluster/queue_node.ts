// A node with a queue for two against two, as a program. Its argument is a `NodeConfig` in JSON.
import { ranked, Room, type Schema, serve } from "../../mod.ts";
import { natsStore } from "../../src/cluster/mod.ts";
import { web } from "../../src/web/mod.ts";
import type { NodeConfig } from "./node_main.ts";

type Auth = { elo: number };

const { servers, port, lease }: NodeConfig = JSON.parse(Deno.args[0]);

const server = await serve<Schema, Auth>((name, { teams, data, stored }) => {
  if (!teams && data === undefined && name !== "hub") return undefined;
  const room = new Room<Schema, Auth>({ maxClients: name === "hub" ? undefined : 4 });
  const names = teams?.map((team) => team.map(({ name }) => name)) ?? [];
  room.requests.handle("about", (_, { arrival }) => {
    return { names, team: arrival?.team ?? null, data: data ?? null, stored, port };
  });
  room.requests.handle("open", (data) => room.remote.open("duel", { data }));
  room.events.on("close", () => room.close());
  return room;
}, {
  port,
  store: natsStore({ servers, advertise: `tcp://127.0.0.1:${port}`, lease }),
  authenticate: ({ token }) => ({ elo: Number(token ?? 0) }),
  lobby: { queues: { soccer: ranked({ teams: 2, size: 2, rating: ({ elo }) => elo }) } },
  web: web(),
});
Deno.addSignalListener("SIGTERM", async () => {
  const drained = server.drain();
  console.log("draining");
  await drained;
  await server.close();
});
console.log("listening");
await server.finished;
