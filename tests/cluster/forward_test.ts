import { assert, assertEquals, assertRejects } from "@std/assert";
import { connect as dialTcp } from "node:net";
import {
  connect,
  PropwireError,
  Room,
  type RoomFactory,
  serve,
  type ServeOptions,
  type Server,
} from "../../mod.ts";
import { natsStore, type NatsStoreOptions } from "../../src/cluster/mod.ts";
import { serverCoreOf } from "../../src/server/serve.ts";
import { linkPair } from "../../src/transport/memory.ts";
import { readClose } from "../../src/wire/messages/downstream.ts";
import { FRAME, typeOf } from "../../src/wire/frame.ts";
import { handshakeFrame, type Hello, PREAMBLE } from "../../src/wire/handshake/handshake.ts";
import { FramedLink } from "../../src/wire/framed_link.ts";
import { receiptFrame } from "../../src/wire/messages/upstream.ts";
import { ca, cert, key } from "../support/certificates.ts";
import { until } from "../support/wait.ts";
import { freshPort, NatsServer } from "./nats.ts";

const PATIENT = { timeout: 20_000 };

/** Servers in this process that share one NATS. */
class Pair {
  readonly servers: Server[] = [];
  readonly errors: string[] = [];
  readonly warnings: string[] = [];
  readonly #nats = new NatsServer();

  async start(
    rooms: RoomFactory | (() => Room)[],
    options: ServeOptions = {},
    more: Partial<NatsStoreOptions> = {},
  ) {
    await this.#nats.start();
    for (const i of [0, 1]) {
      const port = freshPort();
      const advertise = `${options.tls ? "tls" : "tcp"}://127.0.0.1:${port}`;
      const store = natsStore({ servers: this.#nats.url, advertise, ...more });
      const logger = {
        error: (line: string) => this.errors.push(line),
        warn: (line: string) => this.warnings.push(line),
      };
      const source = Array.isArray(rooms) ? rooms[i]() : rooms;
      this.servers.push(await serve(source, { ...options, port, store, logger }));
    }
    return this;
  }

  /** The server that has the only open room, and the other. */
  get roles(): { holder: Server; entry: Server } {
    const [holder, entry] = this.servers.toSorted((a, b) => b.stats.rooms - a.stats.rooms);
    return { holder, entry };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.servers.map((server) => server.close()));
    await this.#nats[Symbol.asyncDispose]();
  }
}

/** Says `hello` over a link that comes from `address`. Resolves to the refusal's code, or "welcome". */
function knock(server: Server, address: string, hello: Hello, token?: string): Promise<string> {
  const [near, far] = linkPair();
  serverCoreOf(server).accept(Object.assign(far, { address }));
  return new Promise((resolve) => {
    const line = new FramedLink(near, {
      frame(frame) {
        if (typeOf(frame) === FRAME.challenge) line.write(handshakeFrame("login", { token }));
        if (typeOf(frame) === FRAME.welcome) resolve("welcome");
        if (typeOf(frame) === FRAME.close) resolve(readClose(frame).code);
      },
      broken: () => resolve("broken"),
      closed: () => resolve("closed"),
    });
    near.receive(line);
    line.write(PREAMBLE);
    line.write(handshakeFrame("hello", hello));
  });
}

Deno.test("clients that ask two nodes at once meet in one room, whatever its name", async () => {
  await using pair = await new Pair().start(() => new Room({ writes: "anyone" }));
  await using stack = new AsyncDisposableStack();
  const names = ["a", "a.b", "a b", "a.*", "*", ">", "a.>", "комната", "部屋", "غرفة"];
  await Promise.all(names.map(async (name) => {
    const urls = pair.servers.map(({ url }) => `${url}/${encodeURIComponent(name)}`);
    const clients = await Promise.all(
      urls.map(async (url) => stack.use(await connect(url, PATIENT))),
    );
    clients[0].model.create("sign", { name });
    for (const client of clients) await client.sync();
    assertEquals(clients[1].model.toJSON(), { sign: { name } });
  }));
  for (const server of pair.servers) {
    assertEquals(await server.rooms(), names.sort().map((name) => ({ name, members: 2 })));
  }
  assertEquals(pair.errors, []);
});

Deno.test("a single room larger than a NATS message moves when its node closes", async () => {
  const make = () => new Room({ writes: "anyone" });
  await using pair = await new Pair().start([make, make]);
  await using writer = await connect(pair.servers.map(({ url }) => url), PATIENT);
  const bytes = Uint8Array.from({ length: 3_000_000 }, (_, i) => i % 251);
  writer.model.create("map", { bytes });
  await writer.sync();
  const { holder, entry } = pair.roles;
  await holder.close();
  await using reader = await connect(entry.url, PATIENT);
  assertEquals(reader.model.get("map")!.get("bytes"), bytes);
  await writer.sync();
  assertEquals(reader.roster.size, 2);
});

Deno.test("a forwarded client is known, and limited, by its own address", async () => {
  const seen: string[] = [];
  const room = () => {
    const room = new Room();
    room.on("join", ({ address, auth }) => seen.push(`${address} ${auth}`));
    return room;
  };
  await using pair = await new Pair().start(room, {
    authenticate: ({ address, token }) => token !== "wrong" && address,
    limits: { connectionsPerAddress: 2, failedLogins: 1 },
  });
  const hall = { room: "hall" };
  assertEquals(await knock(pair.servers[0], "192.0.2.1", hall), "welcome");
  const { holder, entry } = pair.roles;
  assertEquals(await knock(entry, "192.0.2.2", hall), "welcome");
  assertEquals(await knock(holder, "192.0.2.2", hall), "welcome");
  assertEquals(await knock(entry, "192.0.2.2", hall), "limit-exceeded");
  assertEquals(await knock(entry, "192.0.2.3", hall, "wrong"), "unauthorized");
  assertEquals(await knock(entry, "192.0.2.3", hall), "rate-limit");
  assertEquals(await knock(entry, "192.0.2.4", hall), "welcome");
  assertEquals(seen, [1, 2, 2, 4].map((last) => `192.0.2.${last} 192.0.2.${last}`));
});

Deno.test("a client cannot name its own address, to a node or to a lone server", async () => {
  await using pair = await new Pair().start(() => new Room());
  await using lone = await serve(() => new Room(), { port: 0 });
  for (const server of [...pair.servers, lone]) {
    for (const seal of [undefined, "", "0".repeat(64)]) {
      const hello = { room: "hall", via: "192.0.2.9", seal };
      assertEquals(await knock(server, "192.0.2.1", hello), "unauthorized");
    }
  }
});

Deno.test("nodes reach each other over TLS only with a certificate that they trust", async () => {
  for (const peerCa of [ca, undefined]) {
    await using pair = await new Pair().start(() => new Room(), { tls: { cert, key } }, { peerCa });
    const join = ({ url }: Server, timeout: number) =>
      connect(`${url}/hall`, { tls: { ca }, timeout });
    await serverCoreOf(pair.servers[0]).directory.open("hall");
    const { entry } = pair.roles;
    if (peerCa) await (await join(entry, 20_000)).close();
    else {
      assertEquals(
        (await assertRejects(() => join(entry, 500), PropwireError)).code,
        "unreachable",
      );
      assert(pair.warnings.some((line) => /Cannot reach.*certificate/i.test(line)));
    }
  }
});

Deno.test("a forwarded client that confirms what it never reads is dropped, alone", async () => {
  const room = new Room();
  const limits = { backlogBytes: 65536, roomBytes: 2 ** 21, queuedBytes: 2 ** 21 };
  await using pair = await new Pair().start(() => room, { limits });
  await using honest = await connect(`${pair.servers[0].url}/hall`, PATIENT);
  const { entry } = pair.roles;
  const socket = dialTcp(entry.port, "127.0.0.1").on("error", () => {});
  using _socket = { [Symbol.dispose]: () => void socket.destroy() };
  socket.write(PREAMBLE);
  socket.write(handshakeFrame("hello", { room: "hall" }));
  await new Promise((resolve) => socket.once("data", resolve));
  socket.pause().write(handshakeFrame("login", { name: "deaf" }));
  const deaf = await until(() => [...room.members.values()].find(({ name }) => name === "deaf"));
  await honest.sync();
  const greeting = 2048;
  const wall = room.model.create("wall");
  for (let i = 1; i <= 400 && deaf.connected; i++) {
    wall.set("paint", new Uint8Array(200_000).fill(i));
    await honest.sync();
    const bytes = Math.max(0, deaf.stats.bytesSent - greeting);
    // It also answers every ping unread, or the room itself would stop sending to it.
    socket.write(receiptFrame({ ping: 2 ** 30, bytes, received: 0 }));
  }
  assertEquals(pair.warnings.map((line) => line.includes("too-slow: it is not reading")), [true]);
  assertEquals(honest.model.toJSON(), room.model.toJSON());
});
