// The game of docs/tutorial.md, assembled from the page's code blocks and played in two pages.
import { assertEquals, assertExists } from "@std/assert";
import { join, resolve } from "node:path";
import { exampleIn } from "../support/manual.ts";
import { until } from "../support/wait.ts";
import { ENGINES, type Tab } from "./engines.ts";

const [MINE, RIVAL, COIN] = ["skyblue", "pink", "gold"].map((colour) => `[style*=${colour}]`);

const block = (start: string) => exampleIn("tutorial.md", start);

/** Saves the files beside a link to the checkout, and returns their folder. */
function assemble(parent: string): string {
  Deno.symlinkSync(resolve(import.meta.dirname!, "../.."), join(parent, "propwire"));
  const folder = join(parent, "race");
  Deno.mkdirSync(join(folder, "public"), { recursive: true });
  const files = {
    "deno.json": block("{"),
    "public/schema.js": block("// public/schema.js"),
    "public/actions.js": block("// public/actions.js"),
    "public/index.html": block("<!-- public/index.html"),
    "server.ts": block("// server.ts").replace("port: 7420", "port: 0"),
  };
  for (const [name, text] of Object.entries(files)) {
    Deno.writeTextFileSync(join(folder, name), text);
  }
  return folder;
}

/** Runs the page's command, and waits for the address that it prints. */
async function startServer() {
  const parent = Deno.makeTempDirSync();
  const child = new Deno.Command(Deno.execPath(), {
    args: block("deno run").trim().replace(/["']/g, "").split(" ").slice(1),
    cwd: assemble(parent),
    stdin: "null",
    stdout: "piped",
  }).spawn();
  const output = child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  const { value = "" } = await output.read();
  return {
    url: /http:\S+/.exec(value)?.[0],
    signal: (signal: Deno.Signal) => child.kill(signal),
    async [Symbol.asyncDispose]() {
      await Promise.all([child[Symbol.asyncDispose](), output.cancel()]);
      Deno.removeSync(parent, { recursive: true });
    },
  };
}

const find = (selector: string) => `document.querySelector(${JSON.stringify(selector)})`;
const shows = (tab: Tab, selector: string, text: string) =>
  until(
    async () => await tab.evaluate(`${find(selector)}?.textContent`) === text,
    `"${text}" in ${selector}`,
  );
const coins = (tab: Tab, count: number) =>
  until(() => tab.evaluate(`document.querySelectorAll("${COIN}").length === ${count}`));
const leftOf = (tab: Tab, selector: string) =>
  tab.evaluate<number>(`${find(selector)}.getBoundingClientRect().x`);

for (const [engine, launch] of Object.entries(ENGINES)) {
  Deno.test(`${engine}: the tutorial's game is matched, predicted, reloaded and won`, async () => {
    await using server = await startServer();
    assertExists(server.url);
    await using browser = await launch();
    const ann = await browser.open(server.url);
    await shows(ann, "p", "You are player 1");
    await coins(ann, 0);
    const bob = await browser.open(`${server.url}/?100`);
    await shows(bob, "p", "You are player 2");
    await coins(ann, 7);

    // Only a prediction can move the disc while the server stands still.
    const start = await leftOf(ann, MINE);
    server.signal("SIGSTOP");
    try {
      await ann.point(300, 200);
      await until(async () => await leftOf(ann, MINE) > start);
    } finally {
      server.signal("SIGCONT");
    }
    await shows(bob, RIVAL, "1");
    await until(async () => await leftOf(bob, RIVAL) === 280);
    await coins(bob, 6);

    await ann.reload();
    await shows(ann, "p", "You are player 1");
    await shows(ann, MINE, "1");
    await ann.point(300, 50);
    await shows(ann, "p", "Player 1 wins");
    await shows(bob, "p", "Player 1 wins");

    // The race is over, so a reload starts another.
    await bob.reload();
    await shows(bob, "p", "You are player 1");
    assertEquals([await ann.errors(), await bob.errors()], [[], []]);
  });
}
