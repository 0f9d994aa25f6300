import { assertEquals } from "@std/assert";
import { connect, Room, serve } from "../../mod.ts";
import { natsStore } from "../../src/cluster/mod.ts";
import { endingIn } from "../../src/journal/image.ts";
import { assertRefusalsAreCheap } from "../store/refusals.ts";
import { PATIENT, until } from "../support/wait.ts";
import { freshPort, NatsServer } from "./nats.ts";
import { Relay } from "./relay.ts";

const storeOn = (servers: string, port: number) =>
  natsStore({ servers, advertise: `tcp://127.0.0.1:${port}` });

Deno.test("a room that has ended is not claimed for each refusal", async () => {
  await using nats = await new NatsServer().start();
  await assertRefusalsAreCheap((port) => storeOn(nats.url, port), freshPort());
});

Deno.test("a client that redials hears of an end only once NATS has it", async () => {
  await using nats = await new NatsServer().start();
  const port = freshPort(), store = storeOn(nats.url, port), room = new Room();
  let hellos = 0;
  const { route } = store;
  store.route = (...args) => (hellos++, route.apply(store, args));
  await using _server = await serve(() => room, { port, store });
  await using relay = await new Relay(port).start();
  await using client = await connect(`tcp://127.0.0.1:${relay.port}/hall`, PATIENT);
  const handler = Promise.withResolvers<void>();
  room.on("closing", () => handler.promise);
  const closed = room.close({ message: "over" });
  hellos = 0;
  relay.cut();
  await until(() => hellos > 0, "the client to redial");
  // Round trips to NATS, in which its login would be answered.
  for (let trips = 0; trips < 10; trips++) await store.rooms();
  assertEquals(client.status, "reconnecting");
  handler.resolve();
  assertEquals(await client.closed, { reason: "dismissed", message: "over" });
  assertEquals(endingIn((await store.readRoom!("hall")).at(-1))?.message, "over");
  await closed;
});
