// One way of sorting objects into channels, each object into at most one. Hot path.
import { grown } from "../../base/arrays.ts";
import type { Column } from "../../model/columns/column.ts";
import { Channel, type Feed } from "./channel.ts";
import { Picks } from "./picks.ts";

export class ChannelGroup<Key> {
  /** Whether its channels carry a key to all their receivers. */
  readonly carries: (column: Column) => boolean;
  /** The channels in which something happened since the last tick. */
  readonly touched: Channel[] = [];
  readonly picks: Picks = new Picks();
  /** How many objects are in its channels. */
  size = 0;
  readonly #numberOf: (id: number) => number;
  /** By partition and key. */
  readonly #byKey = new Map<unknown, Map<unknown, Channel>>();
  readonly #byId: (Channel | undefined)[] = [undefined];
  readonly #freeIds: number[] = [];
  /** By slot: its channel's id, or 0. */
  #channelIds: Int32Array = new Int32Array(0);
  /** By slot: its index in that channel, inverted during the tick in which it enters. */
  #indices: Int32Array = new Int32Array(0);
  readonly #dead: number[] = [];

  constructor(carries: (column: Column) => boolean, numberOf: (id: number) => number) {
    this.carries = carries;
    this.#numberOf = numberOf;
  }

  /** How many channels it has. */
  get count(): number {
    return this.#byId.length - 1 - this.#freeIds.length;
  }

  /** The channel for a key. It lasts while it has objects or watchers. */
  channel(key: Key, partition?: unknown): Channel {
    let byKey = this.#byKey.get(partition);
    if (byKey === undefined) this.#byKey.set(partition, byKey = new Map());
    let channel = byKey.get(key);
    if (channel === undefined) {
      const id = this.#freeIds.pop() ?? this.#byId.length;
      byKey.set(
        key,
        this.#byId[id] = channel = new Channel(id, this.#numberOf(id), key, partition),
      );
    }
    return channel;
  }

  /** The channel for a key, if there is one. */
  find(key: Key, partition?: unknown): Channel | undefined {
    return this.#byKey.get(partition)?.get(key);
  }

  channelsOf(partition: unknown): Iterable<Channel> {
    return this.#byKey.get(partition)?.values() ?? [];
  }

  unwatch(feed: Feed): void {
    feed.channel.unwatch(feed);
    this.#dropIfUnused(feed.channel);
  }

  #dropIfUnused(channel: Channel): void {
    if (channel.watched || channel.size > 0 || channel.touched) return;
    const byKey = this.#byKey.get(channel.partition)!;
    byKey.delete(channel.key);
    if (byKey.size === 0) this.#byKey.delete(channel.partition);
    this.#byId[channel.id] = undefined;
    this.#freeIds.push(channel.id);
  }

  /** The channel that a slot is in. */
  channelOf(slot: number): Channel | undefined {
    return slot < this.#channelIds.length ? this.#byId[this.#channelIds[slot]] : undefined;
  }

  /** A slot's index in its channel. Only right after a commit. */
  indexOf(slot: number): number {
    return this.#indices[slot];
  }

  /** Takes a slot out of its channel and puts it, as a newcomer, into `target`. Once a tick. */
  move(slot: number, target: Channel | undefined): void {
    const current = this.channelOf(slot);
    if (current !== undefined) {
      this.#touch(current).leave(this.#indices[slot]);
      this.#channelIds[slot] = 0;
      this.size--;
    }
    if (target === undefined) return;
    this.#channelIds = grown(this.#channelIds, slot + 1);
    this.#indices = grown(this.#indices, slot + 1);
    this.#channelIds[slot] = target.id;
    this.#indices[slot] = ~this.#touch(target).enter(slot);
    this.size++;
  }

  /** Takes a dead object out, but only after its last values. */
  bury(slot: number): void {
    const channel = this.channelOf(slot);
    if (channel === undefined) return;
    const index = this.#indices[slot];
    this.#touch(channel).leave(index < 0 ? ~index : index);
    this.#dead.push(slot);
  }

  readonly #touch = (channel: Channel): Channel => {
    if (!channel.touched) this.touched.push(channel);
    channel.touched = true;
    return channel;
  };

  /** Deals a column's dirty slots out to the watched channels that had them before this tick. */
  deal(column: Column): void {
    this.picks.deal(column, this.#channelIds, this.#indices, this.#byId, this.#touch);
  }

  /** Forgets every channel. Nobody may be watching one. */
  clear(): void {
    this.picks.commit();
    this.#byKey.clear();
    this.#byId.length = 1;
    this.#channelIds.fill(0);
    this.size =
      this.touched.length =
      this.#freeIds.length =
      this.#dead.length =
        0;
  }

  /** Forgets the tick. */
  commit(): void {
    this.picks.commit();
    for (let slot; (slot = this.#dead.pop()) !== undefined; this.size--) this.#channelIds[slot] = 0;
    for (let channel; (channel = this.touched.pop());) {
      if (channel.shuffled) {
        for (const index of channel.entering) this.#indices[channel.slots[index]] = index;
      }
      channel.commit();
      this.#dropIfUnused(channel);
    }
  }
}
