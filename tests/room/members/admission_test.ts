import {
  assert,
  assertEquals,
  assertFalse,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { getAvailablePort } from "@std/net";
import { connect, defineSchema, PropwireError, Room, serve, t } from "../../../mod.ts";
import { PREAMBLE } from "../../../src/wire/handshake/handshake.ts";
import { RawClient } from "../../support/raw.ts";
import { PATIENT } from "../../support/wait.ts";
import { World } from "../../support/world.ts";
import { assertFails, range, testEverywhere, testForReal, watchDoor } from "../stage.ts";

const schema = defineSchema({ properties: { hp: t.int(), mesh: t.string() } });

testForReal("refusals come in their fixed order, and leave no trace", async (start) => {
  const room = new Room({ schema, maxClients: 1 }) as unknown as Room;
  const asked: string[] = [];
  const stage = await start((name) => (asked.push(name), name === "hall" ? room : undefined), {
    password: "open",
    authenticate: ({ token }) => token === "good",
  });
  await stage.join({ room: "hall", password: "open", token: "good", name: "Ann" });
  const log = watchDoor(room);
  room.locked = true;
  const wrong = defineSchema({ properties: { hp: t.string() } });
  const options = { password: "shut", token: "bad", room: "cave", schema: wrong, name: "ann" };
  await assertFails(stage.join({ ...options, password: undefined }), "bad-password");
  for (
    const [code, cure] of [
      ["bad-password", { password: "open" }],
      ["unauthorized", { token: "good" }],
      ["no-such-room", { room: "hall" }],
      ["schema-mismatch", { schema }],
      ["room-locked", {}],
      ["name-taken", { name: "Bob" }],
      ["room-full", {}],
    ] as const
  ) {
    await assertFails(stage.join(options), code);
    Object.assign(options, cure);
    if (code === "room-locked") room.locked = false;
  }
  assertEquals([log, asked], [[], ["hall", "cave"]]);
  room.members.get(1)!.dismiss();
  assertEquals((await stage.join(options)).id, 2);
});

Deno.test("a server refuses another version of the protocol before all else", async () => {
  await using server = await serve(new Room(), { port: 0, password: "open" });
  await using raw = await RawClient.connect(server.url, { preamble: PREAMBLE.with(-1, 2) });
  assertEquals(raw.farewell?.code, "version-mismatch");
});

Deno.test("a client refuses a server of another version", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const refused = assertFails(
    connect(`127.0.0.1:${listener.addr.port}`, PATIENT),
    "version-mismatch",
  );
  using socket = await listener.accept();
  await socket.write(PREAMBLE.with(-1, 2));
  assertStringIncludes(await refused, "update the older side");
});

Deno.test("with no server, connecting fails as unreachable, or when aborted", async () => {
  const url = `tcp://127.0.0.1:${getAvailablePort()}`;
  assertStringIncludes(await assertFails(connect(url, { timeout: 30 }), "unreachable"), url);
  const controller = new AbortController();
  const options = { timeout: Infinity, signal: controller.signal };
  const connecting = connect(url, options);
  controller.abort("enough");
  assertEquals(await assertRejects(() => connecting), "enough");
  assertEquals(await assertRejects(() => connect(url, options)), "enough");
});

Deno.test("a client may start before its server, but tries for only two seconds", async () => {
  await using world = new World();
  await assertFails(world.join(), "unreachable");
  assertEquals(world.net.platform.now(), 2000);
  const early = world.open();
  await world.net.advance(1000);
  await world.serve(new Room());
  assertEquals((await world.net.until(early)).id, 1);
});

Deno.test("a refusal is not retried", async () => {
  await using world = await World.of(new Room({ maxClients: 0 }));
  let dials = 0;
  await assertFails(world.net.until(world.open({}, () => dials++)), "room-full");
  assertEquals([dials, world.net.platform.now()], [1, 0]);
});

testEverywhere("a client is admitted with part of the schema, or with none", async (start) => {
  const room = new Room({ schema });
  room.model.create("orc", { hp: 1, mesh: "m" });
  const stage = await start(room as unknown as Room);
  for (const own of [undefined, defineSchema({ properties: { mesh: t.string() } })]) {
    assertEquals((await stage.join({ schema: own })).model.get("orc")!.get("mesh"), "m");
  }
  const more = stage.join({ schema: defineSchema({ events: { chat: t.string() } }) });
  assertStringIncludes(await assertFails(more, "schema-mismatch"), 'the event "chat"');
});

Deno.test("a typed client is told when the room has no schema", async () => {
  await using world = await World.of(new Room());
  assertStringIncludes(await assertFails(world.join({ schema }), "schema-mismatch"), "no schema");
});

testEverywhere("authenticate sets member.auth, or refuses", async (start) => {
  const room = new Room();
  const answers: Record<string, () => unknown> = {
    false: () => false,
    zero: () => 0,
    later: () => Promise.resolve(undefined),
    crash: () => Promise.reject(new Error("secret")),
    banned() {
      throw new PropwireError("unauthorized", "Banned until Monday");
    },
  };
  const stage = await start(() => room, {
    authenticate: (given) => given.token! in answers ? answers[given.token!]() : given,
  });
  for (const token of Object.keys(answers)) {
    const message = await assertFails(stage.join({ token }), "unauthorized");
    assertEquals(message === "Banned until Monday", token === "banned");
    assertFalse(message.includes("secret"));
  }
  await stage.join({ token: "ok", name: " Ann ", room: "hall" });
  const { auth, address } = room.members.get(1)!;
  assertEquals(auth, { token: "ok", name: "Ann", room: "hall", address });
  assert(["127.0.0.1", "local"].includes(address));
});

testEverywhere("a rush for the seats fills just those there are", async (start) => {
  const room = new Room({ maxClients: 3 });
  const stage = await start(room, { authenticate: () => Promise.resolve(true) });
  const joins = range(10).map(() => stage.join().then(({ id }) => id, ({ code }) => code));
  assertEquals((await Promise.all(joins)).sort(), [1, 2, 3, ...Array(7).fill("room-full")]);
});

Deno.test("a lock keeps newcomers out, and lets members resume", async () => {
  const room = new Room();
  await using world = await World.of(room);
  const client = await world.join();
  room.locked = true;
  await assertFails(world.join(), "room-locked");
  world.path(client).link.cut();
  await world.sync(client);
  assertEquals(world.path(client).links.length, 2);
});

Deno.test("no password, token or admin password is in a log, nor a password on the wire", async () => {
  const secrets = { password: "pass-sésame", adminPassword: "admin-sésame" };
  const lines: string[] = [];
  const log = (...parts: unknown[]) => void lines.push(parts.join(" "));
  const logger = { debug: log, info: log, warn: log, error: log };
  await using server = await serve(new Room(), { port: 0, ...secrets, logger });
  using tap = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const bytes: number[] = [];
  const pass = (from: Deno.TcpConn, to: Deno.TcpConn) =>
    from.readable.pipeThrough(
      new TransformStream({
        transform: (chunk, out) => (bytes.push(...chunk), out.enqueue(chunk)),
      }),
    ).pipeTo(to.writable);
  const logins = [{ password: secrets.password }, secrets, { password: "wrong-sésame" }];
  const results: unknown[] = [];
  for (const login of logins) {
    const joining = connect(`127.0.0.1:${tap.addr.port}`, {
      ...login,
      token: "token-text",
      timeout: 30_000,
      logger,
    });
    const [near, far] = [await tap.accept(), await Deno.connect({ port: server.port })];
    const passing = Promise.allSettled([pass(near, far), pass(far, near)]);
    results.push(await joining.then((client) => client.close(), ({ code }) => code));
    await passing;
  }
  assertEquals(results, [undefined, undefined, "bad-password"]);
  const wire = new TextDecoder().decode(Uint8Array.from(bytes));
  assertFalse(wire.includes("sésame"));
  // Each login has its own challenge, so a recorded proof is of no use.
  const proofs = [...wire.matchAll(/"proof":"(\w+)"/g)].map(([, proof]) => proof);
  assertEquals(new Set(proofs).size, 3);
  await using replay = await RawClient.connect(server.url, { login: { proof: proofs[0] } });
  assertEquals(replay.farewell?.code, "bad-password");
  assert(lines.some((line) => line.includes("login")));
  assertEquals(lines.filter((line) => /sésame|token-text/.test(line)), []);
});

Deno.test("a misspelt or unfit option throws, naming it", async () => {
  const rejects = (run: () => unknown, text: string) =>
    assertRejects(() => Promise.try(run), TypeError, text);
  await rejects(() => serve(new Room(), { pasword: "x" } as never), 'no option "pasword"');
  await rejects(() => serve(new Room(), { password: "" }), "not empty");
  await rejects(() => serve(new Room(), { port: 0, password: "x", adminPassword: "x" }), "differ");
  await rejects(() => serve({} as never), "expected a Room");
  await rejects(() => connect("127.0.0.1:1", { nmae: "x" } as never), 'no option "nmae"');
  await rejects(() => new Room({ writes: "all" as never }), '"anyone"');
  await rejects(() => new Room({ tickRate: -1 }), "tickRate");
  await rejects(() => new Room({ schema, relay: ["chat" as never] }), 'no event "chat"');
  await rejects(() => new Room({ relay: { chat: "all" as never } }), "relay");
  await rejects(() => new Room({ relay: new Set(["chat"]) as never }), "relay");
  await rejects(() => new Room().locked = undefined as never, "locked");
});

Deno.test("a resume needs the password too", async () => {
  await using server = await serve(new Room(), { port: 0, password: "open" });
  const resume = { id: 1, secret: "guess", epoch: "", received: 0 };
  await using raw = await RawClient.connect(server.url, { login: { resume } });
  assertEquals(raw.farewell?.code, "bad-password");
});
