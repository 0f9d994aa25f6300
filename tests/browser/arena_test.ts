import {
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import { actions, distance } from "../../examples/arena/public/shared.js";
import { createArena } from "../../examples/arena/rules.ts";
import { schema } from "../../examples/arena/schema.ts";
import { connect, serve, type Vec2 } from "../../mod.ts";
import { web } from "../../src/web/mod.ts";
import { task } from "../cli/program.ts";
import { Relay } from "../cluster/relay.ts";
import { VirtualNetwork } from "../support/virtual.ts";
import { PATIENT, until } from "../support/wait.ts";
import { World } from "../support/world.ts";
import { launch, type Page, visit } from "./support.ts";

const ARENA = new URL("../../examples/arena/", import.meta.url);
const CENTRE = { x: 0, y: 0 }, FAR = { x: 0, y: 800 };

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
  await t.step("keys move the player, as a client on TCP sees", async () => {
    player.force("pos", CENTRE);
    const seen = () => rival.model.get(player.id)!.get("pos")!;
    await until(() => distance(seen(), CENTRE) === 0);
    await page.keyboard.down("ArrowRight");
    await until(() => seen().x > 30);
    assertEquals(seen().y, 0);
    await page.keyboard.up("ArrowRight");
  });

  await t.step("a finger moves it too, and a click shoots where it points", async () => {
    player.force("pos", CENTRE);
    const finger = { pointerType: "touch", clientX: 300, clientY: 100 };
    await page.dispatchEvent("#stage", "pointermove", finger);
    await until(() => player.get("pos")!.y < -30);
    await page.dispatchEvent("#stage", "pointerleave", finger);
    const aims: Vec2[] = [];
    room.events.on("fire", (aim) => aims.push(aim));
    await page.mouse.click(500, 200);
    await until(() => aims.length);
    assertAlmostEquals(aims[0].x - player.get("pos")!.x, 400, 60);
  });

  await t.step("it wins a gem within reach, and the board shows that", async () => {
    await until(() => player.get("state") !== "stunned");
    player.force("pos", CENTRE);
    const prize = room.model.create("prize", { kind: "gem", worth: 500, pos: CENTRE });
    await page.keyboard.down("ArrowLeft");
    await until(() => !prize.alive);
    await page.keyboard.up("ArrowLeft");
    assertEquals(prize.get("taker"), id);
    await until(async () => Number(await page.textContent("#board .me:first-child b")) >= 400);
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

Deno.test("the arena on a phone with a poor connection", async (t) => {
  const room = seededArena(2);
  const site = web({ static: new URL("public/", ARENA) });
  await using server = await serve(room, { port: 0, web: site });
  await using relay = await new Relay(server.port).start();
  await using _rival = await connect(server.url, { schema, name: "W".repeat(16), ...PATIENT });
  await using browser = await launch();
  const { page, errors } = await visit(browser, `http://127.0.0.1:${relay.port}`);
  await page.setViewportSize({ width: 360, height: 640 });
  const say = async (text: string) => {
    await page.fill("#say", text);
    await page.keyboard.press("Enter");
  };

  await t.step("a server that is out of reach is told in a player's words", async () => {
    relay.beginOutage();
    await enter(page, "Knight");
    assertEquals(
      await page.locator("#refusal:not(:empty)").textContent(),
      "Cannot reach the game. Check your connection and try again.",
    );
    relay.endOutage();
    await enter(page, "Knight");
    await page.locator("#board .me").waitFor();
  });
  const member = [...room.members.values()].find(({ name }) => name === "Knight")!;

  await t.step("at any width, no part of the display covers another", async () => {
    for (const width of [700, 641, 480, 320, 360]) {
      await page.setViewportSize({ width, height: 640 });
      const ids = ["#clock", "#board", "#net", "#chat"];
      const boxes = await Promise.all(ids.map((id) => page.locator(id).boundingBox()));
      boxes.forEach((a, i) =>
        boxes.slice(0, i).forEach((b, j) => {
          const across = a!.x < b!.x + b!.width && b!.x < a!.x + a!.width;
          const down = a!.y < b!.y + b!.height && b!.y < a!.y + a!.height;
          assertEquals(across && down, false, `${ids[i]} and ${ids[j]} at ${width} px`);
        })
      );
    }
  });

  await t.step("one finger steers on while another shoots", async () => {
    const session = await page.context().newCDPSession(page);
    const touch = (type: "touchStart" | "touchMove" | "touchEnd", ...touchPoints: Vec2[]) =>
      session.send("Input.dispatchTouchEvent", { type, touchPoints });
    const thumb = { id: 1, x: 180, y: 200 }, finger = { id: 2, x: 300, y: 400 };
    const heard: unknown[] = [];
    room.events.on("fire", () => heard.push("fire"));
    room.events.on("move", ({ x, y }) => heard.push(x === 0 && y < 0 ? "up" : "astray"));
    await touch("touchStart", { ...thumb, y: 260 });
    await touch("touchMove", thumb);
    await until(() => heard.includes("up"));
    heard.length = 0;
    await touch("touchStart", thumb, finger);
    await touch("touchMove", thumb, { ...finger, y: 430 });
    await touch("touchEnd", { ...finger, y: 430 });
    await until(() => heard.includes("fire"));
    const before = heard.length;
    await until(() => heard.length > before + 30);
    assertEquals(new Set(heard), new Set(["fire", "up"]));
    await touch("touchEnd");
  });

  await t.step("a line of chat shows as sent only once the server has it", async () => {
    const heard: string[] = [];
    room.events.on("chat", (text) => heard.push(text));
    relay.beginOutage();
    await page.getByText("Reconnecting").waitFor();
    await say("hello");
    assertEquals(await page.textContent("#log"), "Knight hello sending…");
    relay.endOutage();
    await until(async () => await page.textContent("#log") === "Knight hello");
    assertEquals(heard, ["hello"]);
  });

  await t.step("the end of the game is told in a player's words", async () => {
    member.dismiss();
    await page.getByText("You were removed from the game. Reload to play.").waitFor();
    await say("bye");
    await page.getByText("bye not sent").waitFor();
  });
  assertEquals(errors, []);
});

/** Runs in the page. Keeps each sprite that is drawn by its kind, the first to move of each. */
const WATCH_SPRITES = `import("./draw.js").then(({ Sprite }) => {
  const { moveTo } = Sprite.prototype;
  globalThis.sprites = {};
  globalThis.nextFrame = () => new Promise(requestAnimationFrame);
  Sprite.prototype.moveTo = function (pos) {
    if (this.kind !== "drone" || Math.hypot(pos.x, pos.y) < 230) sprites[this.kind] = this;
    moveTo.call(this, pos);
  };
})`;

/** Runs in the page. Presses a key just after a frame, and counts frames until the player moves. */
const timeKey = (code: string) =>
  `(async () => {
  for (const end = performance.now() + 500; performance.now() < end;) await nextFrame();
  const { x } = sprites.player, start = performance.now();
  dispatchEvent(new KeyboardEvent("keydown", { code: "${code}" }));
  let frames = 0;
  while (sprites.player.x === x && ++frames < 600) await nextFrame();
  dispatchEvent(new KeyboardEvent("keyup", { code: "${code}" }));
  return { frames, ms: performance.now() - start };
})()`;

/** Runs in the page. Clicks 80 times on the innermost drone, where it was last drawn. */
const SHOOT = `(async () => {
  const { unitsPerPixel } = await import("./draw.js");
  for (let shot = 0; shot < 80; shot++) {
    for (const end = performance.now() + 135; performance.now() < end;) await nextFrame();
    const { drone, player } = sprites;
    document.getElementById("stage").dispatchEvent(new PointerEvent("pointerdown", {
      clientX: innerWidth / 2 + (drone.x - player.x) / unitsPerPixel(),
      clientY: innerHeight / 2 + (drone.y - player.y) / unitsPerPixel(),
    }));
  }
})()`;

Deno.test("at 150 ms of latency the arena feels instant", async (t) => {
  const room = seededArena(1);
  const site = web({ static: new URL("public/", ARENA) });
  await using server = await serve(room, { port: 0, web: site });
  await using browser = await launch();
  const { page, errors } = await visit(browser, server.url.replace("tcp:", "http:"));
  await page.setViewportSize({ width: 480, height: 320 });
  await page.evaluate(WATCH_SPRITES);
  await enter(page, "Knight");
  await page.locator("#latency").fill("150");
  const [member] = room.members.values();
  room.model.get(`player-${member.id}`)!.force("pos", CENTRE);
  await until(() => member.rtt >= 150);
  const press = (code: string) => page.evaluate<{ frames: number; ms: number }>(timeKey(code));

  await t.step("at least 76 of 80 shots at a moving drone hit, which most would miss", async () => {
    const round = room.model.get("round")!, drone = room.model.get("drone-0")!;
    const offs: number[] = [];
    room.events.on("fire", (aim) => offs.push(distance(aim, drone.get("pos"))));
    const score = () => round.getItem("scores", `${member.id}`) ?? 0;
    let hits = 0, plain = 0;
    // A busy machine holds frames up for longer than the room remembers, so a volley may be repeated.
    for (let volley = 0; volley < 3 && hits < 76; volley++) {
      const before = score();
      offs.length = 0;
      await page.evaluate(SHOOT);
      await until(() => offs.length === 80);
      hits = score() - before;
      plain = offs.filter((off) => off <= 30).length;
      console.log(`${hits} of 80 hit; judged by the present, ${plain} would`);
    }
    assertGreater(hits, 75);
    assertLess(plain, 20);
  });

  await t.step("the player moves within a frame of a key press", async () => {
    const frames: number[] = [];
    for (let i = 0; i < 9; i++) frames.push((await press(i % 2 ? "KeyA" : "KeyD")).frames);
    console.log(`Frames from a key press to motion: ${frames.join(", ")}`);
    // The median, since a busy machine holds up a timer now and then.
    assertEquals(frames.sort((a, b) => a - b)[4], 1);
  });

  await t.step("without prediction it waits for a round trip", async () => {
    await page.uncheck("#predict");
    assertGreater((await press("KeyA")).ms, 150);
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
  const mistyped = await fetch(`${href}arnea`);
  assertEquals(mistyped.status, 404);
  assertStringIncludes(await mistyped.text(), 'no game at this link. <a href="/">');
  await using client = await connect(host, { schema, ...PATIENT });
  assertEquals([...client.roster.values()].map(({ name }) => name), ["Bot 1", "Bot 2", undefined]);
  await until(() =>
    [1, 2].every((id) => client.model.get("round")!.getItem("scores", `${id}`)! > 0)
  );
});

Deno.test("the arena's program answers --help and wrong flags with its usage", async () => {
  assertMatch((await task("arena", ["--help"]).succeeds()).join("\n"), /^Usage: .*--bots/);
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  for (const flag of ["--bot=3", "--bots=many", "--port=", `--port=${taken.addr.port}`]) {
    await using program = task("arena", [flag]);
    assertEquals(await program.code, 1);
    assertMatch(program.stderr, /^.+\nUsage: .*\n$/);
  }
});

async function duel() {
  const room = seededArena(2);
  const world = await World.of(room);
  const a = await world.join({ schema, actions, name: "A", latency: 20 });
  const b = await world.join({ schema, actions, name: "B", latency: 75 });
  for (const { id } of [a, b]) room.model.set(`player-${id}`, "pos", CENTRE);
  const scores = ({ model }: Pick<typeof a, "model"> = room) =>
    [a, b].map(({ id }) => model.get("round")!.getItem("scores", `${id}`));
  /** Puts a gem where the players are, and takes away those that chance put near. */
  const addGem = (worth: number) => {
    for (const object of [...room.model]) if (object.get("worth")) object.set("pos", FAR);
    room.model.create("prize", { kind: "gem", worth, pos: CENTRE });
    return world.sync(a, b);
  };
  const dispose = () => world[Symbol.asyncDispose]();
  return { room, world, a, b, scores, addGem, [Symbol.asyncDispose]: dispose };
}

Deno.test("of two who reach a gem one wins, and no player can cheat", async () => {
  await using game = await duel();
  const { room, world, a, b, scores } = game;
  await world.net.advance(1500);
  await game.addGem(5);
  for (const client of [a, b]) client.events.emit("move", CENTRE);
  assertEquals([scores(a), scores(b)], [[5, 0], [0, 5]]);
  await world.sync(a, b);
  for (const side of [room, a, b]) assertEquals(scores(side), [5, 0]);

  a.on("denied", () => {});
  a.model.get("round")!.setItem("scores", `${a.id}`, 99);
  a.model.set(`player-${a.id}`, "pos", { x: 0, y: 500 });
  for (let i = 0; i < 500; i++) a.events.emit("move", { x: 1e6, y: 0 });
  await world.sync(a);
  assertEquals(scores(), [5, 0]);
  const { x, y } = room.model.get(`player-${a.id}`)!.get("pos")!;
  // Half a second of steps can be banked.
  assertAlmostEquals(x, 145, 5);
  assertEquals(y, 0);
});

Deno.test("a player receives what is near it, and every score", async () => {
  await using game = await duel();
  const { room, world, a, b } = game;
  room.model.set(`player-${a.id}`, "pos", { x: -800, y: 0 });
  room.model.set(`player-${b.id}`, "pos", { x: 800, y: 0 });
  await world.sync(a, b);
  assertEquals(a.model.get(`player-${b.id}`), undefined);
  assertEquals(game.scores(a), [0, 0]);
});

Deno.test("a shot spills a rival's gems, the best score wins, and a new round starts", async () => {
  await using game = await duel();
  const { room, world, a, b, scores } = game;
  room.model.get("round")!.setItem("scores", `${b.id}`, 20);
  await world.sync(a);
  const blasts = () => [...a.model].filter((object) => object.get("kind") === "blast").length;
  a.events.emit("fire", CENTRE);
  assertEquals(blasts(), 1);
  await world.net.advance(300);
  assertEquals(b.model.get(`player-${b.id}`)!.get("state"), "stunned");
  assertEquals([scores(), blasts()], [[0, 15], 0]);

  const round = a.model.get("round")!;
  await world.net.until(() => round.get("result"));
  assertEquals(round.get("result"), "B wins with 15");
  assertAlmostEquals(round.get("endsAt")!, a.now, 60);
  await game.addGem(50);
  a.events.emit("move", CENTRE);
  await world.sync(a);
  assertEquals(scores(), [0, 15]);
  await world.net.advance(6000);
  assertEquals([round.get("result"), scores()], [undefined, [0, 0]]);
});
