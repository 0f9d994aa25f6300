// The ways in which NATS is set up: a node starts on each, or says what it needs.
import { assertEquals } from "@std/assert";
import { type AddressInfo, connect } from "node:net";
import { createServer } from "node:tls";
import { connect as connectNats } from "npm:@nats-io/transport-node@3.4.0";
import type { NatsStoreOptions } from "../../src/cluster/mod.ts";
import { resolveSettings } from "../../src/cluster/options.ts";
import { NatsStore } from "../../src/cluster/store.ts";
import { task } from "../cli/program.ts";
import { record } from "../store/conformance.ts";
import { until } from "../support/wait.ts";
import { ca, forAddress, forName, key } from "./certificates.ts";
import { freshPort, NatsServer, streamInfo } from "./nats.ts";
import { assertFails, Bare } from "./stores.ts";

const MIB = 1024 * 1024;

async function assertStores(url: string, options: Partial<NatsStoreOptions> = {}): Promise<void> {
  await using node = await new Bare(url, options).start();
  const { log } = await node.open("hall");
  await log.replace(record(1));
  await log.close();
  assertEquals(await node.store.readRoom!("hall"), [record(1)]);
}

/** Starts a store that does not wait out an election. */
async function startHastily(servers: string): Promise<void> {
  const settings = resolveSettings({ servers, advertise: "127.0.0.1:1" });
  const store = new NatsStore({ ...settings, patience: 300 });
  await store.start(() => []).finally(() => store.close());
}

async function startWithTls(cert: string, more = ""): Promise<NatsServer> {
  const nats = new NatsServer(), { directory } = nats;
  await Deno.writeTextFile(`${directory}/cert`, cert);
  await Deno.writeTextFile(`${directory}/key`, key);
  return nats.start(
    `tls { cert_file: "${directory}/cert", key_file: "${directory}/key" }\n${more}`,
  );
}

Deno.test("NATS's certificate is checked against the address or name that was dialled", async () => {
  for (
    const [cert, right, wrong] of [
      [forAddress, "127.0.0.1", "localhost"],
      [forName, "localhost", "127.0.0.1"],
    ]
  ) {
    await using nats = await startWithTls(cert);
    const at = (host: string) => assertStores(`tls://${host}:${nats.port}`, { tls: { ca } });
    await at(right);
    await assertFails(() => at(wrong), /not valid for name|altnames/);
  }
});

for (const first of ["the program", "the store"]) {
  Deno.test(`a program's own NATS connection and a store both reconnect, ${first} first`, async () => {
    // Only the client's own transport reads a caFile, and only the store's checks an address.
    await using theirs = await startWithTls(forName);
    await using ours = await startWithTls(forAddress);
    const caFile = `${theirs.directory}/ca`;
    await Deno.writeTextFile(caFile, ca);
    const servers = `localhost:${theirs.port}`;
    const dial = () =>
      connectNats({ servers, tls: { caFile }, reconnectTimeWait: 50, maxReconnectAttempts: -1 });
    const early = first === "the program" ? await dial() : undefined;
    await using node = await new Bare(`tls://127.0.0.1:${ours.port}`, { tls: { ca } }).start();
    const own = early ?? await dial();
    await using _ = { [Symbol.asyncDispose]: () => own.close() };
    await Promise.all([theirs.kill(), ours.kill()]);
    await until(() => node.store.problem, "the store to notice");
    await Promise.all([theirs.start(), ours.start()]);
    await until(() => own.rtt().then(() => true, () => false), "the program to reconnect");
    await until(() => node.store.problem === undefined, "the store to reconnect");
    assertEquals(await node.store.has("hall"), false);
  });
}

Deno.test("a NATS that wants the TLS handshake first is reached by an option", async () => {
  // Version 2.9 lacks handshake_first, so the handshake is done ahead of it.
  await using nats = await startWithTls(forAddress, "allow_non_tls: true");
  const front = createServer({ cert: forAddress, key }, (near) => {
    const far = connect(nats.port, "127.0.0.1");
    near.on("error", () => far.destroy()).pipe(far).on("error", () => near.destroy()).pipe(near);
  });
  await new Promise<void>((resolve) => front.listen(0, "127.0.0.1", resolve));
  using _closing = { [Symbol.dispose]: () => void front.close() };
  const { port } = front.address() as AddressInfo;
  const at = (host: string, handshakeFirst?: true) =>
    assertStores(`tls://${host}:${port}`, { tls: { ca, handshakeFirst }, lease: 2500 });
  await assertFails(() => at("127.0.0.1"), /tls\.handshakeFirst/);
  await at("127.0.0.1", true);
  await assertFails(() => at("localhost", true), /not valid for name|altnames/);
});

Deno.test("a lone server with a cluster's name keeps one replica", async () => {
  await using nats = await new NatsServer().start("cluster { name: alone }");
  await assertFails(() => assertStores(nats.url, { replicas: 3 }), /Leave the option replicas out/);
  await assertStores(nats.url);
});

Deno.test("a leaf node serves with its own JetStream, or with its hub's by domain", async () => {
  const port = freshPort();
  await using hub = await new NatsServer()
    .start(`leafnodes { listen: 127.0.0.1:${port} }`, "domain: hub");
  const remote = `leafnodes { remotes: [{ url: "nats://127.0.0.1:${port}" }] }`;
  await using own = await new NatsServer().start(remote, "domain: leaf");
  await assertStores(own.url, { prefix: "own" });
  await using bare = await new NatsServer().start(remote, false);
  await assertFails(() => startHastily(bare.url), /the option domain/);
  await assertStores(bare.url, { domain: "hub" });
  assertEquals((await streamInfo(hub.url, "propwire_rooms")).config.num_replicas, 1);
});

Deno.test("two servers are not taken for three of which one is down, but work when told", async () => {
  const ports = [freshPort(), freshPort()];
  const start = (own: number, other: number) =>
    new NatsServer().start(
      `cluster { name: two, listen: 127.0.0.1:${own}, routes: ["nats://127.0.0.1:${other}"] }`,
    );
  await using one = await start(ports[0], ports[1]);
  await using two = await start(ports[1], ports[0]);
  await until(() => [one, two].some(({ process }) => /metadata leader/.test(`${process!.lines}`)));
  await assertFails(() => startHastily(one.url), /set the option replicas/);
  await assertStores(one.url, { replicas: 2 });
  await assertStores(two.url);
});

Deno.test("an account that requires a limit gets one, which can be raised but not lowered", async () => {
  await using nats = await new NatsServer().start(`
    accounts { A { jetstream { max_bytes_required: true, max_file: 8MB }, users: [{ user: a }] } }
    no_auth_user: a`);
  await assertFails(() => assertStores(nats.url), /Set the option maxBytes/);
  await assertFails(
    () => assertStores(nats.url, { maxBytes: 9 * MIB }),
    /Lower the option maxBytes/,
  );
  for (const [maxBytes, limit] of [[2 * MIB, 2], [undefined, 2], [3 * MIB, 3], [MIB, 3]]) {
    await assertStores(nats.url, { maxBytes });
    assertEquals((await streamInfo(nats.url, "propwire_rooms")).config.max_bytes, limit! * MIB);
  }
  const port = `${freshPort()}`;
  const flags = ["--port", port, "--advertise", `127.0.0.1:${port}`, "--nats", nats.url];
  await task("server", [...flags, "--prefix", "other"]).fails(/Set --nats-max-bytes/);
  await using server = task("server", [
    ...flags,
    "--prefix",
    "other",
    "--nats-max-bytes",
    `${MIB}`,
  ]);
  await server.url();
});

Deno.test("an account without JetStream is named as the cause", async () => {
  await using nats = await new NatsServer()
    .start("accounts { A { users: [{ user: a }] } }\nno_auth_user: a");
  await assertFails(() => assertStores(nats.url), /refused.*not enabled for account\. Enable it/i);
});
