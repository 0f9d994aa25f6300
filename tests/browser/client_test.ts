import { assert, assertEquals, assertMatch } from "@std/assert";
import { connect, Room, type ServeOptions } from "../../mod.ts";
import { serverCoreOf } from "../../src/server/serve.ts";
import type { WebOptions } from "../../src/web/mod.ts";
import { cert, key } from "../support/certificates.ts";
import { PATIENT, until } from "../support/wait.ts";
import { site, urlOf } from "../web/support.ts";
import { type Browser, launch, type Page, visit } from "./support.ts";

/** Shows each object as a list item, and moves its own with the right arrow key. */
const PAGE = `<!DOCTYPE html><ul></ul><script type="module">
  import { connect, PropertySetter, View } from "/propwire.js";
  const { url = "/", ...options } = Object.fromEntries(new URLSearchParams(location.search));
  const list = document.querySelector("ul");
  try {
    const client = await connect(url, { ...options, timeout: Number(options.timeout ?? 30000) });
    client.model.addListener(new View({
      create: ({ id }) => Object.assign(list.appendChild(document.createElement("li")), { id }),
      destroy: (item) => item.remove(),
      setters: new PropertySetter().add("x", (item, x) => item.textContent = item.id + " at " + x),
    }));
    const own = client.model.get("p" + client.id);
    onkeydown = () => own.set("x", own.get("x") + 1);
    Object.assign(window, { client, resumes: 0, outcome: "joined" });
    client.on("reconnect", () => resumes++);
  } catch (error) {
    window.outcome = error.code + ": " + error.message;
  }
</script>`;

async function game(options: WebOptions = {}, more: ServeOptions = {}) {
  const room = new Room();
  const left: string[] = [];
  room.on("join", ({ id }) => room.model.create(`p${id}`, { x: 0 }, { owner: id }));
  room.on("leave", ({ id }, reason) => left.push(`${id} ${reason}`));
  const fetch = () => new Response(PAGE, { headers: { "content-type": "text/html" } });
  return Object.assign(await site({ fetch, ...options }, more, room), { room, left });
}

const outcomeOf = (page: Page) => until(() => page.evaluate<string>("window.outcome"));

async function shows(page: Page, ...items: string[]): Promise<void> {
  const shown = async () => (await page.locator("li").allTextContents()).join() === items.join();
  await until(shown, items.join());
}

let browser: Browser;
Deno.test.beforeAll(async () => void (browser = await launch("--ignore-certificate-errors")));
Deno.test.afterEach(async () => {
  for (const context of browser.contexts()) await context.close();
});
Deno.test.afterAll(() => browser.close());

async function join(url: string): Promise<Page> {
  const { page, errors } = await visit(browser, url);
  assertEquals([await outcomeOf(page), errors], ["joined", []]);
  return page;
}

Deno.test("two pages and a TCP client see each other move", async () => {
  await using server = await game();
  const pages = [await join(urlOf(server)), await join(urlOf(server))];
  await using bot = await connect(server.url, PATIENT);
  for (const page of [pages[0], pages[1], pages[1]]) await page.keyboard.press("ArrowRight");
  bot.model.set("p3", "x", 3);
  for (const page of pages) await shows(page, "p1 at 1", "p2 at 2", "p3 at 3");
  await bot.sync();
  assertEquals(bot.model.toJSON(), { p1: { x: 1 }, p2: { x: 2 }, p3: { x: 3 } });
});

Deno.test("a page resumes after its link is cut, with what it did meanwhile", async () => {
  await using server = await game();
  const core = serverCoreOf(server);
  const accept = core.accept.bind(core);
  let cut = () => {};
  core.accept = (link, bare) => {
    if (!bare) cut = () => link.abort();
    accept(link, bare);
  };
  const page = await join(urlOf(server));
  core.accept = (link) => link.abort();
  cut();
  await page.waitForFunction('client.status === "reconnecting"');
  await page.keyboard.press("ArrowRight");
  server.room.model.create("orc", { x: 9 });
  core.accept = accept;
  await shows(page, "p1 at 1", "orc at 9");
  await until(() => server.room.model.get("p1")?.get("x") === 1);
  assertEquals([await page.evaluate("[client.id, resumes]"), server.left], [[1, 1], []]);
});

Deno.test("reloading, leaving or closing a page leaves the room at once", async () => {
  await using server = await game({}, { timeout: 600_000 });
  const page = await join(`${urlOf(server)}/?name=ada`);
  // Something must be on its delayed way already, for the goodbye to queue behind.
  await page.evaluate(`client.simulate = { delay: 60_000 }; client.model.set("p1", "x", 1)`);
  await page.reload();
  await shows(page, "p2 at 0");
  await page.goto(`${urlOf(server)}/?name=bob`);
  await shows(page, "p3 at 0");
  await page.close({ runBeforeUnload: true });
  await until(() => server.left.length === 3);
  assertEquals(server.left, ["1 left", "2 left", "3 left"]);
});

// A background tab runs no frames, and its timers as seldom as once a minute. Here none runs.
Deno.test("a page without timers and frames keeps its link, hears changes and writes", async () => {
  await using server = await game({}, { heartbeat: 1000 });
  const page = await join(urlOf(server));
  await page.evaluate("client.sync()");
  await page.evaluate("void (setTimeout = setInterval = requestAnimationFrame = () => 0)");
  const start = server.room.stats.ticks;
  await until(() => server.room.stats.ticks > start + 120, "over four heartbeats");
  server.room.model.create("orc", { x: 9 });
  await page.keyboard.press("ArrowRight");
  await shows(page, "p1 at 1", "orc at 9");
  await until(() => server.room.model.get("p1")!.get("x") === 1);
  assertEquals(await page.evaluate("[client.status, resumes]"), ["connected", 0]);
});

Deno.test("a plain http page on a network works, and is told why a password cannot", async () => {
  await using open = await game({ hosts: ["lan.test"] });
  const page = await join(`http://lan.test:${open.port}`);
  assert(await page.evaluate("crypto.subtle === undefined"));
  await shows(page, "p1 at 0");

  await using locked = await game({ hosts: ["lan.test"] }, { password: "secret" });
  await page.goto(`http://lan.test:${locked.port}/?password=secret`);
  assertMatch(await outcomeOf(page), /^unsupported: .*crypto\.subtle.*TLS/);
});

Deno.test("a page on TLS joins with a password", async () => {
  await using server = await game({}, { tls: { cert, key }, password: "secret" });
  await shows(await join(`https://lan.test:${server.port}/?password=secret`), "p1 at 0");
});

Deno.test("a page from a foreign origin is refused, unless that origin is listed", async () => {
  await using foreign = await game({ hosts: ["foreign.test"] });
  const origin = `http://foreign.test:${foreign.port}`;
  const warnings: string[] = [];
  await using guarded = await game({}, {
    logger: { error() {}, warn: (line) => warnings.push(line) },
  });
  const { page } = await visit(browser, `${origin}/?timeout=1500&url=${urlOf(guarded, "ws")}`);
  assertMatch(await outcomeOf(page), /^unreachable: .*origins/);
  assert(warnings[0].includes(`"${origin}" is not allowed`));
  assertEquals(guarded.room.model.size, 0);
  assertEquals((await page.goto(`http://foreign.test:${guarded.port}`))!.status(), 403);

  await using welcoming = await game({ origins: [origin] });
  await join(`${origin}/?url=${urlOf(welcoming, "ws")}`);
});

Deno.test("an id that looks like HTML reaches a view as the same text", async () => {
  await using server = await game();
  const id = "<img src=x onerror=window.outcome='ran'>";
  server.room.model.create(id, { x: 1 });
  await shows(await join(urlOf(server)), `${id} at 1`, "p1 at 0");
});

Deno.test("a form on the server's own page posts, though it hides its origin", async () => {
  const headers = { "content-type": "text/html", "referrer-policy": "no-referrer" };
  const fetch = (request: Request) =>
    new Response(
      request.method === "POST"
        ? `<output>${request.headers.get("origin")}</output>`
        : '<form method="post"><button>Send</button></form>',
      { headers },
    );
  await using server = await site({ fetch });
  const { page } = await visit(browser, urlOf(server));
  await page.click("button");
  assertEquals(await page.locator("output").textContent(), "null");
});
