// Encodes the times of moves and forces, once for each channel, for clients with the feature `motion`.
import { Writer } from "../../base/writer.ts";
import type { Column } from "../../model/columns/column.ts";
import type { Handle } from "../../model/handle.ts";
import type { Table } from "../../model/table.ts";
import { FRAME } from "../../wire/frame.ts";
import { type Aged, writeAges } from "../../wire/state/motion.ts";
import type { Channel, ChannelExtras, Extra } from "../channels/channel.ts";
import type { DeltaEncoder } from "../channels/delta_encoder.ts";
import { type ByProperty, note } from "../forces/by_property.ts";
import type { Forces } from "../forces/forces.ts";
import type { Force } from "../forces/last_forces.ts";
import type { MemberState } from "../members/member_state.ts";
import type { Motion } from "./motion.ts";

/** A client may claim any time, and an age has to be a safe integer. */
const EARLIEST = -(2 ** 48);

// Shared by all rooms, since encoding never yields.
const writer = new Writer();

/** The ages of one channel. */
interface Ages {
  readonly forAll: Map<Column, Aged[]>;
  /** Those of properties that have an audience. */
  readonly screened: (Aged & Required<Extra>["about"])[];
}

type Sorted = Map<Channel, Ages>;

function write(extras: ChannelExtras, type: number, sorted: Sorted): void {
  for (const [channel, { forAll, screened }] of sorted) {
    const list = extras.get(channel) ?? [];
    extras.set(channel, list);
    writer.length = 0;
    for (const [column, ages] of forAll) writeAges(writer, type, channel.number, column, ages);
    if (writer.length > 0) list.push({ frames: writer.take() });
    for (const about of screened) {
      writeAges(writer, type, channel.number, about.column, [about]);
      list.push({ frames: writer.take(), about });
    }
  }
}

/** The properties whose last force came after a time. */
function after(time: number, all: ByProperty<readonly Force[]>): ByProperty<readonly Force[]> {
  if (time === -Infinity) return all;
  const later: ByProperty<readonly Force[]> = new Map();
  for (const [object, keys] of all) {
    for (const [key, forces] of keys) {
      if (forces.at(-1)!.time > time) note(later, object, key, forces);
    }
  }
  return later;
}

/** Its methods are for the time between the commit of the channels and that of `Motion` and `Forces`. */
export class MotionEncoder {
  readonly #motion: Motion;
  readonly #forces: Forces;
  readonly #table: Pick<Table, "find">;
  readonly #encoder: Pick<DeltaEncoder, "groups" | "zones">;

  constructor(
    motion: Motion,
    forces: Forces,
    table: Pick<Table, "find">,
    encoder: Pick<DeltaEncoder, "groups" | "zones">,
  ) {
    this.#motion = motion;
    this.#forces = forces;
    this.#table = table;
    this.#encoder = encoder;
  }

  /** What goes with this tick's changes, if anything does. */
  ofTick(): ChannelExtras | undefined {
    const motion = this.#motion;
    if (motion.moves.size + this.#forces.ofTick.size === 0) return undefined;
    const extras: ChannelExtras = new Map();
    const sorted: Sorted = new Map();
    for (const [key, moves] of motion.moves) {
      moves.forEach((move, object) => {
        const time = motion.timeOf(object, key, move);
        if (time !== motion.tickTime) this.#sort(sorted, object, key, time);
      });
    }
    write(extras, FRAME.moved, sorted);
    this.#encode(extras, FRAME.forced, this.#forces.ofTick, ({ time }) => time);
    return extras;
  }

  /** What goes with a catch-up: the forces after the time `since`, which may have overruled its writes. */
  ofCatchUp(since = -Infinity): ChannelExtras {
    const extras: ChannelExtras = new Map();
    const all = after(since, this.#forces.last.all);
    this.#encode(extras, FRAME.forced, all, (forces) => forces.at(-1)!.time);
    return extras;
  }

  /** What marks those forces as another's, in a catch-up without `reset`. `ofOwnForces` amends it. */
  ofOthersForces(since: number): ChannelExtras {
    const extras: ChannelExtras = new Map(), all = after(since, this.#forces.last.all);
    this.#encode(extras, FRAME.ownForce, all, (forces) => forces.at(-1)!.time);
    return extras;
  }

  /** What lets a member tell, in a catch-up, its own actions' forces from those of others. */
  ofOwnForces(member: MemberState, since = -Infinity): ChannelExtras | undefined {
    const own = this.#forces.last.madeBy(member.id);
    if (own === undefined) return undefined;
    const extras: ChannelExtras = new Map();
    this.#encode(extras, FRAME.ownForce, after(since, own), (forces) => {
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
  #sort(sorted: Sorted, object: Handle, key: string, time: number): void {
    const { alive, slot } = object, { groups, zones } = this.#encoder;
    const column = this.#table.find(key), age = this.#motion.tickTime - time;
    if (column === undefined || !alive) return;
    for (const group of groups) {
      const screened = group === zones && column.codec.audience !== undefined;
      const channel = screened || group.carries(column) ? group.channelOf(slot) : undefined;
      if (channel === undefined) continue;
      let ages = sorted.get(channel);
      if (ages === undefined) sorted.set(channel, ages = { forAll: new Map(), screened: [] });
      const aged = { index: group.indexOf(slot), age };
      if (screened) ages.screened.push({ ...aged, object, column });
      else if (!ages.forAll.get(column)?.push(aged)) ages.forAll.set(column, [aged]);
    }
  }
}
