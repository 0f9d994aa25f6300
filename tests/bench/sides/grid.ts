import { grid, type Room } from "../../../mod.ts";
import type { World } from "../world.ts";
import { type Stage, stage } from "./propwire.ts";

/** The side of a cell, which makes the world 20 by 20 cells. */
export const CELL = 50;

/** The 3 by 3 cells around one. */
export function near(column: number, row: number): [column: number, row: number][] {
  return [-1, 0, 1].flatMap((a) => [-1, 0, 1].map((b): [number, number] => [column + a, row + b]));
}

/** Serves a world in a grid. Each member is given one of the objects. */
export async function gridStage(world: World): Promise<Stage> {
  const staged = await stage(world, { interest: grid({ key: "pos", cell: CELL }) });
  staged.room.on("join", ({ id }) => staged.objects[id - 1].owner = id);
  return staged;
}

/** Gives what the mirror of a member of a `gridStage` should hold, until the room next changes. */
export function sightIn(room: Room): (member: number) => Record<string, unknown> {
  const byZone = Map.groupBy(room.model, ({ zone }) => zone);
  const byOwner = Map.groupBy(room.model, ({ owner }) => owner);
  return (member) => {
    const [column, row] = byOwner.get(member)![0].zone!.split(",").map(Number);
    const seen = near(column, row).flatMap((cell) => byZone.get(String(cell)) ?? []);
    return Object.fromEntries(seen.map((object) => [object.id, object.toJSON()]));
  };
}
