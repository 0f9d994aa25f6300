import { assertEquals, assertFalse, assertThrows } from "@std/assert";
import { nkeys } from "npm:@nats-io/transport-node@3.4.0";
import { natsStore, type NatsStoreOptions } from "../../src/cluster/mod.ts";
import { ca, cert, key } from "../support/certificates.ts";
import { freshPort, NatsServer } from "./nats.ts";
import { assertFails, Bare } from "./stores.ts";

async function assertWorks(servers: string, options: Partial<NatsStoreOptions>): Promise<void> {
  await using node = await new Bare(servers, options).start();
  assertEquals(await node.store.has("hall"), false);
}

Deno.test("a bad option is named, and a secret in it is not shown", () => {
  const good = { servers: "127.0.0.1", advertise: "127.0.0.1:7420" };
  const cases: [object, string][] = [
    [{ servers: undefined }, "servers"],
    [{ servers: [] }, "servers"],
    [{ servers: "http://me:hunter2@127.0.0.1" }, "servers"],
    [{ servers: "nats://me:hunter2%@127.0.0.1" }, "percent-encoded"],
    [{ advertise: undefined }, "advertise"],
    [{ advertise: "tcp://0.0.0.0:7420" }, "advertise"],
    [{ advertise: "ws://127.0.0.1:7420" }, "advertise"],
    [{ advertise: "tcp://127.0.0.1" }, "advertise"],
    [{ advertise: "tcp://127.0.0.1:7420/hall" }, "advertise"],
    [{ prefix: "a.b" }, "prefix"],
    [{ replicas: 6 }, "replicas"],
    [{ lease: 5 }, "lease"],
    [{ leese: 5000 }, 'no option "leese"'],
    [{ password: "hunter2" }, "a user"],
    [{ user: "me", token: "hunter2" }, "only one of"],
    [{ credentials: "hunter2" }, ".creds"],
    [{ tls: { key: "hunter2" } }, "tls.key"],
    [{ tls: { caFile: "ca.pem" } }, 'no option "caFile"'],
  ];
  for (const [bad, words] of cases) {
    const error = assertThrows(() => natsStore({ ...good, ...bad }), TypeError, words);
    assertFalse(error.message.includes("hunter2"));
  }
});

Deno.test("a store that cannot start says why", async () => {
  await assertFails(() => new Bare(`127.0.0.1:${freshPort()}`).start(), /Cannot connect to NATS/);
  await using nats = await new NatsServer().start("", false);
  await assertFails(() => new Bare(nats.url).start(), /without JetStream/);
});

Deno.test("a password or token is taken from the options or the URL", async () => {
  await using nats = await new NatsServer().start('authorization { user: me, password: "p@ss" }');
  await assertWorks(nats.url, { user: "me", password: "p@ss" });
  await assertWorks(nats.url.replace("//", "//me:p%40ss@"), {});
  await assertFails(() => assertWorks(nats.url, { user: "me", password: "no" }), /Authorization/);
  await nats.kill();
  await nats.start("authorization { token: sesame }");
  await assertWorks(nats.url, { token: "sesame" });
  await assertWorks(nats.url.replace("//", "//sesame@"), {});
});

Deno.test("a .creds file logs in to an account of an operator", async () => {
  const [operator, account, user] = [
    nkeys.createOperator(),
    nkeys.createAccount(),
    nkeys.createUser(),
  ];
  const system = nkeys.createAccount();
  type Pair = typeof user;
  const encode = (bytes: Uint8Array) =>
    bytes.toBase64({ alphabet: "base64url", omitPadding: true });
  const utf8 = (text: string) => new TextEncoder().encode(text);
  function jwt(issuer: Pair, subject: Pair, type: string, claims = {}): string {
    const nats = { ...claims, type, version: 2 };
    const body = { iss: issuer.getPublicKey(), sub: subject.getPublicKey(), iat: 1, nats };
    const signed = [{ typ: "JWT", alg: "ed25519-nkey" }, body]
      .map((part) => encode(utf8(JSON.stringify(part)))).join(".");
    return `${signed}.${encode(issuer.sign(utf8(signed)))}`;
  }
  const free = { subs: -1, data: -1, payload: -1 };
  const limits = { ...free, conn: -1, imports: -1, disk_storage: -1, streams: -1 };
  await using nats = await new NatsServer().start(`
    operator: ${jwt(operator, operator, "operator")}
    system_account: ${system.getPublicKey()}
    resolver: MEMORY
    resolver_preload {
      ${system.getPublicKey()}: ${jwt(operator, system, "account")}
      ${account.getPublicKey()}: ${jwt(operator, account, "account", { limits })}
    }`);
  const block = (label: string, text: string) =>
    `-----BEGIN ${label}-----\n${text}\n------END ${label}------\n\n`;
  const credentials = block("NATS USER JWT", jwt(account, user, "user", free)) +
    block("USER NKEY SEED", new TextDecoder().decode(user.getSeed()));
  await assertWorks(nats.url, { credentials });
  await assertFails(() => assertWorks(nats.url, {}), /Authorization/);
});

Deno.test("TLS to NATS checks its certificate, and never falls back to the clear", async () => {
  await using nats = await new NatsServer().start();
  const url = `tls://localhost:${nats.port}`;
  await assertFails(() => assertWorks(url, {}), /tls/);
  await nats.kill();
  await Deno.writeTextFile(`${nats.directory}/cert`, cert);
  await Deno.writeTextFile(`${nats.directory}/key`, key);
  await nats.start(
    `tls { cert_file: "${nats.directory}/cert", key_file: "${nats.directory}/key" }`,
  );
  await assertWorks(url, { tls: { ca } });
  await assertWorks(`tls://127.0.0.1:${nats.port}`, { tls: { ca } });
  await assertFails(() => assertWorks(url, {}), /certificate|issuer/i);
});

Deno.test("the reset that may follow a refused login does not end the process", async () => {
  await using nats = await new NatsServer().start("authorization { token: sesame }");
  // It comes at the wrong moment about one time in ten.
  for (let i = 0; i < 200; i++) {
    await assertFails(() => assertWorks(nats.url, {}), /Cannot connect/);
  }
});
