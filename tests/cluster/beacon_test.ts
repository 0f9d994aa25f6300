import { assertEquals } from "@std/assert";
import { Room, serve } from "../../mod.ts";
import { natsStore } from "../../src/cluster/mod.ts";
import { web } from "../../src/web/mod.ts";
import { RawClient } from "../support/raw.ts";
import { until } from "../support/wait.ts";
import { sendBeacon, urlOf } from "../web/support.ts";
import { freshPort, NatsServer } from "./nats.ts";

Deno.test("a beacon reaches its room through any node", async () => {
  await using stack = new AsyncDisposableStack();
  const nats = stack.use(await new NatsServer().start()), left: string[] = [];
  const rooms = () => {
    const room = new Room();
    room.on("leave", ({ id }, reason) => left.push(`${id} ${reason}`));
    return room;
  };
  const ports = [freshPort(), freshPort()];
  for (const port of ports) {
    const store = natsStore({ servers: nats.url, advertise: `tcp://127.0.0.1:${port}` });
    stack.use(await serve(rooms, { port, store, web: web({ base: "/game" }) }));
  }
  for (const port of ports) {
    const login = { resumable: true, features: ["beacon"] };
    await using raw = await RawClient.connect(urlOf({ port }, "tcp"), { room: "duel", login });
    await sendBeacon(`${urlOf({ port })}/game/duel`, raw.welcome!);
  }
  await until(() => left.length === 2);
  assertEquals(left.sort(), ["1 left", "2 left"]);
});
