import { assertEquals } from "@std/assert";
import { connect, Room, serve } from "../../mod.ts";
import { natsStore } from "../../src/cluster/mod.ts";
import { PATIENT, until } from "../support/wait.ts";
import { freshPort, NatsServer } from "./nats.ts";
import { Nodes } from "./nodes.ts";

for (const signal of ["SIGKILL", "SIGTERM"] as const) {
  Deno.test(`a client in one node's process resumes when its room's node gets ${signal}`, async () => {
    await using nats = await new NatsServer().start();
    await using nodes = new Nodes({ servers: [nats.url], lease: 2000 });
    await nodes.add();
    await using _ = await connect(nodes.all[0].url("hall"), { ...PATIENT, reconnect: false });
    const port = freshPort();
    const store = natsStore({ servers: nats.url, advertise: `127.0.0.1:${port}`, lease: 2000 });
    await using server = await serve(() => new Room(), { port, store });
    await using bot = await server.connect({ ...PATIENT, room: "hall", reconnect: true });
    const { id } = bot;
    let resumed = false;
    bot.on("reconnect", () => resumed = true);
    await bot.sync();
    nodes.all[0].signal(signal);
    await until(() => resumed || bot.status === "closed");
    assertEquals([bot.status, bot.id, !!bot.model.get(`player-${id}`)], ["connected", id, true]);
  });
}
