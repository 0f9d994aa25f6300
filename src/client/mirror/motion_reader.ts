// Takes in what a tick says of moves and forces, for views and for the writes that a force overrules.
import type { Handle } from "../../model/handle.ts";
import type { Table } from "../../model/table.ts";
import { FRAME, typeOf } from "../../wire/frame.ts";
import { readAges } from "../../wire/state/motion.ts";
import type { Channels } from "../../wire/state/state_reader.ts";

export class MotionReader {
  readonly #table: Table;
  readonly #channels: Pick<Channels, "toSlots">;
  #forces: [object: Handle, key: string, age: number, slot: number][] = [];
  /** From a catch-up, by slot and key: for this client's own last forces, the age of any other's. */
  readonly #own = new Map<string, number>();
  /** The time of the tick before the one in hand. */
  #lastTick = 0;

  constructor(table: Table, channels: Pick<Channels, "toSlots">) {
    this.#table = table;
    this.#channels = channels;
  }

  /** Returns false for a frame that is not one of motion. */
  read(frame: Uint8Array): boolean {
    const type = typeOf(frame), table = this.#table, timeline = table.timeline!;
    if (type !== FRAME.moved && type !== FRAME.forced && type !== FRAME.ownForce) return false;
    this.#lastTick = timeline.time;
    readAges(frame, table, this.#channels, (slot, key, age) => {
      const object = table.handles[slot]!;
      if (type === FRAME.forced) this.#forces.push([object, key, age, slot]);
      else if (type === FRAME.ownForce) this.#own.set(`${slot} ${key}`, age);
      else timeline.mark(object, key, age);
    });
    return true;
  }

  /**
   * Calls `each` for the forces that this client had not seen, and says whether its own actions may
   * have made them all. The tick's time must be known.
   */
  takeForces(
    catchUp: boolean,
    each: (object: Handle, key: string, mayBeOwn: boolean) => void,
  ): void {
    if (this.#forces.length === 0) return;
    const timeline = this.#table.timeline!;
    const seen = (age: number) => timeline.time - age <= this.#lastTick;
    // An object that is still hidden does not know its slot.
    for (const [object, key, age, slot] of this.#forces.splice(0)) {
      if (seen(age)) continue;
      timeline.mark(object, key, "forced");
      each(object, key, !catchUp || seen(this.#own.get(`${slot} ${key}`) ?? age));
    }
    this.#own.clear();
  }
}
