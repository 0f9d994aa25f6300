import { assertEquals, assertGreater } from "@std/assert";
import { league, makeRoom } from "../../examples/soccer/league.ts";
import { carOf } from "../../examples/soccer/public/actions.js";
import { site } from "../../examples/soccer/site.ts";
import { connect, type Room, serve, type Server, type Vec2 } from "../../mod.ts";
import { PATIENT, until } from "../support/wait.ts";
import { launch, visit } from "./support.ts";

/** Makes each step of the page's physics take 8 ms more, and counts steps and frames. */
const SLOW_DOWN = `import("/planck.js").then(({ World: { prototype } }) => {
  const { step } = prototype;
  globalThis.counts = { steps: 0, frames: 0 };
  prototype.step = function (seconds) {
    for (const end = performance.now() + 8; performance.now() < end;);
    counts.steps++;
    step.call(this, seconds);
  };
  requestAnimationFrame(function count() {
    counts.frames++;
    requestAnimationFrame(count);
  });
})`;

Deno.test("a person plays soccer in a page", async (t) => {
  const rooms = new Map<string, Room>();
  const server: Server = await serve((name, context) => {
    const room = makeRoom(name, context);
    if (room) rooms.set(name, room);
    return room;
  }, { ...league(() => server.remote, 0), port: 0, web: site });
  await using _ = server;
  await using browser = await launch();
  const { page, errors } = await visit(browser, server.url.replace("tcp:", "http:"));
  await page.setViewportSize({ width: 640, height: 400 });
  await page.fill("#name", "Ann");
  await page.fill("#party", "plum");
  await page.keyboard.press("Enter");
  await page.getByText("Waiting for your friend").waitFor();
  await using friend = await connect(`${server.url}/soccer`, {
    name: "Bob",
    match: {},
    party: { id: "plum", size: 2 },
    ...PATIENT,
  });
  const room = rooms.get(friend.room)!;
  const member = await until(() => [...room.members.values()].find(({ name }) => name === "Ann"));
  // However slow the machine, the bots must not end the match.
  room.on("tick", () => room.model.set("match", "score", { red: 0, blue: 0 }));
  const car = carOf(room.model, member.id), ball = room.model.get("ball")!;
  const steers = (x: number, y: number) =>
    until(() => car.get("stick")?.x === x && car.get("stick").y === y);
  await steers(0, 0);
  await page.fill("#latency", "150");

  await t.step("keys steer the car, and not the slider that has the focus", async () => {
    await page.keyboard.down("ArrowRight");
    await steers(1, 0);
    await page.keyboard.up("ArrowRight");
    await steers(0, 0);
    assertEquals(await page.inputValue("#latency"), "150");
  });

  await t.step("a finger steers it too, on a pitch that is turned upright", async () => {
    await page.setViewportSize({ width: 360, height: 640 });
    const finger = { pointerType: "touch", clientX: 100, clientY: 300 };
    await page.dispatchEvent("#pitch", "pointerdown", finger);
    await page.dispatchEvent("#pitch", "pointermove", { ...finger, clientY: 260 });
    await steers(1, 0);
    await page.dispatchEvent("#pitch", "pointerup", finger);
    await steers(0, 0);
  });

  await t.step("the space bar boosts, and a left click pings", async () => {
    const pings: Vec2[] = [];
    room.events.on("ping", (at) => pings.push(at));
    await page.keyboard.press("Space");
    await until(() => car.get("boost") < 100);
    await page.mouse.click(180, 400, { button: "right" });
    await page.mouse.click(180, 200);
    await until(() => pings.length);
    assertEquals([Math.round(pings[0].x), Math.round(pings[0].y)], [11, 0]);
  });

  await t.step("with the ghosts on, it counts corrections", async () => {
    await page.check("#ghosts");
    await until(async () => {
      ball.set("pos", { x: 0, y: 0 });
      return Number(await page.innerText("#corrections")) > 0;
    });
  });

  await t.step("a goal is replayed, also for a spectator who follows the link", async () => {
    const link = await page.locator("#watch").evaluate((a: { href: string }) => a.href);
    const spectator = await visit(browser, link);
    await spectator.page.setViewportSize({ width: 320, height: 240 });
    await until(() => room.spectators === 1 && !room.model.get("match")!.get("kickoff"));
    ball.set("pos", { x: 21.5, y: 0 });
    for (const each of [page, spectator.page]) await each.getByText("(replay)").waitFor();
    assertEquals([room.members.size, spectator.errors], [2, []]);
    await spectator.page.close();
  });

  await t.step("with a step of 8 ms and every tick wrong, it stays and keeps drawing", async () => {
    let redials = 0, frames = 0, ticks = 0;
    page.on("websocket", () => redials++);
    const stop = room.on("tick", () => ball.set("pos", { x: ticks++ % 7, y: 10 }));
    await page.evaluate(SLOW_DOWN);
    // Replays that fed themselves would by then freeze the page for seconds at a time.
    for (let second = 1; second <= 5; second++) {
      const from = ticks;
      await until(() => ticks >= from + 30);
      const counts = await page.evaluate<{ steps: number; frames: number }>("counts");
      assertGreater(counts.frames, frames + 2);
      assertGreater(counts.steps, second);
      frames = counts.frames;
    }
    await page.keyboard.down("ArrowUp");
    await steers(1, 0);
    await page.keyboard.up("ArrowUp");
    stop();
    assertEquals([redials, member.connected], [0, true]);
  });

  assertEquals(errors, []);
});
