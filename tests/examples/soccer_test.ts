import { assert, assertEquals, assertGreater, assertLess, assertRejects } from "@std/assert";
import { actions, carOf, carsOf } from "../../examples/soccer/public/actions.js";
import { schema } from "../../examples/soccer/public/schema.js";
import { createMatch } from "../../examples/soccer/rules.ts";
import { replay } from "../../mod.ts";
import { testServer } from "../../src/testing/mod.ts";

const STILL = { x: 0, y: 0 };

/** A full match, so nothing moves by itself. Only the first few players predict, which is quicker. */
async function start(predicting = 0) {
  const room = createMatch(), game = await testServer(room);
  const join = (predicts = false) =>
    game.connect({ schema, actions: predicts ? actions : undefined, simulate: { delay: 150 } });
  const players = [];
  for (let i = 0; i < 4; i++) players.push(await join(i < predicting));
  const { model } = room, ball = model.get("ball")!, match = model.get("match")!;
  match.set("kickoff", 0);
  await game.advance(1000);
  const shoot = (side: 1 | -1) => {
    ball.set("pos", { x: side * 18, y: 0 });
    ball.set("vel", { x: side * 20, y: 0 });
  };
  return Object.assign(game, { room, join, players, ball, match, shoot });
}

Deno.test("soccer: a player pushes the ball before the server does, and is never corrected", async () => {
  await using game = await start(1);
  const [ann] = game.players, seen = ann.model.get("ball")!, before = ann.stats.corrections;
  ann.events.repeat("drive", () => ({ x: 1, y: 0 }));
  for (let i = 0; i < 200 && seen.get("pos")!.x === 0; i++) await game.advance(10);
  assertGreater(seen.get("pos")!.x, 0);
  assertEquals(game.ball.get("pos"), STILL);
  await game.advance(700);
  assertGreater(game.ball.get("pos")!.x, 5);
  assertEquals(ann.stats.corrections, before);
});

Deno.test("soccer: a long stick is no faster, and an absent player's car stops", async () => {
  await using game = await start();
  const [ann, bob] = game.players, [red, blue] = carsOf(game.room.model);
  ann.events.emit("drive", { x: 1, y: 0 });
  bob.events.emit("drive", { x: -1e6, y: 0 });
  await game.advance(800);
  assertLess(Math.abs(red.get("vel").x + blue.get("vel").x), 0.3);
  assertGreater(red.get("vel").x, 8);
  game.cut(ann, 10_000);
  await game.advance(3000);
  assertLess(Math.hypot(red.get("vel").x, red.get("vel").y), 0.1);
});

Deno.test("soccer: a goal counts once, the cars line up again, and three goals win", async () => {
  await using game = await start();
  const seen = game.players[0].model.get("match")!;
  for (const side of [-1, 1, 1] as const) {
    game.shoot(side);
    await game.advance(6000);
    assertEquals(game.ball.get("pos"), STILL);
  }
  assertEquals([seen.get("score"), seen.get("winner")], [{ red: 2, blue: 1 }, undefined]);
  game.shoot(1);
  await game.advance(1000);
  assertEquals([seen.get("score"), seen.get("winner")], [{ red: 3, blue: 1 }, "red"]);
});

Deno.test("soccer: a bot takes over a seat that falls free, and scores", async () => {
  await using game = await start();
  await assertRejects(() => game.join(), Error, "seats are taken");
  const [ann] = game.players, car = carOf(game.room.model, ann.id);
  await ann.close();
  for (let i = 0; i < 30 && !game.match.get("kickoff"); i++) await game.advance(1000);
  assertEquals(game.match.get("score"), { red: 1, blue: 0 });
  assert(carOf(game.room.model, (await game.join()).id) === car);
});

Deno.test("soccer: a boost is paid for, and only the team knows the level", async () => {
  await using game = await start(2);
  const [ann, bob] = game.players, car = game.room.model.get("car-0")!;
  const levels = () => game.players.map(({ model }) => model.get(car.id)!.get("boost"));
  const wrong: string[] = [];
  for (const client of [ann, bob]) client.on("corrected", (_, key) => wrong.push(key));
  for (let press = 0; press < 3; press++) ann.events.emit("boost");
  assertEquals(levels(), [20, undefined, 100, undefined]);
  await game.advance(550);
  assertGreater(car.get("vel")!.x, 14);
  assertLess(levels()[2]!, 30);
  await game.advance(1000);
  assertGreater(levels()[2]!, 30);
  assertEquals(levels().map(Boolean), [true, false, true, false]);
  assert(!wrong.includes("boost"));
});

Deno.test("soccer: a ping reaches only the team, and nobody can flood it", async () => {
  await using game = await start();
  const heard: unknown[] = [];
  game.players.forEach(({ events }, i) => events.on("ping", (at) => heard.push([i, at])));
  game.players[1].events.emit("ping", { x: 3, y: 4 });
  await game.advance(500);
  assertEquals(heard.sort(), [[1, { x: 3, y: 4 }], [3, { x: 3, y: 4 }]]);
  let flood = 0;
  game.players[2].events.on("ping", () => flood++);
  for (let i = 0; i < 100; i++) game.players[0].events.emit("ping", STILL);
  await game.advance(300);
  assertEquals(flood, 4);
});

Deno.test("soccer: a goal's replay shows the shot, and no team's secret", async () => {
  await using game = await start();
  const clips: Uint8Array[] = [];
  game.players[0].events.on("replay", (clip) => clips.push(clip));
  await game.advance(2500);
  game.shoot(1);
  await game.advance(1000);
  assertEquals(clips.length, 1);
  await using playback = await replay(clips[0], { schema });
  const ball = () => playback.model.get("ball")!.get("pos")!;
  assertEquals(ball(), STILL);
  await playback.seek(playback.duration - 500);
  assertGreater(ball().x, 20);
  assertEquals(carsOf(playback.model).map((car) => car.get("boost")), Array(4).fill(undefined));
});

Deno.test("soccer: a spectator of a full match sees it late, and no team's secret", async () => {
  await using game = await start();
  const spectator = await game.spectate({ schema }), heard: string[] = [];
  for (const name of ["ping", "replay"] as const) spectator.events.on(name, () => heard.push(name));
  const goals = () => spectator.model.get("match")!.getItem("score", "red");
  await game.advance(3500);
  game.players[0].events.emit("ping", STILL);
  game.shoot(1);
  await game.advance(3000);
  assertEquals(goals(), 0);
  await game.advance(1500);
  assertEquals([goals(), heard], [1, ["replay"]]);
  assertEquals(carsOf(spectator.model).map((car) => car.get("boost")), Array(4).fill(undefined));
});
