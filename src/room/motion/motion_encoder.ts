// Encodes the times of moves and forces, once for each channel, for clients with the feature `motion`.
import { Writer } from "../../base/writer.ts";
import type { Column } from "../../model/columns/column.ts";
import type { Handle } from "../../model/handle.ts";
import type { Table } from "../../model/table.ts";
import { FRAME } from "../../wire/frame.ts";
import { type Aged, writeAges } from "../../wire/state/motion.ts";
import type { Channel } from "../channels/channel.ts";
import type { ChannelGroup } from "../channels/channel_group.ts";
import { ChannelExtras } from "../channels/channel_extras.ts";
import type { MemberState } from "../members/member_state.ts";
import type { ByProperty } from "./by_property.ts";
import type { Motion } from "./motion.ts";

/** A client may claim any time, and an age has to be a safe integer. */
const EARLIEST = -(2 ** 48);

const understands = (features: ReadonlySet<string>): boolean => features.has("motion");

// Shared by all rooms, since encoding never yields.
const writer = new Writer();

type Sorted = Map<Channel, Map<Column, Aged[]>>;

function write(extras: ChannelExtras, type: number, sorted: Sorted): void {
  for (const [channel, columns] of sorted) {
    writer.length = 0;
    for (const [column, ages] of columns) writeAges(writer, type, channel.number, column, ages);
    extras.add(channel, writer.take());
  }
}

/** Its methods are for the time between the commit of the channels and that of `motion`. */
export class MotionEncoder {
  readonly #motion: Motion;
  readonly #table: Pick<Table, "find">;
  readonly #groups: readonly ChannelGroup<never>[];

  constructor(motion: Motion, table: Pick<Table, "find">, groups: readonly ChannelGroup<never>[]) {
    this.#motion = motion;
    this.#table = table;
    this.#groups = groups;
  }

  /** What goes with this tick's changes, if anything does. */
  ofTick(): ChannelExtras | undefined {
    const motion = this.#motion;
    if (motion.moves.size + motion.forced.size === 0) return undefined;
    const extras = new ChannelExtras(understands);
    const sorted: Sorted = new Map();
    for (const [key, moves] of motion.moves) {
      moves.forEach((move, object) => {
        const time = motion.timeOf(object, key, move);
        if (time !== motion.tickTime) this.#sort(sorted, object, key, time);
      });
    }
    write(extras, FRAME.moved, sorted);
    this.#encode(extras, FRAME.forced, motion.forced, ({ time }) => time);
    return extras;
  }

  /** What goes with a catch-up: every force, since its client may have writes that one overruled. */
  ofCatchUp(): ChannelExtras {
    const extras = new ChannelExtras(understands);
    const { all } = this.#motion.lastForces;
    this.#encode(extras, FRAME.forced, all, (forces) => forces.at(-1)!.time);
    return extras;
  }

  /** What lets a member tell, in a catch-up, its own actions' forces from those of others. */
  ofOwnForces(member: MemberState): ChannelExtras | undefined {
    const own = this.#motion.lastForces.madeBy(member.id);
    if (own === undefined) return undefined;
    const extras = new ChannelExtras(understands);
    this.#encode(extras, FRAME.ownForce, own, (forces) => {
      const others = forces.findLast(({ action }) => action?.member !== member.id);
      // What it had seen lies before 0 if the action is from an earlier opening of the room.
      return others?.time ?? Math.min(0, Math.max(forces.at(-1)!.action!.seen, EARLIEST));
    });
    return extras;
  }

  #encode<T>(
    extras: ChannelExtras,
    type: number,
    properties: ByProperty<T>,
    timeOf: (value: T) => number,
  ): void {
    if (properties.size === 0) return;
    const sorted: Sorted = new Map();
    for (const [object, keys] of properties) {
      for (const [key, value] of keys) this.#sort(sorted, object, key, timeOf(value));
    }
    write(extras, type, sorted);
  }

  /** Files a property's time under each channel that has the property. */
  #sort(sorted: Sorted, { alive, slot }: Handle, key: string, time: number): void {
    const column = this.#table.find(key), age = this.#motion.tickTime - time;
    if (column === undefined || !alive) return;
    for (const group of this.#groups) {
      const channel = group.carries(column) ? group.channelOf(slot) : undefined;
      if (channel === undefined) continue;
      let columns = sorted.get(channel);
      if (columns === undefined) sorted.set(channel, columns = new Map());
      let ages = columns.get(column);
      if (ages === undefined) columns.set(column, ages = []);
      ages.push({ index: group.indexOf(slot), age });
    }
  }
}
