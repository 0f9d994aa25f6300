// deno run --allow-net --allow-read --allow-env examples/three/server.ts [--port 7420]
import { parseArgs } from "node:util";
import { defineSchema, Room, serve, t } from "@propwire/propwire";
import { type Web, web } from "@propwire/propwire/web";
import { Euler, Quaternion } from "npm:three@0.187.0";

const schema = defineSchema({
  properties: {
    shape: t.enum(["box", "knot", "ball"]),
    colour: t.int({ min: 0, max: 0xffffff }),
    pos: t.vec3({ step: 0.001 }),
    turn: t.quat(),
  },
});

/** It has few ticks, to show what interpolation is for. */
export const room: Room<typeof schema> = new Room({ schema, tickRate: 10 });

const shapes = ["box", "knot", "ball"] as const;
const objects = [0xff4d6d, 0xffa94d, 0xffe066, 0x5ef0d0, 0x6f9dff, 0xc58cff]
  .map((colour, i) => room.model.create(`shape-${i}`, { shape: shapes[i % 3], colour }));

let time = 0;
room.on("tick", (seconds) => {
  time += seconds;
  objects.forEach((object, i) => {
    const angle = time / 2 + i * Math.PI / 3;
    object.set("pos", {
      x: 3 * Math.cos(angle),
      y: Math.sin(2 * angle) / 2,
      z: 3 * Math.sin(angle),
    });
    object.set("turn", new Quaternion().setFromEuler(new Euler(time, angle, 0)));
  });
});

/** The page, and three.js out of its npm package, so that no other site is needed. */
export const site: Web = web({
  static: new URL("public/", import.meta.url),
  async fetch(request) {
    const [, file] =
      /^\/three\/(three\.(?:module|core)\.js)$/.exec(new URL(request.url).pathname) ?? [];
    if (!file) return new Response("Not found", { status: 404 });
    const code = await Deno.readFile(new URL(file, import.meta.resolve("npm:three@0.187.0")));
    return new Response(code, { headers: { "content-type": "text/javascript" } });
  },
});

if (import.meta.main) {
  try {
    const { values: flags } = parseArgs({ options: { port: { type: "string", default: "7420" } } });
    const server = await serve(room, { port: Number(flags.port), web: site });
    console.log(`Look at ${server.url.replace("tcp:", "http:")}`);
  } catch (error) {
    console.error(`${(error as Error).message}\nUsage: examples/three/server.ts [--port 7420]`);
    Deno.exit(1);
  }
}
