import { assert, assertEquals, assertStrictEquals } from "@std/assert";
import { Buffer } from "node:buffer";
import {
  type Client,
  connect,
  type ConnectOptions,
  Room,
  serve,
  type ServeOptions,
} from "../../mod.ts";
import { connect as connectPage } from "../../src/browser/mod.ts";
import type { Link } from "../../src/base/link.ts";
import { serverCoreOf } from "../../src/server/serve.ts";
import { web } from "../../src/web/mod.ts";
import { ca, cert, key } from "../support/certificates.ts";
import { until } from "../support/wait.ts";
import { assertFails, pattern } from "./support.ts";

const SCHEMES = ["memory", "tcp", "tls", "ws", "wss", "quic"];

/** Whether the test in hand uses the sockets' descriptors. */
let readAtTick = true;

/** Serves a room on every transport that can share a port with `scheme`. */
async function host(scheme: string, room: Room, more: ServeOptions = {}) {
  const server = await serve(room, {
    readAtTick,
    port: 0,
    web: web(),
    tls: scheme === "tls" || scheme === "wss" ? { cert, key } : undefined,
    quic: scheme === "quic" || more.quic ? { cert, key } : false,
    ...more,
  });
  const core = serverCoreOf(server);
  const links: Link[] = [];
  const accept = core.accept.bind(core);
  core.accept = (link, bare) => (links.push(link), accept(link, bare));
  return Object.assign(server, {
    /** Drops the server's end of every link. */
    cut: () => links.splice(0).forEach((link) => link.abort()),
    join(options: ConnectOptions = {}, over = scheme): Promise<Client> {
      const patient = { timeout: 30_000, reconnect: true, ...options };
      if (over === "memory") return server.connect(patient);
      return connect(`${over}://127.0.0.1:${server.port}`, { ...patient, tls: { ca } });
    },
  });
}

function conforms(promise: string, check: (scheme: string) => Promise<void>): void {
  for (const scheme of SCHEMES) Deno.test(`${scheme}: ${promise}`, () => check(scheme));
  for (const scheme of ["tcp", "tls", "ws", "wss"]) {
    Deno.test(`${scheme}, read as input comes: ${promise}`, () => {
      readAtTick = false;
      return check(scheme).finally(() => readAtTick = true);
    });
  }
}

conforms("state, events, requests and proposals travel both ways", async (scheme) => {
  const room = new Room({ writes: "anyone", relay: true });
  const large = pattern(1_100_000);
  room.model.create("map", { tiles: large });
  room.requests.handle("double", (input) => Number(input) * 2);
  await using server = await host(scheme, room);
  await using ada = await server.join();
  await using bob = await server.join();
  assertEquals(room.members.get(ada.id)!.address, scheme === "memory" ? "local" : "127.0.0.1");
  assert(Buffer.from(large).equals(bob.model.get("map")!.get("tiles") as Uint8Array));
  const heard: unknown[] = [];
  bob.events.on("say", (text, from) => heard.push([text, from, bob.model.get("orc")?.get("hp")]));
  ada.model.set("map", "tiles", large.subarray(1));
  ada.model.create("orc", { hp: 3 });
  ada.events.emit("say", "hi");
  assertEquals(await ada.requests.call("double", 21), 42);
  await bob.sync();
  assertEquals(heard, [["hi", ada.id, 3]]);
  assert(Buffer.from(large.subarray(1)).equals(bob.model.get("map")!.get("tiles") as Uint8Array));
  assertEquals((await bob.propose((draft) => draft.destroy("orc"))).status, "accepted");
});

conforms("a client resumes after a cut, and nothing is lost or repeated", async (scheme) => {
  const room = new Room();
  const orc = room.model.create("orc", { hp: 1 });
  const [up, down]: unknown[][] = [[], []];
  room.events.on("count", (count) => {
    up.push(count);
    room.events.emit("count", count, { immediate: true });
    if (count === 20) server.cut();
  });
  await using server = await host(scheme, room);
  await using client = await server.join();
  const mirrored = client.model.get("orc");
  let resumes = 0;
  client.on("reconnect", () => resumes++);
  client.events.on("count", (count) => down.push(count));
  const counts = Array.from({ length: 50 }, (_, count) => count);
  for (const count of counts) client.events.emit("count", count);
  orc.set("hp", 2);
  await client.sync();
  assertEquals([up, down, resumes, [...room.members.keys()]], [counts, counts, 1, [client.id]]);
  assertStrictEquals(client.model.get("orc"), mirrored);
  assertEquals(mirrored!.get("hp"), 2);
});

conforms("each side learns why the other has gone", async (scheme) => {
  const room = new Room();
  const reasons: string[] = [];
  room.on("leave", (_member, reason) => reasons.push(reason));
  await using server = await host(scheme, room);
  await using stays = await server.join({ name: "ada" });
  await assertFails(server.join({ name: "ada" }), "name-taken", "ada");
  await (await server.join()).close();
  await until(() => reasons.length);
  await using dismissed = await server.join();
  room.members.get(dismissed.id)!.dismiss("Bye");
  assertEquals(await dismissed.closed, { reason: "dismissed", message: "Bye" });
  await server.close();
  assertEquals((await stays.closed).reason, "server-closed");
  assertEquals([reasons, server.stats.connections], [["left", "dismissed", "server-closed"], 0]);
});

for (const schemes of [["tcp", "ws", "quic", "memory"], ["tls", "wss", "quic", "memory"]]) {
  Deno.test(`clients on ${schemes.join(", ")} share one room`, async () => {
    const room = new Room({ writes: "anyone" });
    await using server = await host(schemes[0], room, { quic: { cert, key } });
    const clients = await Promise.all(schemes.map((scheme) => server.join({}, scheme)));
    clients.forEach((client, at) => client.model.create(schemes[at], { at }));
    await until(() => clients.every(({ model }) => model.size === schemes.length));
    const expected = Object.fromEntries(schemes.map((scheme, at) => [scheme, { at }]));
    for (const { model } of [room, ...clients]) assertEquals(model.toJSON(), expected);
    await Promise.all(clients.map((client) => client.close()));
  });
}

Deno.test("the browser's connect takes WebSocket, and says so for anything else", async () => {
  await using server = await host("ws", new Room());
  await using client = await connectPage(`ws://127.0.0.1:${server.port}`);
  assertEquals(client.status, "connected");
  await assertFails(connectPage(server.url), "unsupported", "ws://");
});
