import { assert, assertEquals } from "@std/assert";
import { defineActions, type InterpolateOptions, Room } from "../../mod.ts";
import { World } from "../support/world.ts";
import { Screen, strides } from "./screen.ts";

const SMOOTH_FRAMES = 12;

/** A client that has written `x + 1` in each frame for a second, and goes on while it is the owner. */
async function run(predicts: boolean, options?: Partial<InterpolateOptions>) {
  const actions = predicts ? defineActions({ wave: { run() {} } }) : undefined;
  const room = new Room({ writes: "owner", actions });
  const world = await World.of(room);
  const client = await world.join({ latency: 50, actions }), other = await world.join();
  const ball = room.model.create("ball", { x: 0 }, { owner: client.id });
  await world.net.advance(2000);
  const screen = new Screen(world, client.model, { smooth: 200, ...options });
  const mirrored = client.model.get("ball")!, held: number[] = [];
  const draw = (ms: number) =>
    screen.draw("ball", ms, 60, () => {
      if (mirrored.owner === client.id) mirrored.set("x", mirrored.get("x") as number + 1);
      held.push(mirrored.get("x") as number);
    });
  await draw(1000);
  held.length = 0;
  return { ball, other, held, draw, [Symbol.asyncDispose]: () => world[Symbol.asyncDispose]() };
}

for (const predicts of [false, true]) {
  for (const delayAll of [false, true]) {
    const how = JSON.stringify({ predicts, delayAll });
    Deno.test(`writes that are denied after a change of owner fade over smooth ${how}`, async () => {
      await using game = await run(predicts, { delayAll });
      game.ball.owner = game.other.id;
      const shown = await game.draw(1000), steps = strides(shown);
      const gap = Math.max(...shown) - (game.ball.get("x") as number);
      assert(gap >= 4, `a gap of ${gap}`);
      assert(Math.min(...steps) >= -1.01 * gap / SMOOTH_FRAMES, `strides of ${steps}`);
      const lag = steps.findIndex((by) => by < 0) - strides(game.held).findIndex((by) => by < 0);
      assert(lag <= 1, `the view followed the mirror after ${lag} frames`);
      assertEquals(shown.at(-1), game.ball.get("x"));
    });
  }
}

for (const how of ["teleport", "force"]) {
  Deno.test(`a denied write jumps back with ${how}`, async () => {
    await using game = await run(false, how === "teleport" ? { teleport: 2 } : {});
    game.ball.owner = game.other.id;
    if (how === "force") game.ball.force("x", 0);
    assertEquals(strides(await game.draw(1000)).filter((by) => by < 0).length, 1);
  });
}
