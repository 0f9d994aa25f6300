import { assert, assertEquals, assertLess, assertMatch } from "@std/assert";
import { connect, Room, type Server } from "../../mod.ts";
import { openClient } from "../../src/connect/open.ts";
import { parseUrl } from "../../src/transport/address.ts";
import { dialWebSocket } from "../../src/transport/websocket/websocket.ts";
import { PATIENT, until } from "../support/wait.ts";
import { assertFails, bytesOf, dial } from "../transport/support.ts";
import { ask, head, send, site, UPGRADE, urlOf } from "./support.ts";

const MiB = 1024 * 1024;
const echo = async (request: Request) => new Response(await request.text());

async function assertRecovers(server: Server): Promise<void> {
  await until(() => server.stats.connections === 0);
  await using client = await connect(urlOf(server, "ws"), PATIENT);
  await client.sync();
}

Deno.test("a link that stalls at any stage is ended, however it drips", async () => {
  const fetch = ({ url }: Request) =>
    url.endsWith("never") ? new Promise<Response>(() => {}) : new Response(new ReadableStream());
  await using server = await site({ fetch }, { limits: { handshakeTimeout: 200 }, timeout: 200 });
  const stalls: [text: string, drip: string][] = [
    ["GET / HTTP/1.1\r\nA: ", "a"],
    [head("POST /", { "content-length": "1000000" }), "a"],
    [head("GET /healthz"), "\r\n"],
    [head("GET /never"), ""],
    [head("GET /silent"), ""],
    [head("GET /", UPGRADE), ""],
  ];
  await Promise.all(stalls.map(async ([text, drip]) => {
    const { link, heard } = await send(server, text);
    await until(() => heard.closes || link.write(bytesOf(drip)), text);
  }));
  await until(() => server.stats.connections === 0);
});

Deno.test("malformed and oversized requests are refused, and cost only their link", async () => {
  const errors: unknown[] = [];
  await using server = await site({ fetch: echo }, {
    limits: { frameBytes: 1000 },
    logger: { error: (_line, error) => errors.push(error) },
  });
  const close = { connection: "close" };
  const cases: [string, RegExp][] = [
    ["HELLO\r\n\r\n", / 400 /],
    [head("GET /", { a: "a".repeat(100_000) }), / 431 /],
    [head("GET /", { "a b": "c" }), / 400 /],
    [head("GET /", { ...close, host: "a@b/c" }), / 400 /],
    [head("OPTIONS *", close), / 400 /],
    [head("TRACE /", close), / 400 /],
    [head("CONNECT 127.0.0.1:1"), /^$/],
    [head("POST /", { "transfer-encoding": "chunked" }) + "zz\r\n", / 400 /],
    [head("POST /", { "content-length": "5000" }) + "a".repeat(5000), / 413 [^]*1000 bytes/],
    [head("GET /", { ...UPGRADE, "sec-websocket-key": "short" }), / 400 /],
    [head("POST /", UPGRADE), / 405 /],
    [head("GET /propwire.js").repeat(2000), /^/],
  ];
  for (const [text, expected] of cases) {
    const { heard } = await send(server, text);
    await until(() => heard.closes, text.slice(0, 40));
    assertMatch(heard.text, expected);
    assertLess(heard.length, 2 * MiB);
  }
  await assertRecovers(server);
  assertEquals(errors, []);
});

Deno.test("requests sent ahead are answered in order", async () => {
  await using server = await site({ fetch: echo });
  const post = (body: string) => head("POST /", { "content-length": `${body.length}` }) + body;
  const last = head("GET /healthz", { connection: "close" });
  const { heard } = await send(server, post("first") + post("second") + last);
  await until(() => heard.closes);
  assertMatch(heard.text, /first[^]*second[^]*\nok\n$/);
});

Deno.test("a client that offers HTTP/2 is answered in HTTP/1.1, once for each link", async () => {
  await using server = await site();
  const offer = { connection: "Upgrade, HTTP2-Settings", upgrade: "h2c", "http2-settings": "" };
  const { heard } = await send(server, head("GET /healthz", offer));
  await until(() => heard.closes);
  assertMatch(heard.text, / 200 [^]*connection: close[^]*\nok\n$/i);
});

Deno.test("all request bodies together have a bound, and give their share back", async () => {
  const gate = Promise.withResolvers<void>();
  let waiting = 0;
  const fetch = () => (waiting++, gate.promise.then(() => new Response("done")));
  await using server = await site({ fetch }, { limits: { queuedBytes: 1500 } });
  const post = async () => {
    const headers = { "content-length": "1000", "connection": "close" };
    const { heard } = await send(server, head("POST /", headers) + "a".repeat(1000));
    await until(() => heard.closes);
    return heard.text;
  };
  const first = post();
  await until(() => waiting);
  assertMatch(await post(), / 503 /);
  gate.resolve();
  assertMatch(await first, / 200 /);
  assertMatch(await post(), / 200 /);
});

Deno.test("a response is made only as fast as it is read, and cancelled if it is not", async () => {
  let made = 0;
  let cancelled = false;
  let signal: AbortSignal | undefined;
  const endless = new ReadableStream({
    pull(controller) {
      controller.enqueue(new Uint8Array(MiB));
      if (++made > 100) controller.close();
    },
    cancel: () => void (cancelled = true),
  });
  const fetch = (request: Request) => (signal = request.signal, new Response(endless));
  await using server = await site({ fetch }, { timeout: 100 });
  const link = await dial(server.url);
  link.write(bytesOf(head("GET /")));
  await until(() => cancelled || made > 100).finally(() => link.abort());
  assertLess(made, 50);
  assert(signal!.aborted);
});

Deno.test("a WebSocket that sends text, too much or nonsense is dropped", async () => {
  await using server = await site();
  const mask = "\0\0\0\0";
  const frames = [
    `\x81\x81${mask}a`,
    `\x82\xff\0\0\0\0\0\x10\0\x01${mask}`,
    "\x82\x01a",
    "\xff\xff",
  ];
  for (const frame of frames) {
    const { heard } = await send(server, head("GET /", UPGRADE) + frame);
    await until(() => heard.closes);
    assertMatch(heard.text, / 101 /);
  }
  await assertRecovers(server);
});

Deno.test("a WebSocket's ping is answered", async () => {
  await using server = await site();
  const { link, heard } = await send(server, `${head("GET /", UPGRADE)}\x89\x82\0\0\0\0hi`);
  await until(() => heard.bytes.toString("latin1").endsWith("\x8a\x02hi"));
  link.abort();
  await assertRecovers(server);
});

Deno.test("behind a proxy, a member has its own address and its own share of links", async () => {
  const room = new Room();
  const limits = { connectionsPerAddress: 1 };
  await using server = await site({ proxies: ["127.0.0.0/8"] }, { limits }, room);
  const join = (address: string) => {
    const url = urlOf(server, "ws");
    const headers = { "x-forwarded-for": address };
    const dial = dialWebSocket(parseUrl(url), (url) => new WebSocket(url, { headers }));
    return openClient([{ url, room: "", dial }], {});
  };
  await using _one = await join("192.0.2.1");
  await using _other = await join("192.0.2.2");
  assertEquals(Array.from(room.members.values(), ({ address }) => address), [
    "192.0.2.1",
    "192.0.2.2",
  ]);
  await assertFails(join("192.0.2.1"), "limit-exceeded", "connectionsPerAddress");
  await until(() => server.stats.connections === 2);
});

Deno.test("closing the server ends idle and busy HTTP links", async () => {
  let signal: AbortSignal | undefined;
  const fetch = (request: Request) => (signal = request.signal, new Promise<Response>(() => {}));
  await using server = await site({ fetch }, { timeout: 1000 });
  assertEquals((await ask(server, "GET /healthz")).status, 200);
  const links = [await send(server, head("GET /healthz")), await send(server, head("GET /"))];
  await until(() => signal && links[0].heard.length);
  await server.close();
  assertEquals(server.stats.connections, 0);
  await until(() => signal!.aborted && links.every(({ heard }) => heard.closes));
});
