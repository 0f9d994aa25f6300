// NATS is full, or has lost what it held: nodes say so, and serve no room short.
import { assert, assertEquals, assertLess, assertMatch, assertRejects } from "@std/assert";
import { connect, defineSchema, Room, serve, t } from "../../mod.ts";
import { keyOf } from "../../src/cluster/nats/keys.ts";
import { natsStore } from "../../src/cluster/mod.ts";
import { web } from "../../src/web/mod.ts";
import { record } from "../store/conformance.ts";
import { PATIENT, until } from "../support/wait.ts";
import { freshPort, NatsServer, operator, streamInfo } from "./nats.ts";
import { assertFails, Bare } from "./stores.ts";

const SHORT = { lease: 1500 };
const STREAM = "propwire_rooms";
const LOST = /NATS has lost the rooms/;

async function store(node: Bare, room: string, data = record(1)): Promise<void> {
  const { log } = await node.open(room);
  await log.replace(data).finally(() => log.close());
}

/** Stores ever smaller rooms, until not even the smallest fits. */
async function fillUp(node: Bare): Promise<void> {
  let n = 0;
  for (const size of [20_000, 1000, 16]) {
    while (await store(node, `filler-${n++}`, record(n, size)).then(() => true, () => false));
  }
}

async function startServer(nats: NatsServer, makeRoom = () => new Room()) {
  const port = freshPort(), errors: unknown[] = [];
  const server = await serve(makeRoom, {
    port,
    store: natsStore({ servers: nats.url, advertise: `127.0.0.1:${port}`, ...SHORT }),
    web: web(),
    logger: { warn() {}, error: (...words) => errors.push(words) },
  });
  return {
    server,
    errors,
    url: (room: string) => `tcp://127.0.0.1:${port}/${room}`,
    async health(): Promise<string> {
      const response = await fetch(`http://127.0.0.1:${port}/healthz`);
      return `${response.status} ${await response.text()}`;
    },
    [Symbol.asyncDispose]: () => server.close(),
  };
}

Deno.test("a room that has a name and no log is refused until it is deleted", async () => {
  await using nats = await new NatsServer().start();
  await using admin = await operator(nats.url);
  await using one = await new Bare(nats.url).start();
  await using two = await new Bare(nats.url).start();
  await store(one, "hall");
  await admin.streams.purge(STREAM, { filter: `propwire.log.${await keyOf("hall")}` });
  for (const node of [one, one, two]) {
    await assertFails(() => node.open("hall"), /records are missing/);
  }
  assert(await one.store.has("hall"));
  await assertFails(() => one.store.readRoom!("hall"), /records are missing/);
  await two.store.deleteRoom!("hall");
  assertEquals((await one.open("hall")).records, []);
});

const SMALL_ACCOUNT =
  "accounts { A { jetstream { max_file: 100KB }, users: [{ user: a }] } }\nno_auth_user: a";
const LIMITS: [what: string, config: string, jetstream: string, cause: RegExp][] = [
  ["stream", "", "", /^503 .*NATS is full: .*maximum bytes/],
  ["account", SMALL_ACCOUNT, "", /^503 .*NATS is full: .*account/],
  ["server", "", "max_file_store: 100KB", /^503 .*NATS is full: insufficient resources/],
];

for (const [what, config, jetstream, cause] of LIMITS) {
  Deno.test(`a full ${what} loses nothing, shows in /healthz, and is freed by deleting`, async () => {
    await using nats = await new NatsServer().start(config, jetstream);
    await using admin = await operator(nats.url);
    {
      await using filler = await new Bare(nats.url, SHORT).start();
      if (what === "stream") await admin.streams.update(STREAM, { max_bytes: 100_000 });
      await store(filler, "first");
      await store(filler, "large", record(2, 30_000));
      await until(async () => (await fillUp(filler), filler.store.problem));
      assertEquals((await admin.streams.info(STREAM)).state.first_seq, 1);
    }
    // It has written nothing, and starts only now.
    await using node = await startServer(nats);
    await assertRejects(() => connect(node.url("new"), { timeout: 300 }));
    assertMatch(await node.health(), cause);
    assert(await node.server.deleteRoom("large"));
    await until(async () => (await node.health()).startsWith("200"));
    await using client = await connect(node.url("new"), PATIENT);
    client.model.create("orc", { hp: 1 });
    await client.sync();
    await using reader = await new Bare(nats.url, SHORT).start();
    assertEquals(await reader.store.readRoom!("first"), [record(1)]);
    assertEquals(await reader.store.has("large"), false);
  });
}

Deno.test("a room whose write overfilled the account can be read, opened and deleted", async () => {
  await using nats = await new NatsServer().start(SMALL_ACCOUNT);
  await using one = await new Bare(nats.url).start();
  await using two = await new Bare(nats.url).start();
  const records = [record(1, 30_000), record(2, 10_000)];
  const logs = [];
  for (const room of ["hall", "cave"]) {
    const { log } = await one.open(room);
    await log.replace(records[0]);
    await log.append(records[1]);
    await assertFails(() => log.replace(record(3, 90_000)), /NATS is full/);
    assert(await two.store.has(room));
    assertEquals(await two.store.readRoom!(room), records);
    assertEquals(await two.route(room), one.url);
    logs.push(log);
  }
  await logs[0].close();
  assertEquals((await two.open("hall")).records, records);

  // With no space at all, neither its release nor a claim for deleting it is stored.
  await fillUp(two);
  await logs[1].close();
  const before = (await streamInfo(nats.url, STREAM)).state.bytes;
  await one.store.deleteRoom!("cave");
  assertLess((await streamInfo(nats.url, STREAM)).state.bytes, before - 39_000);
  assertEquals(await one.store.has("cave"), false);
});

Deno.test("deleting from an account that is nearly full gives it the space back", async () => {
  await using nats = await new NatsServer().start(SMALL_ACCOUNT);
  await using node = await new Bare(nats.url).start();
  await store(node, "hall", record(1, 60_000));
  await assertFails(() => store(node, "cave", record(2, 60_000)), /NATS is full/);
  await node.store.deleteRoom!("hall");
  await store(node, "cave", record(2, 60_000));
});

Deno.test("a node that gets no clients sees a stream fill up, and its limit raised", async () => {
  await using nats = await new NatsServer().start();
  await using admin = await operator(nats.url);
  await using node = await new Bare(nats.url, SHORT).start();
  await store(node, "hall", record(1, 10_000));
  for (const limit of ["max_bytes", "max_msgs"] as const) {
    const { state } = await admin.streams.info(STREAM);
    await admin.streams.update(STREAM, {
      [limit]: limit === "max_bytes" ? state.bytes : state.messages,
    });
    assertMatch(await until(() => node.store.problem), /NATS is full/);
    await admin.streams.update(STREAM, { [limit]: -1 });
    await until(() => !node.store.problem);
  }
});

for (const loss of ["delete", "purge"] as const) {
  Deno.test(`after a ${loss} of the rooms' stream, nodes give up their rooms and say why`, async () => {
    await using nats = await new NatsServer().start();
    await using admin = await operator(nats.url);
    await using node = await new Bare(nats.url, SHORT).start();
    await store(node, "hall");
    await node.open("cave");
    await admin.streams[loss](STREAM);
    await assertFails(() => node.open("hall"), /lost the rooms|stream not found/);
    await until(() => node.losses.length > 0);
    assertMatch(node.store.problem!, LOST);
  });
}

Deno.test("when NATS is back without its files, nodes refuse until it has them again", async () => {
  await using nats = await new NatsServer().start();
  await using node = await new Bare(nats.url, SHORT).start();
  await store(node, "hall");
  const files = `${nats.directory}/jetstream`;
  await nats.kill();
  await Deno.rename(files, `${files}.away`);
  await nats.start();
  await until(() => LOST.test(node.store.problem ?? ""));
  await assertFails(() => node.route("hall"), LOST);
  await assertFails(() => node.open("hall"), LOST);
  await assertFails(() => new Bare(nats.url, SHORT).start(), LOST);
  await assertRejects(() => streamInfo(nats.url, STREAM), Error, "stream not found");

  await nats.kill();
  await Deno.remove(files, { recursive: true });
  await Deno.rename(`${files}.away`, files);
  await nats.start();
  await until(() => !node.store.problem);
  assertEquals((await node.open("hall")).records, [record(1)]);
});

Deno.test("a room that does not load is tried seldom, logged once a try, and leaves no litter", async () => {
  await using nats = await new NatsServer().start();
  {
    const room = new Room();
    room.model.create("orc", { hp: "many" });
    await using before = await startServer(nats, () => room);
    await using _client = await connect(before.url("hall"), PATIENT);
  }
  const schema = defineSchema({ properties: { hp: t.int() } });
  let tries = 0;
  await using node = await startServer(
    nats,
    () => (tries++, new Room({ schema }) as unknown as Room),
  );
  const messages = async () => (await streamInfo(nats.url, STREAM)).state.messages;
  const ask = () => assertRejects(() => connect(node.url("hall"), { timeout: 100 }));
  await until(async () => (await ask(), node.errors.length > 0));
  const stored = await messages();
  let asked = 0;
  await until(async () => (await ask(), asked++, node.errors.length === 2));
  assertEquals([await messages(), tries], [stored, 2]);
  assertLess(1, asked);

  await node.server.deleteRoom("hall");
  await using _client = await connect(node.url("hall"), PATIENT);
});

Deno.test("a damaged room is left free, and opens at once when it has been made anew", async () => {
  await using nats = await new NatsServer().start();
  await using admin = await operator(nats.url);
  await using one = await new Bare(nats.url).start();
  await using two = await new Bare(nats.url).start();
  await store(one, "hall");
  await admin.streams.deleteMessage(STREAM, (await admin.streams.info(STREAM)).state.last_seq - 1);
  await assertFails(() => one.open("hall"), /records are missing/);
  await two.store.deleteRoom!("hall");
  await store(two, "hall", record(2));
  assertEquals((await one.open("hall")).records, [record(2)]);
});
