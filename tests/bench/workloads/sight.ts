// What it costs to keep objects, properties and names from members.
import { defineSchema, grid, type RoomOptions, type Schema, t } from "../../../mod.ts";
import { compare, type Figures, interleave, stopwatch, turn } from "../measure.ts";
import { CELL, sightIn } from "../sides/grid.ts";
import { FLOATS, stage } from "../sides/propwire.ts";
import { variety } from "../sides/variety.ts";
import { checkMirror, World } from "../world.ts";

const PARTITIONS = 10;

const labelsOf = (index: number) => ({
  company: `company-${index % PARTITIONS}`,
  team: Math.floor(index / PARTITIONS) % 2 ? "red" : "blue",
});

/** The grid's world, in which every object has labels, and a `boost` that may have an audience. */
async function crowd(world: World, count: number, screened: boolean) {
  const boost = t.int({ audience: screened ? "team" : undefined });
  const schema: Schema = defineSchema({
    properties: { ...FLOATS.properties, company: t.string(), team: t.enum(["red", "blue"]), boost },
  });
  const interest = grid({ key: "pos", cell: CELL });
  const options: RoomOptions = { schema, interest, partition: screened ? "company" : undefined };
  const { room, server, objects, move } = await stage(world, options);
  objects.forEach((object, index) => {
    for (const [key, value] of Object.entries({ ...labelsOf(index), boost: 0 })) {
      object.set(key, value);
    }
  });
  room.on("join", (member) => {
    objects[member.id - 1].owner = member.id;
    member.tags = labelsOf(member.id - 1);
  });
  const clients = await Promise.all(
    Array.from({ length: count }, () => server.connect({ poll: true, timeout: 60_000 })),
  );
  const poll = () => clients.forEach((client) => client.poll());
  let ticks = 0;
  return {
    /** Moves all objects, and changes the boost of one in `every`. Returns the server's time. */
    async tick(every: number): Promise<number> {
      poll();
      const ticking = stopwatch();
      // The server reads the receipts for what the clients have just applied.
      await undefined;
      move();
      ticks++;
      for (let i = ticks % every; i < objects.length; i += every) {
        objects[i].set("boost", ticks % 100);
      }
      room.flush();
      const time = ticking();
      await turn();
      return time;
    },
    check(): void {
      poll();
      const seenBy = sightIn(room);
      for (const { id, model } of clients) {
        const { company, team } = labelsOf(id - 1);
        const near = seenBy(id) as Record<string, Record<string, unknown>>;
        for (const [name, props] of screened ? Object.entries(near) : []) {
          if (props.company !== company) delete near[name];
          else if (props.team !== team) delete props.boost;
        }
        checkMirror("propwire", model.toJSON(), near);
      }
    },
  };
}

export async function partitions(quick: boolean): Promise<Figures> {
  const world = new World(quick ? 1000 : 10_000), count = quick ? 20 : 500;
  const tickOthers = await variety();
  const crowds = [await crowd(world, count, true), await crowd(world, count, false)];
  // In a new world no object is about to leave its cell. After a while, a few do in each tick.
  for (let i = 0; i < 1000; i++) world.advance();
  const figures: Figures = {};
  // Eleven has no factor in common with the labels, so each tick reaches all partitions and teams.
  for (const [row, every] of [["partitions", 11], ["partitions-busy", 1]] as const) {
    const sides = crowds.map(({ tick }) => () => tick(every));
    const [ours, peer] = await interleave(quick ? 4 : 60, sides, async () => {
      await tickOthers();
      world.advance();
    });
    for (const { check } of crowds) check();
    figures[row] = compare(ours, peer, (time) => time);
  }
  return figures;
}

/** All the bytes that a server sends while named clients join one after another. */
async function bytesOfJoining(count: number, roster: boolean): Promise<number> {
  const { room, server } = await stage(new World(1), { roster }, {
    heartbeat: 600_000,
    timeout: 6e6,
  });
  const clients = [];
  for (let i = 0; i < count; i++) {
    clients.push(await server.connect({ name: `viewer-${String(i).padStart(4, "0")}` }));
  }
  room.flush();
  await clients[0].sync();
  checkMirror("propwire", clients[0].roster.size, roster ? count : 1);
  const { bytesSent } = room.stats;
  await server.close();
  return bytesSent;
}

export async function strangers(quick: boolean): Promise<Figures> {
  const count = quick ? 50 : 1000;
  const [many, few] = [await bytesOfJoining(count, false), await bytesOfJoining(count / 10, false)];
  return {
    "strangers": { ours: many / 1000, peer: await bytesOfJoining(count, true) / 1000 },
    "strangers-growth": { ours: many / count, peer: few / (count / 10) },
  };
}
