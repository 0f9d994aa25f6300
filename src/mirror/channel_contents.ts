// Which channels hold which slots. Within a tick an object may be in none or in two, as it passes
// from one to another: only what holds it when the tick ends counts. Hot path.
import { grown } from "../base/arrays.ts";
import { protocolError } from "../base/errors.ts";
import { SHARED_HIGHEST } from "../base/limits.ts";
import type { Table } from "../model/table.ts";
import { PRIVATE_CHANNEL } from "../wire/state/state.ts";
import type { Channels } from "../wire/state/state_reader.ts";

/** The most indices in all channels together. */
const MOST_INDICES = 8 * SHARED_HIGHEST.objects;
const MOST_CHANNELS = 2 ** 20;
const NONE = new Int32Array(0);
/** How many indices the array may have for each one in use. */
const THINNEST = 32;

/** Gives the slot of the object with an id and stamp, making one if need be. */
type Locate = (
  id: string,
  stamp: number,
  owner: number | undefined,
  zone: string | undefined,
  isPublic: boolean,
) => number;

export class ChannelContents implements Channels {
  /** The slots that lost a hold in this tick, or that only the private channel may hold. */
  readonly loosened: Set<number> = new Set();
  /** Whether the tick that is being read began with a `reset`. */
  wasReset = false;
  readonly #table: Table;
  readonly #locate: Locate;
  readonly #channels = new Map<number, ChannelSlots>();
  #indexCount = 0;
  /** By slot: the count of public holds, then of private ones. */
  #holds: Int32Array = new Int32Array(0);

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
    const slots = this.#channels.get(channel);
    if (slots === undefined) return;
    slots.forEach((slot) => this.#release(channel, slot));
    this.#indexCount -= slots.span;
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
    let slots = this.#channels.get(channel);
    if (slots === undefined) this.#channels.set(channel, slots = new ChannelSlots());
    if (slots.get(index) >= 0) {
      throw protocolError("An object is added at an index that is in use");
    }
    const isPublic = channel !== PRIVATE_CHANNEL;
    const slot = this.#locate(id, stamp, owner, zone, isPublic);
    if (slot * 2 + 2 > this.#holds.length) this.#holds = grown(this.#holds, slot * 4 + 2);
    // Whole values follow, and what they leave out is unset.
    const known = this.#holds[slot * 2] > 0 || this.loosened.has(slot);
    if (known) this.#table.clear(slot, !isPublic ? "private" : this.wasReset ? "all" : "public");
    if (!isPublic) this.loosened.add(slot);
    this.#holds[isPublic ? slot * 2 : slot * 2 + 1]++;
    const { span } = slots;
    slots.add(index, slot);
    this.#indexCount += slots.span - span;
    if (this.#indexCount > MOST_INDICES || this.#channels.size > MOST_CHANNELS) {
      throw protocolError("The server uses more channels or indices than any room can have");
    }
  }

  remove(channel: number, index: number): void {
    const slots = this.#channels.get(channel);
    const slot = slots?.get(index) ?? -1;
    if (slot < 0) throw noSuchIndex();
    this.#release(channel, slot);
    slots!.remove(index);
  }

  #release(channel: number, slot: number): void {
    this.#holds[channel === PRIVATE_CHANNEL ? slot * 2 + 1 : slot * 2]--;
    this.loosened.add(slot);
  }

  toSlots(channel: number, indices: Int32Array, count: number): void {
    if (!this.#channels.get(channel)?.toSlots(indices, count)) throw noSuchIndex();
  }
}

function noSuchIndex(): Error {
  return protocolError("A frame names an object that the mirror does not have");
}

/**
 * The slot at each index of one channel. Indices far beyond the rest are kept in a Map, so that a
 * server cannot make a few bytes cost much memory or time.
 */
class ChannelSlots {
  /** By index: the slot plus one, or 0. */
  #near: Int32Array = NONE;
  #far: Map<number, number> | undefined;
  #count = 0;

  /** The length of the array. */
  get span(): number {
    return this.#near.length;
  }

  /** The slot at an index, or -1. */
  get(index: number): number {
    const near = this.#near;
    return index < near.length && near[index] > 0 ? near[index] - 1 : this.#far?.get(index) ?? -1;
  }

  /** Fills an empty index. */
  add(index: number, slot: number): void {
    this.#count++;
    if (index >= this.#near.length) {
      if (index >= this.#count * THINNEST) return void (this.#far ??= new Map()).set(index, slot);
      this.#near = grown(this.#near, 2 * index + 1);
    }
    this.#near[index] = slot + 1;
  }

  /** Empties a filled index. */
  remove(index: number): void {
    this.#count--;
    if (!this.#far?.delete(index)) this.#near[index] = 0;
  }

  forEach(visit: (slot: number) => void): void {
    const near = this.#near;
    for (let index = 0; index < near.length; index++) if (near[index] > 0) visit(near[index] - 1);
    this.#far?.forEach((slot) => visit(slot));
  }

  /** Replaces each of `count` indices by its slot. Returns false if one is empty. */
  toSlots(indices: Int32Array, count: number): boolean {
    const near = this.#near;
    for (let i = 0; i < count; i++) {
      const index = indices[i];
      const slot = index < near.length && near[index] > 0 ? near[index] - 1 : this.get(index);
      if (slot < 0) return false;
      indices[i] = slot;
    }
    return true;
  }
}
