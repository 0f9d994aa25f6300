import { assert, assertEquals, assertLess, assertMatch } from "@std/assert";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import process from "node:process";
import { launch, type Page, visit } from "../browser/support.ts";
import { freshPort } from "../cluster/nats.ts";
import { until } from "../support/wait.ts";
import { temporaryFolder } from "../web/support.ts";
import { copyCheckout, runIn } from "./support.ts";

/** Runs a command that starts Vite, until it says where it listens. */
async function start(cwd: string, [command, ...args]: string[], port = freshPort()) {
  args.push("--host", "127.0.0.1", "--port", `${port}`);
  // In a group of its own, so that npm and Vite end with it.
  const task = spawn(command, args, { cwd, detached: true }), ended = once(task, "close");
  let output = "";
  await new Promise<void>((resolve, reject) => {
    for (const stream of [task.stdout, task.stderr]) {
      stream.on("data", (text) => (output += text).includes("Local") && resolve());
    }
    ended.then(() => reject(new Error(output)));
  });
  return {
    output: () => output,
    url: `http://127.0.0.1:${port}/`,
    async [Symbol.asyncDispose]() {
      process.kill(-task.pid!, "SIGTERM");
      await ended;
    },
  };
}

const handOf = (page: Page) =>
  page.locator(".mine .card").evaluateAll((cards) => cards.map((card) => card.ariaLabel));
const says = (page: Page, text: string) => page.getByText(text).first().waitFor();
const dealt = (page: Page) => until(async () => (await handOf(page)).length === 7);

/** Makes a move, if it is this page's turn. */
async function move(page: Page): Promise<void> {
  const card = page.locator(".mine button:enabled"), deck = page.locator(".middle button:enabled");
  if (await deck.count() === 0) return;
  // By keyboard, which waits for no animation.
  await (await card.count() > 0 ? card.first() : deck).press("Enter");
}

Deno.test("the card game starts with one command, and two pages play it", async ({ step }) => {
  using checkout = temporaryFolder();
  await copyCheckout(checkout.path);
  const project = join(checkout.path, "examples/cards");
  await using vite = await start(checkout.path, [Deno.execPath(), "task", "cards"]);
  await using browser = await launch();
  const visits = [await visit(browser, vite.url), await visit(browser, vite.url)];
  const pages = visits.map(({ page }) => page), [ann, bob] = pages;
  const warnings: string[] = [];
  for (const page of pages) {
    page.on("console", (line) => line.type() === "error" && warnings.push(line.text()));
  }

  await bob.evaluate(() => {
    const { now } = Date;
    Date.now = () => now() + 3_600_000;
  });

  await step("the lobby lists a table, and quick match fills it", async () => {
    await ann.getByLabel("Your name").fill("<b>Ann</b>");
    await bob.getByLabel("Your name").fill("Bob");
    await ann.getByText("Quick match").click();
    await says(bob, "<b>Ann</b>");
    await says(bob, "Sit down");
    await bob.getByText("Quick match").click();
    await Promise.all(pages.map(dealt));
    assertEquals(new Set([...await handOf(ann), ...await handOf(bob)]).size, 14);
  });
  await step("both timers name the same deadline, though one page's clock is wrong", async () => {
    // The share of the ring that is left, taken as it is drawn, on the machine's clock.
    const deadline = (page: Page) =>
      page.getByRole("timer").evaluate((ring) =>
        new Promise<number>((resolve) =>
          new MutationObserver(() => {
            const left = Number(/([\d.]+)turn/.exec(ring.style.background)![1]) * 15_000;
            resolve(new Date().getTime() + left);
          }).observe(ring, { attributes: true })
        )
      );
    const [first, second] = await Promise.all(pages.map(deadline));
    assertLess(Math.abs(first - second), 1000);
  });
  await step("a reload keeps the seat and the hand", async () => {
    const hand = await handOf(bob);
    await bob.reload();
    await dealt(bob);
    assertEquals(await handOf(bob), hand);
  });
  await step("so does a hot reload, which loads no page", async () => {
    const hand = await handOf(bob), file = join(project, "src/Table.tsx");
    await bob.evaluate(() => Object.assign(globalThis, { stayed: true }));
    Deno.writeTextFileSync(file, Deno.readTextFileSync(file).replace("← Lobby", "← Back"));
    await Promise.all(pages.map((page) => says(page, "← Back")));
    assert(await bob.evaluate(() => "stayed" in globalThis));
    await move(ann);
    await says(bob, "Your turn");
    assertEquals(await handOf(bob), hand);
  });
  await step("one wins, and they deal again", async () => {
    for (let moves = 0; await ann.locator(".result").count() === 0; moves++) {
      assertLess(moves, 2000);
      for (const page of pages) await move(page);
    }
    const results = await Promise.all(pages.map((page) => page.locator(".result h2").innerText()));
    assertEquals(results.sort(), ["You lose", "You win!"]);
    await bob.getByText("Play again").click();
    await Promise.all(pages.map(dealt));
  });
  await step("a private table is not listed, and its link leads there", async () => {
    await bob.getByText("← Back").click();
    await says(ann, "Bob has left the table");
    await says(ann, "Waiting for a second player");
    await ann.getByText("← Back").click();
    await ann.getByText("Invite a friend").click();
    const link = await ann.getByLabel("Send this link").inputValue();
    assertEquals(await bob.locator(`a[href="${new URL(link).hash}"]`).count(), 0);
    await bob.goto(link);
    await Promise.all(pages.map(dealt));
  });
  await step("a mistyped link is told in a player's words", async () => {
    for (const place of ["table/MADEUP", "tabel/X", "lobby", "constructor", "%"]) {
      await bob.goto(`${vite.url}#${place}`);
      await says(bob, "There is no table at this link");
      await bob.getByText("Find a game").click();
      await says(bob, "Quick match");
    }
  });
  await step("two players of one name meet, and each sees which it is", async () => {
    await ann.getByText("← Back").click();
    await ann.getByLabel("Your name").fill("Bob");
    await ann.getByText("Quick match").click();
    await says(ann, "Waiting for a second player");
    await bob.getByText("Quick match").click();
    await Promise.all(pages.map(dealt));
    for (const page of pages) {
      assertEquals(await page.locator(".player b").allInnerTexts(), ["Bob", "Bob (you)"]);
    }
  });
  await step("on a phone, the way back to the lobby is clear of the rival's name", async () => {
    await ann.setViewportSize({ width: 360, height: 640 });
    const [nav, rival] = await Promise.all(
      ["nav", ".rival .player"].map((part) => ann.locator(part).boundingBox()),
    );
    assertLess(nav!.y + nav!.height, rival!.y);
  });
  assertEquals([visits.flatMap(({ errors }) => errors), warnings], [[], []]);
  assert(!/propwire: /.test(vite.output()), vite.output());
  await Promise.all(pages.map((page) => page.close()));

  await step("it type-checks and builds, and its rules pass on Node and on Deno", async () => {
    const [built, node, deno] = await Promise.all([
      runIn(project, "npm", "run", "build"),
      runIn(project, "npm", "test"),
      runIn(project, Deno.execPath(), "test", "--no-check"),
    ]);
    assertMatch(built, /built in/);
    assertMatch(node, /pass 5\n/);
    assertMatch(deno, /5 passed \| 0 failed/);
  });

  // On the built game, since Vite's dev server reloads its pages when it restarts.
  await step("players are told of an outage, and the lobby comes back by itself", async () => {
    const port = freshPort(), preview = () => start(project, ["npm", "run", "preview", "--"], port);
    const first = await preview();
    let seated, idle;
    try {
      seated = await visit(browser, `${first.url}#quick`);
      idle = await visit(browser, first.url);
      await says(idle.page, "Sit down");
    } finally {
      await first[Symbol.asyncDispose]();
    }
    await says(idle.page, "Cannot reach the game. Trying again");
    assertEquals(await idle.page.getByText("Sit down").count(), 0);
    await using _second = await preview();
    await says(idle.page, "None yet");
    await seated.page.getByText("Find a game").click();
    await seated.page.getByText("Quick match").click();
    await says(idle.page, "Sit down");
    assertEquals([...seated.errors, ...idle.errors], []);
  });
});
