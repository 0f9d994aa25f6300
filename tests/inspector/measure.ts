// Measures the inspector with 10,000 moving objects: the page's frames, and the server's CPU.
//   deno run --allow-all tests/inspector/measure.ts
import process from "node:process";
import { defineSchema, Room, type Schema, serve, t } from "../../mod.ts";
import { web } from "../../src/web/mod.ts";
import { launch, type Page, visit } from "../browser/support.ts";

const OBJECTS = 10_000;
const SECONDS = 5;

const typed = defineSchema({
  properties: { pos: t.vec3({ step: 0.01 }), hp: t.int(), mesh: t.string() },
});

function crowd(schema: Schema | undefined): Room {
  const room = new Room({ schema });
  const objects = Array.from(
    { length: OBJECTS },
    (_, i) => room.model.create(`orc-${i}`, { hp: i % 100, mesh: "orc" }),
  );
  let time = 0;
  room.on("tick", (seconds) => {
    time += seconds;
    objects.forEach((object, i) => {
      const radius = Math.sqrt(i), angle = i + time / 4;
      object.set("pos", { x: radius * Math.cos(angle), y: 0, z: radius * Math.sin(angle) });
    });
  });
  return room;
}

/** The share of one core that this process uses while `work` runs. */
async function cpuDuring(work: Promise<unknown>): Promise<string> {
  const [before, start] = [process.cpuUsage(), performance.now()];
  await work;
  const { user, system } = process.cpuUsage(before);
  return `${((user + system) / 10 / (performance.now() - start)).toFixed(1)}%`;
}

/** The times between animation frames, in ms, while the table scrolls by `pixels` in each. */
function frames(page: Page, pixels: number): Promise<number[]> {
  return page.evaluate(`(async () => {
    const times = [], table = document.getElementById("table");
    const first = await new Promise(requestAnimationFrame);
    for (let last = first, top = 0; last - first < ${SECONDS * 1000};) {
      if (${pixels}) table.scrollTop = top += ${pixels};
      const now = await new Promise(requestAnimationFrame);
      times.push(now - last);
      last = now;
    }
    return times.sort((a, b) => a - b);
  })()`);
}

await using browser = await launch();
const results = [];
for (const schema of [typed, undefined]) {
  const room = schema ? "schema" : "no schema";
  await using server = await serve(crowd(schema), { port: 0, web: web({ inspector: "open" }) });
  const wait = (seconds: number) => new Promise((done) => setTimeout(done, seconds * 1000));
  await wait(2);
  results.push({ room, page: "closed", "server CPU": await cpuDuring(wait(SECONDS)) });
  const { page } = await visit(browser, `http://127.0.0.1:${server.port}/`);
  await page.setViewportSize({ width: 1440, height: 900 });
  await page.locator("#object-count", { hasText: "10,000" }).waitFor();
  await wait(2);
  for (const doing of ["watching", "scrolling", "searching, sorted"]) {
    if (doing === "searching, sorted") {
      await page.getByLabel("Search objects").fill("orc hp>9");
      await page.getByRole("columnheader", { name: "pos" }).click();
    }
    const timing = frames(page, doing === "scrolling" ? 60 : 0);
    const cpu = await cpuDuring(timing);
    const times = await timing;
    const at = (share: number) => Number(times[Math.ceil(times.length * share) - 1].toFixed(1));
    const fps = Math.round(times.length / SECONDS);
    results.push({ room, page: doing, "server CPU": cpu, fps, p50: at(0.5), p99: at(0.99) });
  }
  await page.close();
}
console.table(results);
