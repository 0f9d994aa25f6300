import { assertEquals } from "@std/assert";
import { connect, Room, serve } from "../../mod.ts";
import { natsStore } from "../../src/cluster/mod.ts";
import { Tab } from "../support/seats.ts";
import { PATIENT } from "../support/wait.ts";
import { freshPort, NatsServer } from "./nats.ts";

Deno.test("through another node, a remembered seat goes to its own user and to no other", async () => {
  await using nats = new NatsServer();
  await nats.start();
  const node = () => {
    const port = freshPort();
    return serve(() => new Room(), {
      port,
      store: natsStore({ servers: nats.url, advertise: `tcp://127.0.0.1:${port}` }),
      authenticate: ({ token = "" }) => ({ user: token.split(":")[0] }),
      logger: { error: console.error },
    });
  };
  await using first = await node();
  await using second = await node();
  await using _opener = await connect(`${first.url}/table`, { ...PATIENT, token: "cy:1" });
  const entry = first.stats.rooms === 0 ? first : second, remember = new Tab();
  const join = (token: string) => connect(`${entry.url}/table`, { ...PATIENT, token, remember });
  await using ann = await join("ann:1");
  await using renewed = await join("ann:2");
  await using bob = await join("bob:1");
  assertEquals([ann.id, renewed.id, bob.id, entry.stats.rooms], [2, 2, 3, 0]);
});
