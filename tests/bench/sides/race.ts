import { interleave } from "../measure.ts";
import type { World } from "../world.ts";
import { type MakeSide, type Tick, timed } from "./side.ts";
import { variety } from "./variety.ts";

/** Has the sides follow one world, in which `moving` objects move in each round. */
export async function race(
  world: World,
  moving: number,
  rounds: number,
  makers: readonly MakeSide[],
): Promise<Tick[][]> {
  const tickOthers = await variety();
  const sides = await Promise.all(makers.map((make) => timed(world, make)));
  const samples = await interleave(rounds, sides.map((side) => side.tick), async () => {
    await tickOthers();
    world.advance(moving);
  });
  for (const side of sides) side.check();
  return samples;
}
