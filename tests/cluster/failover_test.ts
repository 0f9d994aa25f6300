import { assert, assertEquals, assertLessOrEqual, assertMatch, assertNotEquals } from "@std/assert";
import { connect } from "../../mod.ts";
import { until } from "../support/wait.ts";
import { NatsCluster, NatsServer } from "./nats.ts";
import { type NodeProcess, Nodes } from "./nodes.ts";
import { Relay } from "./relay.ts";
import { Workload } from "./workload.ts";

/** A writer at each node over TCP, and one over WebSocket. Returns the room's node. */
async function populate(work: Workload, nodes: Nodes): Promise<NodeProcess> {
  const [client] = await Promise.all([
    ...[0, 1, 2].map((first) => work.add(nodes.urls("hall", first))),
    work.add(nodes.urls("hall", 0, "ws")),
  ]);
  await work.progress();
  return await nodes.holderFor(client);
}

async function verify(work: Workload, nodes: Nodes): Promise<void> {
  await work.verify();
  nodes.assertOneWriterAtATime();
  assertEquals(nodes.notes("leave"), []);
  assertEquals(nodes.notes("join").length, work.writers.length);
}

Deno.test("when a room's node is killed, its members carry on at another", async () => {
  await using nats = await new NatsCluster().start();
  await using nodes = await new Nodes({ servers: nats.urls }).start();
  await using work = new Workload();
  await (await populate(work, nodes)).kill();
  await verify(work, nodes);
  assertEquals(nodes.notes("restore").map(({ member }) => member).sort(), [1, 2, 3, 4]);
});

Deno.test("a node that wakes after its lease acknowledges nothing, and forwards", async () => {
  await using nats = await new NatsCluster().start();
  await using nodes = await new Nodes({ servers: nats.urls, lease: 2000 }).start();
  await using work = new Workload();
  const sleeper = await populate(work, nodes);
  sleeper.signal("SIGSTOP");
  // The lease is shorter than the members' patience, so it wakes with their writes in its sockets.
  const others = nodes.running.filter((node) => node !== sleeper);
  const newcomer = await until(() =>
    connect(others[0].url("hall"), { timeout: 500 }).catch(() => undefined)
  );
  await work.add(newcomer);
  await until(() => work.writers.at(-1)!.counted.length >= 10);
  sleeper.signal("SIGCONT");
  await sleeper.printed("gave up the room");
  assertNotEquals((await nodes.holderFor(await work.add(sleeper.url("hall")))).port, sleeper.port);
  await work.verify();
  nodes.assertOneWriterAtATime();
});

Deno.test("a rolling deploy behind one address loses no state and drops no member", async () => {
  await using nats = await new NatsCluster().start();
  // With this lease, only a handover can move a room before the test gives up.
  await using nodes = await new Nodes({ servers: nats.urls, lease: 120_000 }).start();
  await using balancer = await new Relay(...nodes.all.map((node) => node.port)).start();
  await using work = new Workload();
  for (const scheme of ["tcp", "tcp", /*ws*/ "tcp", "ws"]) {
    await work.add(`${scheme}://127.0.0.1:${balancer.port}/hall`);
  }
  for (const node of nodes.running) {
    await work.progress();
    node.signal("SIGTERM");
    assertEquals((await node.status).code, 0);
    await work.progress();
    await nodes.add(node.port);
  }
  await verify(work, nodes);
  assert(nodes.notes("opened").length > 1);
});

Deno.test("writes go on when the leading one of three NATS servers is killed", async () => {
  await using nats = await new NatsCluster().start();
  await using nodes = await new Nodes({ servers: nats.urls }).start();
  await using work = new Workload();
  await populate(work, nodes);
  await (await nats.leaderOf("propwire_rooms")).kill();
  await work.progress();
  // What the room holds in memory proves nothing about NATS, so it is loaded once more.
  (await nodes.holderFor(work.writers[0].client)).signal("SIGTERM");
  await until(() => nodes.running.length === 2);
  await verify(work, nodes);
});

Deno.test("without NATS nothing is acknowledged and /healthz says so, until it is back", async () => {
  await using nats = await new NatsServer().start();
  await using nodes = await new Nodes({ servers: [nats.url], lease: 2000 }).start();
  await using work = new Workload();
  const holder = await populate(work, nodes);
  async function healthIs(status: number): Promise<string[]> {
    return await Promise.all(nodes.all.map((node) =>
      until(async () => {
        const response = await fetch(node.url("healthz", "http"));
        const text = await response.text();
        return response.status === status && text;
      }) as Promise<string>
    ));
  }
  await healthIs(200);

  await nats.kill();
  const before = work.acknowledged;
  for (const text of await healthIs(503)) assertMatch(text, /NATS/);
  // The node lets the room go, so nothing piles up there.
  await holder.printed("gave up the room");
  await until(() => work.writers.every(({ client }) => client.status === "reconnecting"));
  // Each writer may have had one stored already.
  assertLessOrEqual(work.acknowledged, before + work.writers.length);

  await nats.start();
  await healthIs(200);
  await verify(work, nodes);
});

Deno.test("a member that never returns after a failover leaves, and its objects go", async () => {
  await using nats = await new NatsServer().start();
  await using nodes = await new Nodes({ servers: [nats.url], lease: 1000, timeout: 4000 }).start();
  await using stayer = await connect(nodes.urls("hall"), { timeout: 20_000 });
  await using goner = await connect(nodes.urls("hall"), { timeout: 20_000, reconnect: false });
  await stayer.sync();
  assert(stayer.model.get(`player-${goner.id}`));
  await (await nodes.holderFor(stayer)).kill();
  await until(() => nodes.notes("leave").length > 0);
  await stayer.sync();
  assertEquals(nodes.notes("leave").map((note) => [note.member, note.reason]), [[
    goner.id,
    "timeout",
  ]]);
  assertEquals(Object.keys(stayer.model.toJSON()).sort(), ["counter", `player-${stayer.id}`]);
});
