// The demo on its own: a server and its clients in one process, drawn in the terminal.
import process from "node:process";
import type { Client } from "../../../client/types.ts";
import { connect } from "../../../connect/connect.ts";
import { Room } from "../../../room/room.ts";
import { defineSchema } from "../../../schema/schema.ts";
import { t } from "../../../schema/t.ts";
import type { Vec2 } from "../../../schema/type.ts";
import { serve } from "../../../server/serve.ts";
import { PropertySetter } from "../../../view/property_setter.ts";
import { View } from "../../../view/view.ts";
import { invocation } from "../../shared/runtime.ts";
import { pause } from "../../shared/signals.ts";
import { counted, linesOf, print, write } from "../../output/terminal.ts";
import { FRAME_RATE, LETTERS, positionOf } from "./letters.ts";

const WIDTH = 60;
const HEIGHT = 13;

const schema = defineSchema({ properties: { glyph: t.string(), pos: t.vec2({ step: 0.01 }) } });

interface Sprite extends Partial<Vec2> {
  glyph?: string;
}

/** The publisher's part: the letters appear one by one, fly a figure of eight, and vanish. */
function publish({ model }: Client<typeof schema>, progress: number, seconds: number): void {
  LETTERS.forEach((glyph, index) => {
    const id = `letter-${index}`;
    const delay = index / 50;
    if (progress < delay || progress > 0.84 + delay / 2) return void model.destroy(id);
    const pos = positionOf(index, seconds);
    if (!model.set(id, "pos", pos)) model.create(id, { glyph, pos });
  });
}

/** The view's part: a sprite for each object, kept up to date by a table of setters. */
function spritesOf({ model }: Client<typeof schema>): Iterable<Sprite> {
  const setters = new PropertySetter<Sprite, typeof schema>()
    .add("glyph", (sprite, glyph) => sprite.glyph = glyph)
    .add("pos", (sprite, pos) => Object.assign(sprite, pos));
  const view = new View({ create: (): Sprite => ({}), setters });
  model.addListener(view);
  return view;
}

function picture(sprites: Sprite[], bytes: number): string[] {
  const rows = Array.from({ length: HEIGHT }, () => Array<string>(WIDTH).fill(" "));
  const cell = (value: number, cells: number) => Math.round((value + 1) / 2 * (cells - 1));
  for (const { glyph = "?", x = 0, y = 0 } of sprites) {
    rows[cell(y, HEIGHT)][cell(x, WIDTH)] = glyph;
  }
  const edge = `+${"-".repeat(WIDTH)}+`;
  const status = `The view has ${counted(sprites.length, "object")}, from ${
    counted(bytes, "byte")
  }`;
  return [edge, ...rows.map((row) => `|${row.join("")}|`), edge, status.padEnd(edge.length)];
}

export async function drawInTerminal(seconds: number, stop: AbortSignal): Promise<void> {
  await using server = await serve(new Room({ schema, writes: "anyone" }), { port: 0 });
  await using publisher = await connect(server.url, { schema });
  await using viewer = await connect(server.url, { schema });
  const sprites = spritesOf(viewer);
  await print(`A publisher moves objects on ${server.url}, and a view draws them.`);
  // A terminal gets each frame over the last. A pipe gets three, one after the other.
  const live = process.stdout.isTTY;
  const start = performance.now();
  const frames = seconds * FRAME_RATE;
  for (let frame = 0; frame < frames && !stop.aborted; frame++) {
    publish(publisher, frame / frames, frame / FRAME_RATE);
    await publisher.sync();
    await viewer.sync();
    const lines = picture([...sprites], viewer.stats.bytesReceived);
    if (live) await write((frame > 0 ? `\x1b[${lines.length}F` : "") + linesOf(lines));
    else if (frame % (frames / 3) === frames / 6) await print(...lines);
    await pause(start + (frame + 1) * 1000 / FRAME_RATE - performance.now());
  }
  await print(`Done. For a server of your own: ${invocation("server")}`);
}
