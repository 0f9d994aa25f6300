// Hot path.
import { grown } from "../base/arrays.ts";
import { protocolError } from "../base/errors.ts";
import { HIGHEST_LIMITS } from "../base/limits.ts";
import type { Table } from "../model/table.ts";
import { PRIVATE_CHANNEL } from "../wire/state.ts";
import type { Holdings } from "../wire/state_reader.ts";

/** The most indices in all channels together, so that a server cannot make a few bytes cost much. */
const MOST_INDICES = 4 * HIGHEST_LIMITS.objects;
const MOST_CHANNELS = 2 ** 20;
const NONE = new Int32Array(0);

/** Gives the slot of the object with an id and stamp, making one if need be. */
export type Locate = (
  id: string,
  stamp: number,
  owner: number | undefined,
  zone: string | undefined,
  isPublic: boolean,
) => number;

/**
 * Which channels hold which slots. Within a tick an object may be in none or in two, as it passes
 * from one to another: only what holds it when the tick ends counts.
 */
export class ChannelHoldings implements Holdings {
  /** The slots that lost a hold in this tick, or that only the private channel may hold. */
  readonly loosened: Set<number> = new Set();
  /** Whether this tick began with a `reset`. */
  wasReset = false;
  readonly #table: Table;
  readonly #locate: Locate;
  /** By channel and index: the slot plus one, or 0. */
  readonly #channels = new Map<number, Int32Array>();
  #indexCount = 0;
  /** By slot: the count of public holds, then of private ones. */
  #holds: Int32Array = NONE;

  constructor(table: Table, locate: Locate) {
    this.#table = table;
    this.#locate = locate;
  }

  isHeld(slot: number): boolean {
    return this.#holds[slot * 2] > 0;
  }

  isHeldPrivately(slot: number): boolean {
    return this.#holds[slot * 2 + 1] > 0;
  }

  reset(): void {
    this.wasReset = true;
    for (const channel of [...this.#channels.keys()]) this.drop(channel);
  }

  drop(channel: number): void {
    const slots = this.#channels.get(channel) ?? NONE;
    for (const slot of slots) if (slot > 0) this.#release(channel, slot - 1);
    this.#indexCount -= slots.length;
    this.#channels.delete(channel);
  }

  add(
    channel: number,
    index: number,
    id: string,
    stamp: number,
    owner: number | undefined,
    zone: string | undefined,
  ): void {
    let slots = this.#channels.get(channel) ?? NONE;
    if (index >= slots.length) slots = this.#lengthen(channel, slots, index + 1);
    if (slots[index] !== 0) throw protocolError("An object is added at an index that is in use");
    const isPublic = channel !== PRIVATE_CHANNEL;
    const slot = this.#locate(id, stamp, owner, zone, isPublic);
    this.#holds = grown(this.#holds, slot * 2 + 2);
    // Whole values follow, and what they leave out is unset.
    const known = this.#holds[slot * 2] > 0 || this.loosened.has(slot);
    if (known) this.#table.clear(slot, !isPublic ? "private" : this.wasReset ? "all" : "public");
    if (!isPublic) this.loosened.add(slot);
    this.#holds[isPublic ? slot * 2 : slot * 2 + 1]++;
    slots[index] = slot + 1;
  }

  #lengthen(channel: number, slots: Int32Array, length: number): Int32Array {
    if (
      this.#indexCount + length - slots.length > MOST_INDICES || this.#channels.size > MOST_CHANNELS
    ) {
      throw protocolError("The server uses more channels or indices than any room can have");
    }
    const longer = grown(slots, length);
    this.#indexCount += longer.length - slots.length;
    this.#channels.set(channel, longer);
    return longer;
  }

  remove(channel: number, index: number): void {
    const slots = this.#channels.get(channel) ?? NONE;
    if (!(slots[index] > 0)) throw noSuchIndex();
    this.#release(channel, slots[index] - 1);
    slots[index] = 0;
  }

  #release(channel: number, slot: number): void {
    this.#holds[channel === PRIVATE_CHANNEL ? slot * 2 + 1 : slot * 2]--;
    this.loosened.add(slot);
  }

  toSlots(channel: number, indices: Int32Array, count: number): void {
    const slots = this.#channels.get(channel) ?? NONE;
    if (indices[count - 1] >= slots.length) throw noSuchIndex();
    for (let i = 0; i < count; i++) {
      if ((indices[i] = slots[indices[i]] - 1) < 0) throw noSuchIndex();
    }
  }
}

function noSuchIndex(): Error {
  return protocolError("A frame names an object that the mirror does not have");
}
