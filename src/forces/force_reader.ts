// Reads the frames that say how long before their tick values were forced or moved. Views draw by
// that, and a force denies the writes that a client has under way.
import type { Handle } from "../model/handle.ts";
import type { Table } from "../model/table.ts";
import { FRAME, typeOf } from "../wire/frame.ts";
import { readAges } from "../wire/state/motion.ts";
import type { Channels } from "../wire/state/state_reader.ts";

/** A force that the mirror had not seen. */
export interface Force {
  readonly object: Handle;
  readonly key: string;
  /** False if it is known that not only this client's own actions forced the property. */
  readonly mayBeOwn: boolean;
}

type Aged = [object: Handle, key: string, age: number];

export class ForceReader {
  readonly #table: Table;
  readonly #channels: Pick<Channels, "toSlots">;
  #moved: Aged[] = [];
  #forced: Aged[] = [];
  /**
   * A catch-up tells only of each property's last force. This has the age of the last force by anyone
   * else, by slot and key. After a `reset` it has only those whose last was this client's own.
   */
  readonly #othersAges = new Map<string, number>();
  #unseen: Force[] = [];
  #lastMoved: Aged[] = [];

  constructor(table: Table, channels: Pick<Channels, "toSlots">) {
    this.#table = table;
    this.#channels = channels;
  }

  /** Returns false for a frame of any other kind. */
  read(frame: Uint8Array): boolean {
    const type = typeOf(frame), table = this.#table;
    if (type !== FRAME.moved && type !== FRAME.forced && type !== FRAME.ownForce) return false;
    const list = type === FRAME.moved ? this.#moved : this.#forced;
    readAges(frame, table, this.#channels, (slot, key, age) => {
      if (type === FRAME.ownForce) this.#othersAges.set(`${slot} ${key}`, age);
      else list.push([table.handles[slot]!, key, age]);
    });
    return true;
  }

  /** Ends a tick that came `elapsed` ms after the last. A force of that age or more was seen then. */
  endTick(elapsed: number, wasReset: boolean): void {
    for (const [object, key, age] of this.#forced) {
      if (age >= elapsed) continue;
      const othersAge = this.#othersAges.get(`${object.slot} ${key}`);
      const mayBeOwn = othersAge === undefined ? !wasReset : othersAge >= elapsed;
      this.#unseen.push({ object, key, mayBeOwn });
    }
    // An age counts back from its own tick, so of several ticks only the last one's are of use.
    this.#lastMoved = this.#moved;
    this.#moved = [];
    this.#forced = [];
    if (this.#othersAges.size > 0) this.#othersAges.clear();
  }

  /** Marks on the timeline what was moved or forced since the last call, and returns the forces. */
  take(): Force[] {
    const timeline = this.#table.timeline!, forces = this.#unseen;
    this.#unseen = [];
    for (const [object, key, age] of this.#lastMoved) timeline.mark(object, key, age);
    for (const { object, key } of forces) timeline.mark(object, key, "forced");
    return forces;
  }
}
