// A page's life in each browser: joining, reloading, leaving, coming back, and an outage.
import { assert, assertEquals } from "@std/assert";
import { createServer, request } from "node:http";
import { type AddressInfo, connect, type Socket } from "node:net";
import { Room, type RoomOptions } from "../../mod.ts";
import { exampleIn } from "../support/manual.ts";
import { until } from "../support/wait.ts";
import { site, urlOf } from "../web/support.ts";
import { ENGINES, type Tab } from "./engines.ts";

const PAGE = `<!DOCTYPE html><a href="/away">Away</a><script type="module">
  import { connect } from "/propwire.js";
  // As in Safari before 17.4.
  delete AbortSignal.any;
  const query = new URLSearchParams(location.search);
  ${/.*"pageshow".*/.exec(exampleIn("web.md", "<pre>"))}
  const options = { remember: query.has("remember") || undefined, timeout: 30000 };
  window.join = () => connect(query.get("url") ?? "/", options);
  await join().then((client) => window.client = client, (error) => window.failure = error.code);
</script>`;

async function game(options: RoomOptions = {}, headers: Record<string, string> = {}) {
  const room = new Room(options), log: string[] = [];
  room.on("join", ({ id }) => log.push(`join ${id}`));
  room.on("rejoin", ({ id }) => log.push(`rejoin ${id}`));
  room.on("leave", ({ id }, reason) => log.push(`${reason} ${id}`));
  const fetch = ({ url }: Request) =>
    new Response(url.endsWith("/away") ? "<title>Away</title>" : PAGE, {
      headers: { "content-type": "text/html", ...headers },
    });
  return Object.assign(await site({ fetch }, { timeout: 600_000 }, room), { log });
}

/** A reverse proxy that answers 502 during an outage, and notes what it has refused. */
async function proxyTo({ port }: { port: number }, { webSocketsOnly = false } = {}) {
  const sockets = new Set<Socket>(), refused: string[] = [], host = "127.0.0.1";
  let down = false;
  const cut = () => sockets.forEach((socket) => socket.destroy());
  const http = createServer((incoming, outgoing) => {
    const { method, url: path, headers } = incoming;
    if (down) return void (refused.push("request"), outgoing.writeHead(502).end());
    if (webSocketsOnly) return void outgoing.writeHead(404).end();
    incoming.pipe(
      request({ host, port, method, path, headers, agent: false }, (answer) => {
        answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers));
      }).on("error", () => outgoing.destroy()),
    );
  }).on("upgrade", ({ url, headers }, near: Socket) => {
    near.on("error", () => {});
    if (down) return void (refused.push("WebSocket"), near.end("HTTP/1.1 502 Down\r\n\r\n"));
    const far = connect(port, host).on("error", () => {});
    const lines = Object.entries(headers).map((pair) => `${pair.join(": ")}\r\n`);
    far.write(`GET ${url} HTTP/1.1\r\n${lines.join("")}\r\n`);
    near.pipe(far).pipe(near);
    sockets.add(near).add(far);
  });
  await new Promise<void>((resolve) => http.listen(0, host, resolve));
  return {
    port: (http.address() as AddressInfo).port,
    refused,
    /** Is down until it has refused `tries` times. */
    async outage(tries: number) {
      down = true;
      cut();
      await until(() => refused.length >= tries);
      down = false;
    },
    [Symbol.dispose]() {
      cut();
      http.close().closeAllConnections();
    },
  };
}

async function holds(tab: Tab, code: string, expected: unknown): Promise<void> {
  let value: unknown;
  await until(async () => (value = await tab.evaluate(code).catch(String)) === expected)
    .catch(() => assertEquals(value, expected));
}

const isMember = (tab: Tab, id: number) =>
  holds(tab, "window.failure ?? (window.client?.status === 'connected' && client.id)", id);

/** Runs code that leaves the page, once the driver has its answer. */
const navigate = (tab: Tab, code: string) => tab.evaluate(`void setTimeout(() => ${code})`);

async function followLink(tab: Tab): Promise<void> {
  await navigate(tab, "document.querySelector('a').click()");
  await holds(tab, "document.title", "Away");
}

for (const [engine, launch] of Object.entries(ENGINES)) {
  Deno.test(`${engine}: a page's life`, async ({ step }) => {
    await using browser = await launch();

    await step("a reload, a link and closing each free the only seat, and Back joins", async () => {
      await using server = await game({ maxClients: 1 });
      const tab = await browser.open(urlOf(server));
      await isMember(tab, 1);
      await tab.reload();
      await isMember(tab, 2);
      await followLink(tab);
      await until(() => server.log.includes("left 2"));
      await navigate(tab, "history.back()");
      await isMember(tab, 3);
      await tab.close();
      await until(() => server.log.length === 6);
      assertEquals(server.log, ["join 1", "left 1", "join 2", "left 2", "join 3", "left 3"]);
    });

    await step("a page of another origin, which it hides, leaves too", async () => {
      await using pages = await game({}, { "referrer-policy": "no-referrer" });
      await using server = await game();
      const tab = await browser.open(`${urlOf(pages)}/?url=${urlOf(server, "ws")}`);
      await isMember(tab, 1);
      await followLink(tab);
      await until(() => server.log.includes("left 1"));
      await tab.close();
    });

    await step("a remembered seat outlasts a reload, and a link and Back", async () => {
      await using server = await game({ maxClients: 1 });
      const tab = await browser.open(`${urlOf(server)}/?remember`);
      await isMember(tab, 1);
      await tab.reload();
      await isMember(tab, 1);
      await followLink(tab);
      await navigate(tab, "history.back()");
      await until(() => server.log.length === 3);
      await isMember(tab, 1);
      assertEquals(server.log, ["join 1", "rejoin 1", "rejoin 1"]);
      await tab.close();
    });

    // Firefox waits half as long again after each WebSocket that fails: 4 s after the seventh.
    await step("an outage costs so few WebSockets that the next is not delayed", async () => {
      await using server = await game();
      using proxy = await proxyTo(server);
      const tab = await browser.open(`${urlOf(server)}/?url=${urlOf(proxy, "ws")}`);
      await isMember(tab, 1);
      await proxy.outage(8);
      await isMember(tab, 1);
      assertEquals(await tab.evaluate("join().then(({ id }) => id)"), 2);
      assert(proxy.refused.filter((kind) => kind === "WebSocket").length <= 4, `${proxy.refused}`);
      await tab.close();
    });

    await step("a page behind a proxy for WebSockets alone resumes without probes", async () => {
      await using server = await game();
      using proxy = await proxyTo(server, { webSocketsOnly: true });
      const tab = await browser.open(`${urlOf(server)}/?url=${urlOf(proxy, "ws")}`);
      await isMember(tab, 1);
      await proxy.outage(4);
      await isMember(tab, 1);
      assertEquals([server.log, new Set(proxy.refused)], [["join 1"], new Set(["WebSocket"])]);
      await tab.close();
    });
  });
}
