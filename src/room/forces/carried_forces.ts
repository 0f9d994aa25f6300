// Carries a room's forces through a planned restart, so that they still deny the writes made before.
//
// Each opening has a clock of its own. The times of earlier ones are shifted to lie before its 0.
import type { Table } from "../../model/table.ts";
import type { CarriedForces } from "../storage/types.ts";
import type { Force, LastForces } from "./last_forces.ts";

/** Only the properties that were forced last are carried. */
const MOST_PROPERTIES = 10_000;
/** How many restarts in a row a client may be away for. */
const MOST_EPOCHS = 8;

/** `shifts` are those of the opening `epoch`, which closes after a last tick at `tickTime`. */
export function takeForces(
  lastForces: LastForces,
  shifts: CarriedForces["shifts"] | undefined,
  epoch: string,
  tickTime: number,
): CarriedForces | undefined {
  const end = tickTime + 1;
  const epochs = [...Object.entries(shifts ?? {}), [epoch, 0] as const]
    .map(([epoch, shift]) => [epoch, shift + end] as const)
    .sort((a, b) => a[1] - b[1]).slice(0, MOST_EPOCHS);
  const shifted = ({ time, action }: Force): Force => ({
    time: Math.min(time, end) - end,
    action: action && { ...action, seen: Math.min(action.seen, tickTime) - end },
  });
  const properties = [...lastForces.all]
    .flatMap(([{ id, alive }, keys]) =>
      alive ? [...keys].map(([key, forces]) => ({ id, key, forces: forces.map(shifted) })) : []
    )
    .filter(({ forces }) => forces.at(-1)!.time > -epochs.at(-1)![1])
    .sort((a, b) => b.forces.at(-1)!.time - a.forces.at(-1)!.time)
    .slice(0, MOST_PROPERTIES);
  return properties.length === 0 ? undefined : { shifts: Object.fromEntries(epochs), properties };
}

export function restoreForces(
  lastForces: LastForces,
  { properties }: CarriedForces,
  table: Pick<Table, "byId">,
): void {
  for (const { id, key, forces } of properties) {
    const object = table.byId.get(id);
    if (object !== undefined) { for (const force of forces) lastForces.add(object, key, force); }
  }
}
