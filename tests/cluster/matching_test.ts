import { assert, assertEquals, assertLessOrEqual, assertNotEquals } from "@std/assert";
import { type Client, connect, type ConnectOptions, PropwireError } from "../../mod.ts";
import { assertRefused, tables } from "../server/matching/support.ts";
import { Tab } from "../support/seats.ts";
import { PATIENT, until } from "../support/wait.ts";
import { NatsServer } from "./nats.ts";
import { Nodes } from "./nodes.ts";
import { Relay } from "./relay.ts";

class Players {
  readonly all: Client[] = [];

  async join(url: string | string[], options: ConnectOptions = {}): Promise<Client> {
    const client = await connect(url, { ...PATIENT, ...options });
    this.all.push(client);
    return client;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.all.map((client) => client.close()));
  }
}

const match = { mode: "ranked" };

for (const manner of ["at once", "one by one"]) {
  Deno.test(`100 clients ${manner} through three nodes make 50 duels, spread out`, async () => {
    await using nats = await new NatsServer().start();
    await using nodes = await new Nodes({ servers: [nats.url], lobby: true }).start();
    await using players = new Players();
    const joining = [];
    for (let i = 0; i < 100; i++) {
      joining.push(players.join(nodes.all[i % 3].url("duel"), { match }));
      if (manner === "one by one") await joining[i];
    }
    assertEquals(tables(await Promise.all(joining)), { 2: 50 });
    await until(() => nodes.notes("join").length === 100);
    // Rooms are made side by side for a crowd, so on a slow machine a few turn out to be needless.
    assertLessOrEqual(nodes.notes("opened").length, manner === "one by one" ? 50 : 55);
    for (const node of nodes.all) {
      assertLessOrEqual(5, node.notes("opened").length);
      const { model } = await players.join(node.url("lobby"));
      await until(() => [...model].filter((room) => room.get("members") === 2).length === 50);
    }
  });
}

for (const victim of ["the matchmaker", "another node"]) {
  Deno.test(`with ${victim} killed meanwhile, all find a room and none is overfilled`, async () => {
    await using nats = await new NatsServer().start();
    await using nodes = await new Nodes({ servers: [nats.url], lobby: true, lease: 2000 }).start();
    await using players = new Players();
    // The node that is asked first takes the post.
    await players.join(nodes.urls("duel"), { match });
    const joining = Promise.allSettled(
      Array.from({ length: 99 }, (_, i) => players.join(nodes.urls("duel", i), { match })),
    );
    await until(() => players.all.length >= 10);
    await nodes.all[victim === "the matchmaker" ? 0 : 1].kill();
    for (const result of await joining) {
      if (result.status === "rejected") {
        assert(result.reason instanceof PropwireError, result.reason);
      }
    }
    assertLessOrEqual(90, players.all.length);
    assertEquals(Object.keys(tables(players.all)).filter((size) => +size > 2), []);
    for (const client of players.all.filter(({ status }) => status !== "closed")) {
      await client.sync().catch(() => {});
      assertLessOrEqual(client.roster.size, 2);
    }
  });
}

Deno.test("a new node lists the rooms of the others, and a dead node's rooms go", async () => {
  await using nats = await new NatsServer().start();
  await using nodes = await new Nodes({ servers: [nats.url], lobby: true, lease: 120_000 }).start();
  await using players = new Players();
  for (let n = 0; n < 12; n++) {
    await players.join(nodes.all[0].url("duel"), { match: { n }, reconnect: false });
  }
  await nodes.add();
  const { model } = await players.join(nodes.all[3].url("lobby"));
  assertEquals(model.size, 12);
  const holder = await nodes.holderFor(players.all[0]);
  await holder.kill();
  const lost = holder.notes("opened").map(({ room }) => room);
  await until(() => model.size === 12 - lost.length && !lost.some((room) => model.get(room)));
});

Deno.test("a matchmaker that closes hands its post on at once", async () => {
  await using nats = await new NatsServer().start();
  await using nodes = await new Nodes({ servers: [nats.url], lobby: true, lease: 120_000 }).start();
  await using players = new Players();
  await players.join(nodes.urls("duel"), { match: { mode: "first" } });
  nodes.all[0].signal("SIGTERM");
  assertEquals((await nodes.all[0].status).code, 0);
  const pair = await Promise.all(
    nodes.running.map((node) => players.join(node.url("duel"), { match })),
  );
  assertEquals(tables(pair), { 2: 1 });
});

Deno.test("a match leads an identity back to its seat, on whichever node", async () => {
  await using nats = await new NatsServer().start();
  await using nodes = await new Nodes({ servers: [nats.url], lobby: true }).start();
  await using players = new Players();
  const join = (user: number, node: number) =>
    players.join(nodes.all[node % 3].url("duel"), { match, token: `user-${user}` });
  const seats = await Promise.all(Array.from({ length: 16 }, (_, user) => join(user, user)));
  for (const [user, { room, id }] of seats.entries()) {
    const again = await join(user, user + 1);
    assertEquals([again.room, again.id], [room, id]);
  }
});

Deno.test("listings too large for one message reach a new node whole", async () => {
  await using nats = await new NatsServer().start();
  await using nodes = new Nodes({ servers: [nats.url], lobby: true });
  await using players = new Players();
  await nodes.add();
  const padding = "x".repeat(990);
  await Promise.all(
    Array.from(
      { length: 260 },
      (_, n) => players.join(nodes.urls("duel"), { match: { n, padding } }),
    ),
  );
  await nodes.add();
  assertEquals((await players.join(nodes.all[1].url("lobby"))).model.size, 260);
});

Deno.test("matching goes on past a frozen node, whose rooms return when it wakes", async () => {
  await using nats = await new NatsServer().start();
  await using nodes = await new Nodes({ servers: [nats.url], lobby: true, lease: 120_000 }).start();
  await using players = new Players();
  const [first, sleeper] = nodes.all;
  let n = 0;
  while (sleeper.notes("join").length === 0) {
    await players.join(first.url("duel"), { match: { n: ++n } });
  }
  const [{ room }] = sleeper.notes("join");
  const { model } = await players.join(first.url("lobby"));
  const listing = (await until(() => model.get(room))).get("listing") as { n: number };
  sleeper.signal("SIGSTOP");
  assertNotEquals((await players.join(first.url("duel"), { match: listing })).room, room);
  await until(() => !model.get(room));
  sleeper.signal("SIGCONT");
  await until(() => model.get(room));
});

Deno.test("a seat and a room's privacy outlast its node, and its end reaches every node", async () => {
  await using nats = await new NatsServer().start();
  await using nodes = await new Nodes({ servers: [nats.url], lobby: true, lease: 2000 }).start();
  await using players = new Players();
  await using relay = await new Relay(...nodes.all.map(({ port }) => port)).start();
  const url = `tcp://127.0.0.1:${relay.port}/duel`, remember = new Tab();
  const first = await players.join(url, { match, remember, reconnect: false });
  first.events.emit("hide");
  await first.sync();
  await (await nodes.holderFor(first)).kill();
  const ann = await players.join(url, { match, remember });
  assertEquals([ann.room, ann.id], [first.room, first.id]);
  const stranger = await players.join(nodes.urls("duel"), { match });
  assertNotEquals(stranger.room, ann.room);
  ann.events.emit("close", {});
  await ann.closed;
  for (const node of nodes.running) {
    await assertRefused(players.join(node.url(ann.room)), "no-such-room", "has closed");
  }

  const holder = await nodes.holderFor(stranger);
  const other = nodes.running.find((node) => node !== holder)!;
  await using path = await new Relay(other.port).start();
  const away = await players.join(`tcp://127.0.0.1:${path.port}/duel`, { match });
  assertEquals(away.room, stranger.room);
  path.holding.up = true;
  path.cut();
  stranger.events.emit("close", { message: "over", forget: true });
  await stranger.closed;
  holder.signal("SIGTERM");
  await holder.status;
  path.release();
  assertEquals(await away.closed, { reason: "dismissed", message: "over" });
});
