import { assert, assertEquals, assertGreater, assertLess, assertStringIncludes } from "@std/assert";
import { distance } from "../../examples/arena/public/shared.js";
import { createArena } from "../../examples/arena/rules.ts";
import { schema } from "../../examples/arena/schema.ts";
import { connect, serve } from "../../mod.ts";
import { web } from "../../src/web/mod.ts";
import { VirtualNetwork } from "../support/virtual.ts";
import { PATIENT, until } from "../support/wait.ts";
import { World } from "../support/world.ts";
import { launch, type Page, visit } from "./support.ts";

const ARENA = new URL("../../examples/arena/", import.meta.url);
const CENTRE = { x: 0, y: 0 };

function seededArena(quorum: number) {
  const chance = new VirtualNetwork(1);
  return createArena(quorum, () => chance.random());
}

async function enter(page: Page, name: string): Promise<void> {
  await page.fill("#name", name);
  await page.keyboard.press("Enter");
}

Deno.test("a person plays the arena in a page", async (t) => {
  const room = seededArena(2);
  const site = web({ static: new URL("public/", ARENA) });
  await using server = await serve(room, { port: 0, web: site });
  await using rival = await connect(server.url, { schema, name: "<i>Rival</i>", ...PATIENT });
  await using browser = await launch();
  const { page, errors } = await visit(browser, server.url.replace("tcp:", "http:"));
  await page.setViewportSize({ width: 600, height: 400 });

  await t.step("a name that is in use is refused, and another gets in", async () => {
    await enter(page, "<i>Rival</i>");
    await page.locator("#refusal", { hasText: "is in use" }).waitFor();
    await enter(page, "Knight");
    await page.locator("#board .me", { hasText: "Knight" }).waitFor();
  });
  const { id } = [...room.members.values()].find(({ name }) => name === "Knight")!;
  const player = room.model.get(`player-${id}`)!;
  const stopped = () => until(() => distance(player.get("steer"), CENTRE) === 0);

  await t.step("keys move the player, as a client on TCP sees", async () => {
    player.set("pos", CENTRE);
    const seen = () => rival.model.get(player.id)!.get("pos")!;
    await until(() => distance(seen(), CENTRE) === 0);
    await page.keyboard.down("ArrowRight");
    await until(() => seen().x > 30);
    assertEquals(seen().y, 0);
    assertEquals(rival.model.get(player.id)!.get("steer"), undefined);
    await page.keyboard.up("ArrowRight");
    await stopped();
  });

  await t.step("a held pointer moves it too, and the button dashes", async () => {
    player.set("pos", CENTRE);
    await page.mouse.move(300, 100);
    await page.mouse.down();
    await until(() => player.get("pos")!.y < -30);
    await page.mouse.up();
    await stopped();
    player.set("pos", CENTRE);
    const states: unknown[] = [];
    room.model.addListener({
      propertyChanged: (_, key, value) => void (key === "state" && states.push(value)),
    });
    await page.click("#dash");
    await until(() => states.includes("dashing"));
  });

  await t.step("it wins a gem within reach, and the board shows that", async () => {
    const prize = room.model.create("prize", { kind: "gem", worth: 500, pos: CENTRE });
    await until(() => !prize.alive);
    assertEquals(prize.get("taker"), id);
    await until(async () => Number(await page.textContent("#board .me:first-child b")) >= 500);
  });

  await t.step("chat goes both ways, and names and chat stay text", async () => {
    const markup = "<img src=x onerror=alert(1)>";
    const heard: unknown[] = [];
    rival.events.on("chat", (text, from) => heard.push([text, from]));
    await page.keyboard.press("Enter");
    await page.keyboard.type("was a <b>dash</b>");
    await page.keyboard.press("Enter");
    await until(() => heard.length);
    assertEquals(heard, [["was a <b>dash</b>", id]]);
    rival.events.emit("chat", markup);
    await page.locator("#log p").nth(1).waitFor();
    assertEquals(await page.locator("#log p").allTextContents(), [
      "Knight was a <b>dash</b>",
      `<i>Rival</i> ${markup}`,
    ]);
    assertStringIncludes(await page.innerText("#board"), "<i>Rival</i>");
    assertEquals(await page.locator("img, i").count(), 0);
  });

  await t.step("a rival who leaves goes from the board", async () => {
    await rival.close();
    await until(async () => await page.locator("#board li").count() === 1);
  });
  assertEquals(errors, []);
});

Deno.test("the arena's program serves the page, and its bots score over TCP", async () => {
  const program = new URL("server.ts", ARENA).href;
  const permissions = ["--allow-net", "--allow-read", "--allow-env"];
  await using child = new Deno.Command(Deno.execPath(), {
    args: ["run", ...permissions, program, "--port", "0", "--bots", "2"],
    stdout: "piped",
  }).spawn();
  let printed = "";
  for await (printed of child.stdout.pipeThrough(new TextDecoderStream())) break;
  const { host, href } = new URL(printed.replace("Play at ", ""));
  assertStringIncludes(await (await fetch(href)).text(), "<title>Arena</title>");
  await using client = await connect(host, { schema, ...PATIENT });
  assertEquals([...client.roster.values()].map(({ name }) => name), ["Bot 1", "Bot 2", undefined]);
  await until(() => [1, 2].every((id) => client.model.get(`score-${id}`)!.get("score")! > 0));
});

async function duel() {
  const room = seededArena(2);
  const world = await World.of(room);
  const a = await world.join({ schema, name: "A" }), b = await world.join({ schema, name: "B" });
  for (const { id } of [a, b]) room.model.set(`player-${id}`, "pos", CENTRE);
  const scores = () => [a, b].map(({ id }) => room.model.get(`score-${id}`)!.get("score"));
  const claim = (client: typeof a, gem: string, taker = client.id) =>
    world.net.until(client.propose((draft) => draft.set(gem, "taker", taker)));
  return {
    room,
    world,
    a,
    b,
    scores,
    claim,
    [Symbol.asyncDispose]: () => world[Symbol.asyncDispose](),
  };
}

Deno.test("of two claims to a gem one wins, and no player can cheat", async () => {
  await using game = await duel();
  const { room, world, a, b, scores, claim } = game;
  room.model.create("near", { kind: "gem", worth: 5, pos: CENTRE });
  room.model.create("far", { kind: "gem", worth: 5, pos: { x: 300, y: 0 } });
  await world.sync(a, b);
  assertEquals((await claim(a, "far")).reason, "Too far away");
  assertEquals((await claim(a, "near", b.id)).reason, "Not yours to change");
  const won = [a, b].map((client) => client.propose((d) => d.set("near", "taker", client.id)));
  const outcomes = await world.net.until(Promise.all(won));
  assertEquals(outcomes.map(({ status }) => status), ["accepted", "denied"]);

  a.model.set(`score-${a.id}`, "score", 99);
  a.model.set(`player-${a.id}`, "pos", { x: 0, y: 500 });
  a.model.set(`player-${a.id}`, "steer", { x: 1e6, y: 0 });
  await world.net.advance(500);
  assertEquals(scores(), [5, 0]);
  const { x, y } = room.model.get(`player-${a.id}`)!.get("pos")!;
  assertGreater(x, 100);
  assertLess(x, 140);
  assertEquals(y, 0);
});

Deno.test("a player receives what is near it, and every score", async () => {
  await using game = await duel();
  const { room, world, a, b } = game;
  room.model.set(`player-${a.id}`, "pos", { x: -800, y: 0 });
  room.model.set(`player-${b.id}`, "pos", { x: 800, y: 0 });
  await world.sync(a, b);
  assertEquals(a.model.get(`player-${b.id}`), undefined);
  assert(a.model.get(`score-${b.id}`));
});

Deno.test("a dash spills a rival's gems, the best score wins, and a new round starts", async () => {
  await using game = await duel();
  const { room, world, a, b, scores, claim } = game;
  room.model.set(`score-${b.id}`, "score", 20);
  await world.net.advance(2000); // Everyone starts a round shielded.
  a.events.emit("dash");
  await world.net.advance(100);
  assertEquals(b.model.get(`player-${b.id}`)!.get("state"), "stunned");
  assertEquals(scores(), [0, 15]);

  await world.net.advance(58_000);
  assertEquals(a.model.get("round")!.toJSON(), { clock: 0, result: "B wins with 15" });
  room.model.create("late", { kind: "gem", worth: 50, pos: CENTRE });
  await world.sync(a);
  assertEquals((await claim(a, "late")).reason, "Not now");
  await world.net.advance(6000);
  assertEquals(a.model.get("round")!.toJSON(), { clock: 60 });
  assertEquals(scores(), [0, 0]);
});
