// What a client pays for plain writes, beside the client of a release.
import * as today from "../../../mod.ts";
import { urlIn } from "../../compat/build.ts";
import { unpack, whyAbsent } from "../../compat/history.ts";
import { scratch } from "../../compat/scratch.ts";
import { ROOT } from "../../package/support.ts";
import {
  compare,
  type Figures,
  interleave,
  type Skipped,
  stopwatch,
  turn,
  until,
} from "../measure.ts";
import { checkMirror, type Point, Tally, World } from "../world.ts";

/** Release 0.2. The row stays beside it when later ones come. */
const RELEASE = "087dd64f1539ebc9a7b5ee65bc376c25048b1643";

/** A client that owns the world's objects, with a listener, and a room of the same version. */
async function writer({ defineSchema, Room, serve, t }: typeof today, name: string, world: World) {
  const schema = defineSchema({ properties: { pos: t.vec3({ writable: true }) } });
  const room = new Room({ schema, tickRate: 0, poll: true });
  const server = await serve(room, { port: 0 });
  const polling = setInterval(() => room.poll());
  const client = await server.connect({ schema, poll: true });
  clearInterval(polling);

  async function serverTick(): Promise<void> {
    // A poll takes only what the member's rate limits allow.
    const last = world.size - 1, x = Math.fround(world.pos(last).x);
    await until("the room to take the writes", () => {
      room.poll();
      return room.model.get(world.id(last))!.get("pos")!.x === x;
    });
    room.flush();
    do await turn(); while (client.stats.bytesReceived < room.stats.bytesSent);
  }

  for (let i = 0; i < world.size; i++) {
    room.model.create(world.id(i), { pos: world.pos(i) }, { owner: client.id });
  }
  await serverTick();
  client.poll();
  const objects = Array.from({ length: world.size }, (_, i) => client.model.get(world.id(i))!);
  const tally = new Tally();
  client.model.addListener({
    propertyChanged(_object, _key, value) {
      tally.read((value as Point).x, (value as Point).y, (value as Point).z);
    },
  });
  tally.calls = tally.sum = 0;

  /** Returns the client's time, in ms: to set and send, and then to apply the tick that answers. */
  return async (): Promise<number> => {
    const { bytesSent } = client.stats, writing = stopwatch();
    for (let i = 0; i < objects.length; i++) objects[i].set("pos", world.pos(i));
    // A client sends as soon as the running code yields, and the room is handed the bytes after that.
    await undefined;
    const written = writing();
    if (client.stats.bytesSent - bytesSent < objects.length * 12) {
      throw new Error(`${name}: the writes were not sent within the time that was measured`);
    }
    await turn();
    await serverTick();
    const applying = stopwatch();
    client.poll();
    const applied = applying();
    // A denial would be heard as a second change.
    tally.check(name, world, 1e-4);
    checkMirror(name, client.model.toJSON(), room.model.toJSON());
    return written + applied;
  };
}

export async function writes(quick: boolean): Promise<Figures | Skipped> {
  const absent = await whyAbsent(ROOT, RELEASE);
  if (absent !== undefined) return `release 0.2 cannot be had: ${absent}`;
  using folder = scratch();
  await unpack(ROOT, RELEASE, folder.path);
  const release: typeof today = await import(urlIn(folder.path, "mod.ts"));
  const world = new World(500);
  const sides = [await writer(today, "propwire", world), await writer(release, "0.2", world)];
  const [ours, peer] = await interleave(quick ? 2 : 400, sides, () => world.advance());
  return { "client-writes": compare(ours, peer, (time) => time * 1e3) };
}
