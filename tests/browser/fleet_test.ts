import { assertEquals, assertLess, assertMatch, assertNotMatch } from "@std/assert";
import { ROOT, runIn } from "../package/support.ts";
import { until } from "../support/wait.ts";
import { launch, visit } from "./support.ts";

Deno.test("the fleet example", async (t) => {
  await runIn(ROOT, Deno.execPath(), "task", "fleet:page");
  await using server = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "examples/fleet/server.ts", "--port", "0", "--vehicles", "2000"],
    cwd: ROOT,
    stdout: "piped",
  }).spawn();
  let output = "";
  const written = server.stdout.pipeThrough(new TextDecoderStream()).pipeTo(
    new WritableStream({ write: (text) => void (output += text) }),
  );
  const feeders = () => [...output.matchAll(/process (\d+)/g)].map(([, id]) => Number(id));
  await using browser = await launch();
  const { page, errors } = await visit(browser, await until(() => /http:\S+/.exec(output)?.[0]));
  const count = async () => parseInt(await page.innerText("#count"));
  const picked = () => page.innerText("#picked");
  const number = async () => Number(/vehicle-(\d+)/.exec(await picked())![1]);

  await t.step("a dispatcher sees its company's half, without drivers", async () => {
    await until(async () => await count() === 1000);
    await page.click("canvas");
    assertMatch(await picked(), /Only managers/);
    assertEquals(await number() % 2, 0);
  });

  await t.step("a manager sees drivers, and the other company other vehicles", async () => {
    await page.evaluate(`globalThis.said = "";
      new MutationObserver(() => said += document.querySelector("aside p").textContent)
        .observe(document.body, { subtree: true, childList: true })`);
    await page.selectOption("select", "acme:manager");
    await until(async () => /Driver \d+/.test(await picked()));
    await page.selectOption("select", "zeta:manager");
    await page.waitForSelector("#picked", { state: "detached" });
    await until(async () => await count() === 1000);
    await page.click("canvas");
    assertEquals(await number() % 2, 1);
    assertNotMatch(await page.evaluate<string>("said"), /out of reach/);
  });

  await t.step("vehicles outlast their feeder, and move again over a narrow link", async () => {
    await page.check("input");
    Deno.kill(feeders()[0], "SIGKILL");
    await until(() => feeders().length === 2);
    assertEquals(await count(), 1000);
    // One update may still be from the first feeder.
    for (let moves = 0; moves < 2; moves++) {
      const before = await picked();
      await until(async () => await picked() !== before);
    }
  });

  await t.step(
    "a playback shows the company's vehicles as they were, without drivers",
    async () => {
      await page.click("#rewind");
      await until(async () => /Only managers/.test(await picked()));
      await until(async () => await count() === 1000);
      await page.click("#live");
      await until(async () => /Driver \d+/.test(await picked()));
    },
  );

  await t.step("an alarm leads to its place, where few vehicles are in view", async () => {
    await page.click(".alarm >> nth=-1");
    await until(async () => await count() < 1000);
    assertLess(await count(), 100);
  });
  assertEquals(errors, []);

  await t.step("the feeder ends with a server that is killed", async () => {
    server.kill("SIGKILL");
    await written; // The feeder holds the same pipe open.
  });
});
