import { assert, assertEquals, assertGreater, assertLess, assertRejects } from "@std/assert";
import { connect as dial } from "node:net";
import { fileURLToPath } from "node:url";
import {
  connect,
  defineSchema,
  PropwireError,
  Room,
  type RoomOptions,
  serve,
  type ServeOptions,
  spectate,
  t,
} from "../../mod.ts";
import { natsStore } from "../../src/cluster/mod.ts";
import { handshakeFrame, PREAMBLE } from "../../src/wire/handshake/handshake.ts";
import { PATIENT, until } from "../support/wait.ts";
import { freshPort, NatsServer } from "./nats.ts";
import { Nodes } from "./nodes.ts";
import { Relay } from "./relay.ts";

/** Three nodes in this process. The first has the room, and the others reach it through `wire`. */
async function cluster(options: RoomOptions, more: (node: number) => ServeOptions = () => ({})) {
  await using stack = new AsyncDisposableStack();
  const nats = stack.use(await new NatsServer().start());
  const ports = [freshPort(), freshPort(), freshPort()], rooms: Room[] = [];
  const wire = stack.use(await new Relay(ports[0]).start());
  const start = async (node: number) => {
    const advertise = `127.0.0.1:${node === 0 ? wire.port : ports[node]}`;
    const store = natsStore({ servers: nats.url, advertise });
    const make = () => rooms[rooms.push(new Room(options)) - 1];
    const keep = node === 0 ? ["hall"] : [];
    return stack.use(await serve(make, { port: ports[node], store, keep, ...more(node) }));
  };
  const servers = [await start(0)];
  await until(async () => (await servers[0].rooms()).length === 1);
  servers.push(await start(1), await start(2));
  const urls = ports.map((port) => `tcp://127.0.0.1:${port}/hall`), owned = stack.move();
  return {
    ...{ servers, urls, ports, wire, room: rooms[0] },
    watch: async (node: number, given = {}) =>
      owned.use(await spectate(urls[node], { ...PATIENT, ...given })),
    [Symbol.asyncDispose]: () => owned.disposeAsync(),
  };
}

async function refusal(attempt: Promise<unknown>): Promise<string> {
  return (await assertRejects(() => attempt, PropwireError)).code;
}

Deno.test("each node fetches a broadcast once, and only while it has spectators", async () => {
  await using nodes = await cluster({ spectators: { max: 3 } });
  const { room, servers, watch } = nodes, ball = room.model.create("ball", { x: 0 });
  const viewers = await Promise.all([0, 1, 1, 1, 2, 2, 2].map((node) => watch(node)));
  assertEquals([servers[0].stats.connections, room.spectators], [3, 1]);
  assertEquals(await refusal(watch(1)), "room-full");
  const heard = viewers.map((viewer) => {
    const goals: unknown[] = [];
    viewer.events.on("goal", (n) => void goals.push(n));
    return goals;
  });
  for (const n of [1, 2, 3]) {
    ball.set("x", n);
    room.events.emit("goal", n);
    await until(() => viewers.every(({ model }) => model.get("ball")!.get("x") === n));
  }
  assertEquals(heard, viewers.map(() => [1, 2, 3]));
  assertGreater(servers[1].stats.bytesSent, 0);
  await Promise.all(viewers.slice(1, 4).map((viewer) => viewer.close()));
  await until(() => servers[0].stats.connections === 2);
  await room.close({ message: "Full time" });
  assertEquals(await viewers[6].closed, { reason: "dismissed", message: "Full time" });
});

Deno.test("a node keeps only the present of a broadcast, and a latecomer gets it without events", async () => {
  await using nodes = await cluster({ spectators: {}, tickRate: 0 });
  const { room, servers, watch } = nodes, ball = room.model.create("ball", { text: "" });
  const first = await watch(1);
  let events = 0;
  first.events.on("goal", () => void events++);
  for (let n = 0; n < 100; n++) {
    const text = String(n).padEnd(2000, ".");
    ball.set("text", text);
    room.events.emit("goal", n);
    room.flush();
    await until(() => first.model.get("ball")!.get("text") === text);
  }
  assertEquals(events, 100);
  assertGreater(servers[1].stats.heldBytes, 2000);
  assertLess(servers[1].stats.heldBytes, 20_000);
  // Whole states go no further than the node.
  assertLess(servers[1].stats.bytesSent, 220_000);
  assertEquals((await watch(1)).model.toJSON(), room.model.toJSON());
});

Deno.test("a spectator is admitted by the node that it dials, and a refused one leaves no link", async () => {
  const asked: number[] = [];
  const schema = defineSchema({ properties: { x: t.string() } });
  await using nodes = await cluster({ spectators: {} }, (node) => ({
    password: `word-${node}`,
    authenticate: ({ token, spectator }) => asked.push(node) && spectator && token === "fan",
  }));
  const { servers, watch } = nodes, good = { password: "word-1", token: "fan" };
  assertEquals(await refusal(watch(1, { ...good, password: "word-0" })), "bad-password");
  assertEquals(await refusal(watch(1, { ...good, token: "foe" })), "unauthorized");
  assertEquals(servers[0].stats.bytesSent, 0);
  assertEquals(await refusal(watch(1, { ...good, schema })), "schema-mismatch");
  await until(() => servers[0].stats.connections === 0);
  await watch(1, good);
  assertEquals(asked, [1, 1, 1]);

  // Without the cluster's seal, a client that calls itself a relay gets no further.
  const socket = dial(nodes.ports[0], "127.0.0.1");
  socket.write(PREAMBLE);
  socket.write(handshakeFrame("hello", { room: "hall", spectate: true, via: "relay", seal: "00" }));
  assert((await socket.toArray()).join("").includes("Only a server of this cluster"));
});

Deno.test("a room without spectators refuses them at every node", async () => {
  await using nodes = await cluster({});
  assertEquals(await refusal(nodes.watch(2)), "unsupported");
});

Deno.test("no hidden or too new byte leaves the room's node, and a cut link is mended", async () => {
  const delay = 600;
  await using nodes = await cluster({
    partition: "team",
    spectators: { delay, tags: { team: "red" } },
  });
  const { room, wire, watch } = nodes, viewer = await watch(1);
  wire.holding.down = true;
  const madeAt = performance.now();
  room.model.create("theirs", { team: "blue", plan: "hidden-plan" });
  room.events.emit("order", "hidden-order", { tags: { team: "blue" } });
  room.model.create("ours", { team: "red", plan: "open-plan" });
  await until(() => wire.holds("open-plan"));
  assertGreater(performance.now() - madeAt, delay - 1);
  assert(!wire.holds("hidden"));
  assertLess(viewer.now, room.now - delay / 2);
  wire.cut();
  await until(() => viewer.model.get("ours"));
  assertEquals(viewer.model.toJSON(), { ours: { team: "red", plan: "open-plan" } });
});

for (const signal of ["SIGKILL", "SIGTERM"] as const) {
  Deno.test(`spectators at every node carry on when the room's node gets ${signal}`, async () => {
    const program = fileURLToPath(new URL("./spectator_node.ts", import.meta.url));
    await using nats = await new NatsServer().start();
    await using nodes = await new Nodes({ servers: [nats.url], lease: 2000 }, program).start();
    await using player = await connect(nodes.urls("hall"), { ...PATIENT, reconnect: true });
    await using stack = new AsyncDisposableStack();
    const viewers = await Promise.all(
      [0, 0, 1, 1, 2, 2].map(async (first) =>
        stack.use(await spectate(nodes.urls("hall", first), PATIENT))
      ),
    );
    const allSee = async (mark: number) => {
      await until(() => player.requests.call("mark", mark).then(() => true, () => false));
      await until(() => viewers.every(({ model }) => model.get("ball-0")?.get("mark") === mark));
    };
    await allSee(1);
    const holder = await nodes.holderFor(player);
    holder.signal(signal);
    await holder.status;
    await allSee(2);
    assertEquals(viewers.map(({ status }) => status), viewers.map(() => "connected"));
  });
}
