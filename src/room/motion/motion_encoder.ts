// Encodes the times of moves and forces, once for each channel, for clients with the feature `motion`.
import { Writer } from "../../base/writer.ts";
import type { Column } from "../../model/columns/column.ts";
import type { Handle } from "../../model/handle.ts";
import type { Table } from "../../model/table.ts";
import { FRAME } from "../../wire/frame.ts";
import { type Aged, writeAges } from "../../wire/motion.ts";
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
    this.#encode(extras, FRAME.moved, motion.moves, (object, key) => motion.timeOf(object, key));
    this.#encode(extras, FRAME.forced, motion.forced, (_, __, { time }) => time);
    return extras;
  }

  /** What goes with a catch-up: every force, since its client may have writes that one overruled. */
  ofCatchUp(): ChannelExtras {
    const extras = new ChannelExtras(understands);
    const { all } = this.#motion.lastForces;
    this.#encode(extras, FRAME.forced, all, (_, __, forces) => forces.at(-1)!.time);
    return extras;
  }

  /** What lets a member tell, in a catch-up, its own actions' forces from those of others. */
  ofOwnForces(member: MemberState): ChannelExtras | undefined {
    const own = this.#motion.lastForces.madeBy(member.id);
    if (own === undefined) return undefined;
    const extras = new ChannelExtras(understands);
    this.#encode(extras, FRAME.ownForce, own, (_, __, forces) => {
      const others = forces.findLast(({ action }) => action?.member !== member.id);
      // What it had seen lies before 0 if the action is from an earlier opening of the room.
      return others?.time ?? Math.min(0, Math.max(forces.at(-1)!.action!.seen, EARLIEST));
    });
    return extras;
  }

  /** A property is left out if `timeOf` gives it no time. */
  #encode<T>(
    extras: ChannelExtras,
    type: number,
    properties: ByProperty<T>,
    timeOf: (object: Handle, key: string, value: T) => number | undefined,
  ): void {
    const sorted = new Map<Channel, Map<Column, Aged[]>>();
    for (const [object, keys] of properties) {
      for (const [key, value] of object.alive ? keys : []) {
        const column = this.#table.find(key), time = timeOf(object, key, value);
        if (column === undefined || time === undefined) continue;
        const age = this.#motion.tickTime - time;
        if (age === 0 && type === FRAME.moved) continue;
        for (const group of this.#groups) {
          const channel = group.channelOf(object.slot);
          if (channel === undefined || group.private !== column.codec.private) continue;
          let columns = sorted.get(channel);
          if (columns === undefined) sorted.set(channel, columns = new Map());
          if (!columns.has(column)) columns.set(column, []);
          columns.get(column)!.push({ index: group.indexOf(object.slot), age });
        }
      }
    }
    for (const [channel, columns] of sorted) {
      writer.length = 0;
      for (const [column, ages] of columns) writeAges(writer, type, channel.number, column, ages);
      extras.add(channel, writer.take());
    }
  }
}
