// What a node leaves in the store is looked after by the others.
import { assertEquals } from "@std/assert";
import { connect, Room, serve } from "../../mod.ts";
import { natsStore } from "../../src/cluster/mod.ts";
import { PATIENT, until } from "../support/wait.ts";
import { freshPort, NatsServer } from "./nats.ts";
import { Nodes } from "./nodes.ts";
import { Relay } from "./relay.ts";

for (const signal of ["SIGTERM", "SIGKILL"] as const) {
  Deno.test(`a match finds the seats of absent members whose node got ${signal}`, async () => {
    await using nats = await new NatsServer().start();
    await using nodes = new Nodes({ servers: [nats.url], lobby: true, lease: 2000 });
    await nodes.add();
    await using relay = await new Relay(nodes.all[0].port).start();
    const seek = (url: string, user: number) =>
      connect(url, { ...PATIENT, match: { user }, token: `user-${user}` });
    await using clients = new AsyncDisposableStack();
    const seats = [];
    for (const user of [0, 1, 2]) {
      const { room, id } = clients.use(await seek(`tcp://127.0.0.1:${relay.port}/duel`, user));
      seats.push({ room, id });
    }
    await nodes.add();
    const [first, second] = nodes.all;
    first.signal(signal);
    await first.status;
    for (const [user, seat] of seats.entries()) {
      const { room, id } = clients.use(await seek(second.url("duel"), user));
      assertEquals({ room, id }, seat);
    }
  });
}

Deno.test("nodes that start together forget the empty rooms in the store, and spare one in use", async () => {
  await using nats = await new NatsServer().start();
  const errors: unknown[] = [];
  const start = () => {
    const port = freshPort();
    return serve(() => new Room({ closeWhenEmpty: 2000 }), {
      port,
      store: natsStore({ servers: nats.url, advertise: `127.0.0.1:${port}` }),
      logger: { error: (...error) => errors.push(error) },
    });
  };
  {
    await using old = await start();
    const names = ["used", "a", "b", "c", "d"];
    await Promise.all(names.map(async (room) => (await old.connect({ room })).close()));
  }
  await using servers = new AsyncDisposableStack();
  const [one, two] = (await Promise.all([start(), start()])).map((it) => servers.use(it));
  await using client = await two.connect({ ...PATIENT, room: "used" });
  await until(async () => (await one.rooms()).length === 1);
  await client.sync();
  assertEquals([await one.rooms(), errors], [[{ name: "used", members: 1 }], []]);
});
