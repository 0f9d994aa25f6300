// One node of a test cluster whose rooms have spectators, as a program. Its argument is a `NodeConfig`.
import { type Credentials, Room, serve } from "../../mod.ts";
import { natsStore } from "../../src/cluster/mod.ts";
import type { NodeConfig } from "./node_main.ts";

const { servers, port, lease }: NodeConfig = JSON.parse(Deno.args[0]);

function makeRoom(): Room {
  const room = new Room({ tickRate: 30, spectators: {} });
  const balls = Array.from({ length: 100 }, (_, i) => room.model.create(`ball-${i}`, { x: 0 }));
  let ticks = 0;
  room.on("tick", () => {
    ticks++;
    for (let i = 0; i < balls.length; i++) room.model.get(`ball-${i}`)!.set("x", ticks + i / 7);
  });
  room.requests.handle("port", () => port);
  room.requests.handle("mark", (n) => void room.model.get("ball-0")!.set("mark", n));
  return room;
}

function authenticate({ spectator }: Credentials): boolean {
  if (spectator) console.log("spectator");
  return true;
}

const store = natsStore({ servers, advertise: `tcp://127.0.0.1:${port}`, lease });
const server = await serve(makeRoom, { port, store, authenticate });
Deno.addSignalListener("SIGTERM", () => server.close());
console.log("listening");
await server.finished;
