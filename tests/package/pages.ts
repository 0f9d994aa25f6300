// The docs' Svelte, Vue and offline examples, built by Vite in one run and played in one Chromium.
import { assert, assertEquals } from "@std/assert";
import { mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { Room, serve } from "../../mod.ts";
import { web } from "../../src/web/mod.ts";
import { type Browser, launch, type Page } from "../browser/support.ts";
import { exampleIn } from "../support/manual.ts";
import { until } from "../support/wait.ts";
import { runIn } from "./support.ts";

export const UI_PACKAGES = [
  "svelte@5.63.0",
  "@sveltejs/vite-plugin-svelte@7.4.0",
  "vue@3.5.48",
  "@vitejs/plugin-vue@6.1.2",
];

const html = (code: string) => `<!DOCTYPE html><main></main><script type="module">${code}</script>`;

function components(port: number): Record<string, string> {
  const example = (start: string) => exampleIn("frameworks.md", start).replace("7420", `${port}`);
  const names = ["App.svelte", "Foe.svelte", "App.vue", "Foe.vue"];
  return {
    ...Object.fromEntries(names.map((name) => [name, example(`<!-- ${name}`)])),
    "observed.js": example("// observed.js"),
    "svelte.html": html(`import { mount, unmount } from "svelte";
      import App from "./App.svelte";
      const app = mount(App, { target: document.querySelector("main") });
      globalThis.unmount = () => unmount(app);`),
    "vue.html": html(`import { createApp } from "vue";
      import App from "./App.vue";
      const app = createApp(App);
      app.mount("main");
      globalThis.unmount = () => app.unmount();`),
  };
}

/** The tutorial's files, changed as the section on offline play says. */
function raceAlone(): Record<string, string> {
  const tutorial = (start: string) =>
    exampleIn("tutorial.md", start).replace(/(?<=from "@propwire\/propwire)"/g, '/offline"');
  const [makeRace] = /^function makeRace[^]*?^}/m.exec(tutorial("// server.ts"))!;
  const guide = (start: string) => exampleIn("web.md", start);
  return {
    "schema.js": tutorial("// public/schema.js"),
    "actions.js": tutorial("// public/actions.js"),
    "race.ts": guide("// race.ts").replace(/^export function [^]*/m, () => `export ${makeRace}`),
    "alone.js": guide("// alone.js"),
    "race.html": tutorial("<!-- public/index.html")
      .replace(/<script type="importmap">[^]*?<\/script>/, "")
      .replace("{ connect, ", "{ ")
      .replace(/const client = [^]*?^}\);/m, 'import { client } from "./alone.js";'),
    "worker.js": `import { client } from "./alone.js";
      client.events.repeat("move", () => ({ x: 300, y: 200 }));
      client.model.addListener({ objectDestroyed: ({ id }) => postMessage(id) });`,
    "worker.html": html(`
      const worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
      worker.onmessage = ({ data }) => document.querySelector("main").append(data, " ");`),
  };
}

const CONFIG = `import { svelte } from "@sveltejs/vite-plugin-svelte";
  import vue from "@vitejs/plugin-vue";
  const input = ["svelte.html", "vue.html", "race.html", "worker.html"];
  export default {
    plugins: [svelte({ configFile: false }), vue()],
    worker: { format: "es" },
    build: { rolldownOptions: { input, checks: { pluginTimings: false } } },
  };`;

/** Opens a built page from disk, with no server. `trouble` is what it throws or warns of. */
async function open(browser: Browser, dist: string, url: string) {
  const page = await browser.newPage(), trouble: string[] = [], sockets: string[] = [];
  page.on("pageerror", (error) => trouble.push(error.message));
  page.on("console", (line) => /error|warning/.test(line.type()) && trouble.push(line.text()));
  page.on("websocket", (socket) => sockets.push(socket.url()));
  await page.route(/race\.test/, (route) => {
    return route.fulfill({ path: join(dist, new URL(route.request().url()).pathname) });
  });
  await page.route(/favicon/, (route) => route.fulfill());
  await page.goto(url);
  return { page, trouble, sockets, [Symbol.asyncDispose]: () => page.close() };
}

const shows = (page: Page, selector: string, ...texts: string[]) =>
  until(
    async () => `${await page.locator(selector).allTextContents()}` === `${texts}`,
    `${texts} in ${selector}`,
  );

/** `project` has the package, Vite and `UI_PACKAGES` installed. */
export async function tryPages({ step }: Deno.TestContext, project: string): Promise<void> {
  const folder = join(project, "pages"), dist = join(folder, "dist");
  mkdirSync(dist, { recursive: true });
  const room = new Room({ writes: "anyone" });
  await using server = await serve(room, { port: 0, web: web({ static: dist }) });
  const files = { ...components(server.port), ...raceAlone(), "vite.config.mjs": CONFIG };
  for (const [name, text] of Object.entries(files)) {
    Deno.writeTextFileSync(join(folder, name), text);
  }

  await step("Vite builds them with no warning, and nothing of Node or Deno", async () => {
    const output = await runIn(folder, "node", "../node_modules/vite/bin/vite.js", "build");
    assert(!/externalized|warn|\(!\)/i.test(output), output);
    for (const name of readdirSync(join(dist, "assets"))) {
      const code = Deno.readTextFileSync(join(dist, "assets", name));
      assertEquals(
        /\bDeno\.\w+|(import\(|from ?).node:|browser-external/.exec(code)?.[0],
        undefined,
      );
    }
  });
  await using browser = await launch();

  for (const framework of ["svelte", "vue"]) {
    await step(`the ${framework} page follows the room, writes to it, and leaves`, async () => {
      const orc = room.model.create("orc", { hp: 9 });
      await using tab = await open(
        browser,
        dist,
        `http://127.0.0.1:${server.port}/${framework}.html`,
      );
      const { page } = tab;
      await shows(page, "p, button", "connected, 1 here", "orc has 9");
      await page.click("button");
      await until(() => orc.get("hp") === 8);
      const other = await server.connect();
      room.model.create("elf", { hp: 2 });
      await shows(page, "p, button", "connected, 2 here", "elf has 2", "orc has 8");
      await other.close();
      room.model.destroy("orc");
      room.model.set("elf", "hp", 1);
      await shows(page, "p, button", "connected, 1 here", "elf has 1");
      room.model.destroy("elf");
      await page.evaluate("unmount()");
      await until(() => room.members.size === 0);
      await page.reload();
      await shows(page, "p, button", "connected, 1 here");
      for (const member of room.members.values()) member.dismiss();
      await until(async () => (await page.textContent("p"))!.startsWith("closed"));
      assertEquals(tab.trouble, []);
    });
  }

  await step("the tutorial's race is won alone, in a page without crypto.subtle", async () => {
    await using tab = await open(browser, dist, "http://race.test/race.html");
    const { page } = tab;
    assertEquals(await page.evaluate("isSecureContext"), false);
    await shows(page, "p", "You are player 1");
    await page.mouse.move(300, 200);
    await shows(page, "[style*=skyblue]", "1");
    await page.mouse.move(300, 50);
    await shows(page, "p", "Player 1 wins");
    assertEquals([tab.trouble, tab.sockets], [[], []]);
  });

  await step("the same rules run in a worker", async () => {
    await using tab = await open(browser, dist, "https://race.test/worker.html");
    await until(async () => (await tab.page.textContent("main"))!.includes("coin-4"));
    assertEquals([tab.trouble, tab.sockets], [[], []]);
  });
}
