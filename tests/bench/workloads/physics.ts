// The soccer example at 150 ms with 30 of jitter. It runs on virtual time, so the figures are counts.
import {
  actions,
  botStick,
  carOf,
  carsOf,
  inputs,
  step,
} from "../../../examples/soccer/public/actions.js";
import { BALL, CAR } from "../../../examples/soccer/public/physics.js";
import { schema } from "../../../examples/soccer/public/schema.js";
import { createMatch } from "../../../examples/soccer/rules.ts";
import {
  type Client,
  defineActions,
  PropertySetter,
  type StepContext,
  type Vec2,
  View,
} from "../../../mod.ts";
import { testServer } from "../../../src/testing/mod.ts";
import type { Figures } from "../measure.ts";

type Player = Client<typeof schema>;

const simulate = { delay: 150, jitter: 30 }, FRAME = 1000 / 60, SETTLING = 3000;
const mean = (values: number[]) => values.reduce((sum, value) => sum + value) / values.length;

/** Plays for a goal as a person does with keys: one of eight ways, chosen five times a second. */
function chase(client: Player): void {
  let stick = { x: 0, y: 0 }, steps = 0;
  client.events.repeat("drive", () => {
    if (steps++ % 12 > 0) return stick;
    const { x, y } = botStick(carOf(client.model, client.id), client.model.get("ball"), steps);
    const way = Math.round(Math.atan2(y, x) * 4 / Math.PI) * Math.PI / 4;
    return stick = { x: Math.round(Math.cos(way)), y: Math.round(Math.sin(way)) };
  });
}

/** The ms from the last frame that draws a gap between car and ball to the first that moves the ball. */
async function touch(seed: number): Promise<number> {
  const room = createMatch();
  for (const car of carsOf(room.model).slice(1)) room.model.destroy(car.id);
  await using game = await testServer(room, { seed });
  const client = await game.connect({ schema, actions, simulate });
  room.model.set("match", "kickoff", 0);
  const view = new View({
    create: () => ({ x: 0, y: 0 }),
    setters: new PropertySetter<Vec2, typeof schema>().add("pos", Object.assign),
    interpolate: { keys: ["pos"] },
  });
  client.model.addListener(view);
  let stick = { x: 0, y: 0 }, apart = NaN;
  client.events.repeat("drive", () => stick);
  for (let frame = 0; frame < 600; frame++) {
    await game.advance(FRAME);
    view.update();
    if (frame * FRAME < SETTLING) continue;
    stick = { x: 1, y: 0 };
    const ball = view.get("ball")!.x;
    if (ball !== 0) return (frame - apart) * FRAME;
    if (ball - view.get("car-0")!.x > BALL + CAR.x) apart = frame;
  }
  throw new Error("The ball never moved");
}

/** Plays with the bots, and counts for the first player, in a second of play: a ball at rest is never wrong. */
async function play(seed: number, players: number, seconds: number) {
  let replayed = 0, corrected = 0, shown = { number: NaN, x: 0, y: 0 };
  // A correction is what the player sees: a replay leaves the ball elsewhere at the step that is shown.
  const run = (context: StepContext<typeof schema>) => {
    step.run(context);
    const { number, phase, model } = context, { x, y } = model.get("ball")!.get("pos")!;
    if (phase === "replay" && number !== shown.number) return;
    if (phase === "replay" && Math.hypot(x - shown.x, y - shown.y) > 0.01) corrected++;
    shown = { number, x, y };
  };
  const counting = defineActions(schema, {
    drive: {
      ...inputs.drive,
      run(stick, context) {
        if (context.phase === "replay") replayed++;
        return inputs.drive!.run(stick, context);
      },
    },
  }, { version: "1", step: { ...step, run } });
  const room = createMatch();
  await using game = await testServer(room, { seed });
  const client = await game.connect({ schema, actions: counting, simulate });
  chase(client);
  for (let i = 1; i < players; i++) chase(await game.connect({ schema, actions, simulate }));
  await game.advance(SETTLING);
  replayed = corrected = 0;
  let played = 0;
  room.on("tick", (elapsed) => {
    const { x, y } = room.model.get("ball")!.get("vel")!;
    if (Math.hypot(x, y) > 1 && !room.model.get("match")!.get("kickoff")) played += elapsed;
  });
  await game.advance(seconds * 1000);
  return { replayed: replayed / played, corrected: corrected / played };
}

export async function physics(quick: boolean): Promise<Figures> {
  const seconds = quick ? 2 : 20, touches = [], alone = [], rivals = [];
  for (let seed = 1; seed <= (quick ? 1 : 3); seed++) {
    touches.push(await touch(seed));
    alone.push((await play(seed, 1, seconds)).replayed);
    rivals.push((await play(seed, 2, seconds)).corrected);
  }
  return {
    "soccer-touch": { ours: Math.max(...touches) },
    "soccer-replays": { ours: mean(alone) },
    "soccer-corrections": { ours: mean(rivals) },
  };
}
