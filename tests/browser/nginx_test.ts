// The configuration in docs/deploying.md, run by real nginx in front of real pages.
import { assert, assertEquals, assertMatch } from "@std/assert";
import { getAvailablePort } from "@std/net";
import { join } from "node:path";
import { createArena } from "../../examples/arena/rules.ts";
import { connect, Room } from "../../mod.ts";
import { Program } from "../cli/program.ts";
import { ca, cert, key } from "../support/certificates.ts";
import { exampleIn } from "../support/manual.ts";
import { PATIENT, until } from "../support/wait.ts";
import { site, temporaryFolder } from "../web/support.ts";
import { type Browser, launch, visit } from "./support.ts";

const NAME = "game.example.com";
// nginx dials from an address of its own, so that the server's view of a client shows whose it is.
const PROXY = "127.0.0.2";
const OPTIONS = { base: "/game", hosts: [NAME], proxies: [PROXY] };
const PAGE = exampleIn("web.md", "<pre>");

function swap(text: string, from: string, to: string): string {
  assert(text.includes(from), `The configuration has no ${from}`);
  return text.replace(from, to);
}

/** Runs the documented configuration, on free ports and after `edit`. */
async function nginx(server: { port: number }, edit = (config: string) => config) {
  const port = getAvailablePort();
  const documented = edit(exampleIn("deploying.md", "map $http_upgrade"));
  const config = swap(
    swap(documented, "listen 443", `listen 127.0.0.1:${port}`),
    "7420",
    `${server.port}`,
  ).replaceAll(`/etc/letsencrypt/live/${NAME}/`, "");
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    .map((name) => `${name}_temp_path ${name};`).join(" ");
  const folder = temporaryFolder({
    "fullchain.pem": cert,
    "privkey.pem": key,
    "nginx.conf": "daemon off; master_process off; pid pid; error_log stderr;\n" +
      exampleIn("deploying.md", "worker_rlimit_nofile") +
      `http { access_log off; proxy_bind ${PROXY}; ${paths}\n${config} }`,
  });
  const args = ["-e", "stderr", "-p", folder.path, "-c", join(folder.path, "nginx.conf")];
  const program = new Program(args, { command: "nginx" });
  using client = Deno.createHttpClient({ caCerts: [ca] });
  await until(async () => {
    assertEquals(program.stderr, "");
    return await fetch(`https://127.0.0.1:${port}/game/healthz`, { client })
      .then((ok) => ok.text(), () => "");
  });
  return {
    port,
    url: `https://${NAME}:${port}/game`,
    async [Symbol.asyncDispose]() {
      await program[Symbol.asyncDispose]();
      folder[Symbol.dispose]();
    },
  };
}

const stripping = (config: string) => swap(swap(config, "/game {", "/game/ {"), "7420;", "7420/;");

let browser: Browser;
Deno.test.beforeAll(async () => {
  browser = await launch(
    `--host-resolver-rules=MAP ${NAME} 127.0.0.1, MAP * ~NOTFOUND`,
    "--no-proxy-server",
    "--ignore-certificate-errors",
  );
});
Deno.test.afterEach(async () => {
  for (const context of browser.contexts()) await context.close();
});
Deno.test.afterAll(() => browser.close());

for (const [name, edit] of [["keeps", undefined], ["strips", stripping]] as const) {
  Deno.test(`the arena is played behind an nginx that ${name} the base`, async () => {
    const room = createArena(1);
    const files = new URL("../../examples/arena/public/", import.meta.url);
    await using server = await site({ ...OPTIONS, static: files }, {}, room);
    await using proxy = await nginx(server, edit);
    const { page, errors } = await visit(browser, `${proxy.url}/`);
    await page.fill("#name", "Knight");
    await page.keyboard.press("Enter");
    await page.locator("#board .me", { hasText: "Knight" }).waitFor();
    assertEquals([...room.members.values()].map(({ address }) => address), ["127.0.0.1"]);
    assertEquals(errors, []);
  });

  Deno.test(`relative URLs name rooms without the base, if nginx ${name} it`, async () => {
    using folder = temporaryFolder({ "index.html": PAGE, "deep/index.html": "" });
    const rooms = (name: string) => {
      const room = new Room();
      room.model.create("room", { name });
      return room;
    };
    await using server = await site({ ...OPTIONS, static: folder.path }, {}, rooms);
    await using proxy = await nginx(server, edit);
    const { page } = await visit(browser, `${proxy.url}${edit ? "/" : ""}?a=1#b`);
    await page.locator("pre", { hasText: '{"room":{"name":""}}' }).waitFor();
    await page.goto(`${proxy.url}/deep`);
    const urls = ["..", "../duel", "./", "./a%20b", "/game/game", "../v1.2"];
    const names = await page.evaluate(`import("../propwire.js").then(({ connect }) =>
      Promise.all(${JSON.stringify(urls)}.map(async (url) =>
        (await connect(url, { timeout: 30000 })).model.get("room").get("name"))))`);
    assertEquals(names, ["", "duel", "deep/", "deep/a b", "game", "v1.2"]);
  });
}

Deno.test("nginx carries more clients than Debian's own configuration allows", async () => {
  await using server = await site(OPTIONS, {}, () => new Room());
  await using proxy = await nginx(server);
  await using clients = new AsyncDisposableStack();
  const options = { ...PATIENT, tls: { ca } };
  for (let room = 0; room < 20; room++) {
    const url = `wss://127.0.0.1:${proxy.port}/game/${room}`;
    await Promise.all(
      Array.from({ length: 20 }, async () => clients.use(await connect(url, options))),
    );
  }
  assertEquals(server.stats.members, 400);
});

Deno.test("with $host in place of $http_host, the log names the cause", async () => {
  using folder = temporaryFolder({ "index.html": PAGE });
  const lines: string[] = [];
  const logger = { error() {}, warn: (line: string) => lines.push(line) };
  await using server = await site({ ...OPTIONS, static: folder.path }, { logger });
  await using proxy = await nginx(server, (config) => swap(config, "$http_host", "$host"));
  await visit(browser, `${proxy.url}/`);
  assertMatch(await until(() => lines[0]), /proxy has changed the Host.*Host \$http_host/);
});
