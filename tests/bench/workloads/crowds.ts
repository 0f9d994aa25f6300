// How a server's costs follow the number of its clients.
import { cpuTime, delay, type Figures, interleave, median } from "../measure.ts";
import type * as Crowd from "../processes/crowd.ts";
import { remote } from "../remote.ts";
import { gridStage, sightIn } from "../sides/grid.ts";
import { stage } from "../sides/propwire.ts";
import { variety } from "../sides/variety.ts";
import { checkMirror, World } from "../world.ts";

const TICK_TIME = 1000 / 30;

/**
 * Adds clients to the grid world until a tick takes more CPU time than 30 a second leave for it.
 * Each tick waits for the clients, so that the speed of their process does not matter.
 */
export async function capacity(quick: boolean): Promise<Figures> {
  await variety();
  const world = new World(quick ? 500 : 10_000);
  const [step, most] = quick ? [10, 20] : [1000, 4000];
  const { room, server, move } = await gridStage(world);
  const clock = room.model.create("clock");
  await using crowd = remote<typeof Crowd>("./processes/crowd.ts");
  for (let i = 0; i < 1000; i++) world.advance();
  let count = 0, held = 0, timeHeld = 0;
  const run = async (ticks: number) => {
    const start = cpuTime();
    for (let i = 0; i < ticks; i++) {
      world.advance();
      move();
      clock.set("hp", ++count % 256);
      room.flush();
      await crowd.call("reach", clock.id, count % 256);
    }
    return (cpuTime() - start) / ticks;
  };
  while (held < most) {
    await crowd.call("join", server.url, step);
    await run(quick ? 1 : 8);
    const time = await run(quick ? 2 : 40);
    for (const id of [1, held + step]) {
      await crowd.call("check", id, { ...sightIn(room)(id), clock: clock.toJSON() });
    }
    if (time > TICK_TIME) {
      held += step * (TICK_TIME - timeHeld) / (time - timeHeld);
      break;
    }
    [held, timeHeld] = [held + step, time];
  }
  return { capacity: { ours: Math.floor(held / 10) * 10 } };
}

/** Clients join at once. Each adds an object, so mirrors of one size have shared a snapshot. */
export async function rush(quick: boolean): Promise<Figures> {
  // The clients share one process, and could miss a usual heartbeat while the others decode.
  const { room, server } = await stage(new World(quick ? 500 : 10_000), {}, { heartbeat: 20_000 });
  const clients = quick ? 20 : 500;
  room.on("join", ({ id }) => room.model.create(`player-${id}`));
  await using crowd = remote<typeof Crowd>("./processes/crowd.ts");
  await crowd.call("join", server.url, clients, clients, { poll: true });
  const snapshots = await crowd.call("sizes");
  for (const id of [1, clients]) await crowd.call("check", id, room.model.toJSON());
  return { "growth-joins": { ours: snapshots, peer: clients } };
}

/** The bytes that each member is sent for a tick, in a large and a small room where one moves. */
export async function roster(quick: boolean): Promise<Figures> {
  const heartbeat = quick ? 400 : 2000;
  const measures = [];
  for (const members of quick ? [50, 5] : [1000, 100]) {
    const world = new World(1);
    const { room, server, move } = await stage(world, { tickRate: 30 }, { heartbeat });
    const clients = await Promise.all(
      Array.from({ length: members }, () => server.connect({ timeout: 60_000 })),
    );
    room.on("tick", () => {
      world.advance();
      move();
    });
    measures.push(async () => {
      const before = room.stats;
      await delay(heartbeat);
      const { bytesSent, ticks } = room.stats;
      await clients[0].sync();
      checkMirror("propwire", clients[0].model.toJSON(), room.model.toJSON());
      return (bytesSent - before.bytesSent) / (ticks - before.ticks) / members;
    });
  }
  const [large, small] = await Promise.all(measures.map((measure) => interleave(1, [measure])));
  return { "growth-roster": { ours: median(large[0]), peer: median(small[0]) } };
}
