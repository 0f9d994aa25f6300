import { assert, assertEquals, assertMatch } from "@std/assert";
import { connect, Room, serve } from "../../mod.ts";
import { CLIENT } from "../../src/web/generated/client.ts";
import { MemoryStore } from "../journal/memory_store.ts";
import { cert, key } from "../support/certificates.ts";
import { PATIENT, until } from "../support/wait.ts";
import { bytesOf } from "../transport/support.ts";
import { ask, head, send, site, temporaryFolder, urlOf } from "./support.ts";

Deno.test("/healthz gives the store's problem for as long as there is one", async () => {
  const store = Object.assign(new MemoryStore(), { problem: undefined as string | undefined });
  await using server = await site({}, { store });
  assertMatch((await ask(server, "GET /healthz")).text, / 200 [^]*\nok\n$/);
  store.problem = "The disk is full";
  assertMatch((await ask(server, "GET /healthz")).text, / 503 [^]*\nThe disk is full\n$/);
  store.problem = undefined;
  assertEquals((await ask(server, "HEAD /healthz")).status, 200);
});

Deno.test("/healthz fails while the server closes", async () => {
  const drained = Promise.withResolvers<void>();
  const store = Object.assign(new MemoryStore(), { drain: () => drained.promise });
  await using server = await site({}, { store });
  const { link, heard } = await send(server, head("GET /healthz"));
  await until(() => heard.text.endsWith("ok\n"));
  server.close();
  link.write(bytesOf(head("GET /healthz")));
  await until(() => / 503 [^]*closing\n$/.test(heard.text)).finally(drained.resolve);
  await until(() => heard.closes);
});

Deno.test("/metrics has the server's totals in Prometheus text format", async () => {
  await using server = await site({}, {}, new Room({ tickRate: 0 }));
  await using client = await connect(urlOf(server, "ws"), PATIENT);
  await client.sync();
  const response = await fetch(`${urlOf(server)}/metrics`);
  assertMatch(response.headers.get("content-type")!, /^text\/plain; version=0\.0\.4/);
  const text = await response.text();
  assertMatch(text, /^(# HELP (\w+) .+\n# TYPE \2 (counter|gauge)\n\2 [\d.e-]+\n)+$/);
  const lines = [
    "rooms 1",
    "members 1",
    "connections 2",
    `sent_bytes_total ${server.stats.bytesSent}`,
  ];
  for (const line of lines) assert(text.includes(`\npropwire_${line}\n`), line);
});

Deno.test("/propwire.js is the client: packed for who can unpack it, and sent once", async () => {
  await using server = await site();
  assertEquals(await (await fetch(`${urlOf(server)}/propwire.js`)).text(), CLIENT);
  const get = (headers: Record<string, string>) => ask(server, "GET /propwire.js", headers);
  assertMatch((await get({ "accept-encoding": "br, gzip;q=0.5" })).text, /content-encoding: gzip/);
  const { text } = await get({ "accept-encoding": "gzip;q=0" });
  assert(text.endsWith(CLIENT));
  assertEquals((await get({ "if-none-match": /etag: (.*)\r/.exec(text)![1] })).status, 304);
});

for (const tls of [undefined, { cert, key }]) {
  Deno.test(`fetch gets the whole request, ${tls ? "with" : "without"} TLS`, async () => {
    await using server = await site({
      proxies: ["127.0.0.1"],
      async fetch(request, { address }) {
        const text = [request.method, request.url, address, await request.text()].join(" ");
        const headers = [["set-cookie", "a=1"], ["set-cookie", "b=2"]];
        return new Response(text, { status: 201, headers });
      },
    }, { tls });
    const headers = { "x-forwarded-for": "192.0.2.7", "content-length": "4" };
    const { link, heard } = await send(server, `${head("PUT /a?b", headers)}bo`);
    link.write(bytesOf("dy"));
    await until(() => heard.text.endsWith("0\r\n\r\n"));
    link.abort();
    assertMatch(heard.text, / 201 [^]*set-cookie: a=1\r\nset-cookie: b=2\r/);
    assert(heard.text.includes(`PUT http${tls ? "s" : ""}://127.0.0.1/a?b 192.0.2.7 body`));
  });
}

Deno.test("a fetch that fails is logged, and tells the client nothing", async () => {
  const errors: unknown[] = [];
  const logger = { error: (_line: string, error: unknown) => errors.push(error) };
  await using server = await site({
    fetch({ url }) {
      if (url.endsWith("throw")) throw new Error("secret");
      return "secret" as unknown as Response;
    },
  }, { logger });
  for (const path of ["/throw", "/text"]) {
    const { status, text } = await ask(server, `GET ${path}`);
    assertEquals([status, text.includes("secret")], [500, false]);
  }
  assertMatch(errors.join(), /^Error: secret,TypeError: .*Response, received "secret"$/);
});

Deno.test("routes come before files, files before fetch, and the inspector gets what is left of /", async () => {
  using folder = temporaryFolder({ healthz: "file", page: "file" });
  await using server = await site({
    static: folder.path,
    inspector: "open",
    fetch: ({ url }) => new Response("fetch", { status: url.endsWith("/") ? 404 : 200 }),
  });
  const get = (path: string) => fetch(urlOf(server) + path);
  const texts = ["/healthz", "/page", "/inspectors"].map(async (path) => (await get(path)).text());
  assertEquals(await Promise.all(texts), ["ok\n", "file", "fetch"]);
  for (const path of ["/", "/inspector"]) {
    const response = await get(path);
    assertEquals(response.url, `${urlOf(server)}/inspector/`);
    assertMatch(await response.text(), /<html/);
  }
  assertEquals((await ask(server, "GET /inspector/nothing")).status, 404);
});

Deno.test("a room may have the name of a route", async () => {
  const named = (name: string) => {
    const room = new Room();
    room.model.create(name);
    return room;
  };
  await using plain = await site({}, {}, named);
  await using inspected = await site({ inspector: "open" }, {}, named);
  const names = ["healthz", "metrics", "propwire.js", "inspector", "inspector/", "a/../b"];
  const cases = [[plain, "inspector/ws"], [inspected, "inspector%2Fws"]] as const;
  for (const [server, special] of cases) {
    for (const path of [...names, special]) {
      await using client = await connect(`${urlOf(server, "ws")}/${path}`, PATIENT);
      assertEquals(Object.keys(client.model.toJSON()), [decodeURIComponent(path)]);
    }
  }
});

Deno.test("a server without web() tells HTTP what it lacks", async () => {
  await using server = await serve(new Room(), { port: 0 });
  assertMatch((await ask(server, "GET /")).text, / 400 [^]*web: web\(\)/);
});
