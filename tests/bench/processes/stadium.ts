// A server with 1 kB ticks for members or spectators, in a process of its own.
import { cpuTime, memoryInUse, paced } from "../measure.ts";
import { type Stage, stage } from "../sides/propwire.ts";
import { World } from "../world.ts";

const world = new World(83);
let staged: Stage;

/** Returns its URL. With a `delay`, which may be 0, it has spectators. */
export async function open(delay: number | null): Promise<string> {
  staged = await stage(world, delay === null ? {} : { spectators: { delay } });
  return staged.server.url;
}

export const cpu = cpuTime, memory = memoryInUse;

/** Returns the CPU time for each tick. */
export function run(ticks: number): Promise<number> {
  return paced(ticks, () => {
    world.advance();
    staged.move();
    staged.room.flush();
  });
}

export function state(): unknown {
  return staged.room.model.toJSON();
}
