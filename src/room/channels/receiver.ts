// Which channels someone is sent, and when. Every byte of the model leaves through here. Hot path.
import { countFrame } from "../../wire/messages/downstream.ts";
import { dialectOf } from "../../wire/state/state_writer.ts";
import type { Channel, ChannelExtras, Feed } from "./channel.ts";
import type { ChannelGroup } from "./channel_group.ts";
import type { DeltaEncoder } from "./delta_encoder.ts";

/** Asking whether a receiver has a channel costs about as much as looking at this many that it has. */
const LOOKUP_COST = 4;

/**
 * The subscriptions of one stream of ticks. It knows no member and no link: a subclass says which
 * zones it wants, and the caller where the frames go. It is a base class, not a part, since one more
 * object would be one more cache miss for each member and tick.
 *
 * The calls of a tick, in order:
 * 1. After the encoder's `encode`: `gatherDrops` if `changed`, and `gatherChanges`.
 * 2. After its `commit`: `gatherSnapshots` if `changed`; or `subscribe`, if it has no channels.
 * 3. `gatherExtras`, and `commit`.
 */
export abstract class Receiver {
  /** The zones that came into sight or went out of it since the last tick. */
  readonly flipped: Set<string> = new Set();
  /** Whether the tick that is ending has `flipped` zones to see to. */
  changed = false;
  /** The member whose carried and private channels it is sent, if any. */
  protected readonly owner: number | undefined;
  readonly #encoder: DeltaEncoder;
  /** The zones' feeds, and by zone the place of each. Empty only while it is not subscribed. */
  #zones: Feed[] = [];
  readonly #places = new Map<unknown, number>();
  #carried: Feed | undefined;
  #private: Feed | undefined;
  #dialect = 0;

  constructor(encoder: DeltaEncoder, owner: number | undefined) {
    this.#encoder = encoder;
    this.owner = owner;
  }

  abstract watches(zone: string): boolean;

  /** Every zone that it `watches`. One may come twice. */
  protected abstract watched(): Iterable<string>;

  /** Notes that `watches` has changed its answer for a zone. */
  protected flip(zone: string): void {
    if (!this.flipped.delete(zone)) this.flipped.add(zone);
  }

  /** Unsubscribes from the zones that went out of sight, and says so in `parts`. */
  gatherDrops(parts: Uint8Array[]): void {
    const zones = this.#zones, places = this.#places;
    for (const zone of this.flipped) {
      const place = places.get(zone);
      if (place === undefined) continue;
      const feed = zones[place], last = zones.pop()!;
      if (last !== feed) places.set((zones[place] = last).channel.key, place);
      places.delete(zone);
      parts.push(countFrame("drop", feed.channel.number));
      this.#encoder.zones.unwatch(feed);
    }
  }

  /** Adds to `parts` what this tick changed in the channels that it keeps. */
  gatherChanges(parts: Uint8Array[]): void {
    const zones = this.#zones, { zones: { touched }, carried, privates } = this.#encoder;
    if (touched.length * LOOKUP_COST < zones.length) {
      for (const { key } of touched) {
        const place = this.#places.get(key);
        if (place !== undefined) this.#gather(zones[place], parts);
      }
    } else for (const feed of zones) this.#gather(feed, parts);
    // Most rooms use neither, and looking at them would cost two cache misses for each member.
    if (carried.touched.length > 0) this.#gather(this.#carried, parts);
    if (privates.touched.length > 0) this.#gather(this.#private, parts);
  }

  #gather(feed: Feed | undefined, parts: Uint8Array[]): void {
    if (feed?.delta !== undefined) parts.push(feed.delta);
  }

  /** Subscribes to all that it may see, for a link with these features, and adds that to `parts`. */
  subscribe(features: ReadonlySet<string>, parts: Uint8Array[]): void {
    const { carried, privates } = this.#encoder;
    this.#dialect = dialectOf(features);
    for (const zone of [undefined, ...this.watched()]) this.#addZone(zone, parts);
    if (this.owner === undefined) return;
    this.#carried ??= this.#watch(carried, this.owner, parts);
    this.#private ??= this.#watch(privates, this.owner, parts);
  }

  /** Subscribes to the zones that came into sight, and adds what they hold to `parts`. */
  gatherSnapshots(parts: Uint8Array[]): void {
    for (const zone of this.flipped) if (this.watches(zone)) this.#addZone(zone, parts);
  }

  #addZone(zone: string | undefined, parts: Uint8Array[]): void {
    if (this.#places.has(zone)) return;
    this.#places.set(zone, this.#zones.push(this.#watch(this.#encoder.zones, zone, parts)) - 1);
  }

  #watch<Key>(group: ChannelGroup<Key>, key: Key, parts: Uint8Array[]): Feed {
    const feed = group.watch(key, this.#dialect);
    if (feed.channel.size > 0) parts.push(this.#encoder.snapshot(group, feed));
    return feed;
  }

  /** Adds to `parts` the frames that `byChannel` has for the channels that it has. */
  gatherExtras(byChannel: ChannelExtras, parts: Uint8Array[]): void {
    if (byChannel.size <= this.#zones.length) {
      for (const [channel, frames] of byChannel) if (this.#has(channel)) parts.push(frames);
      return;
    }
    for (const feed of [...this.#zones, this.#carried, this.#private]) {
      const frames = feed && byChannel.get(feed.channel);
      if (frames !== undefined) parts.push(frames);
    }
  }

  #has(channel: Channel): boolean {
    return channel === this.#zones[this.#places.get(channel.key) ?? -1]?.channel ||
      channel === this.#carried?.channel || channel === this.#private?.channel;
  }

  /** Forgets the tick. */
  commit(): void {
    if (this.changed) this.flipped.clear();
    this.changed = false;
  }

  unsubscribe(): void {
    const { zones, carried, privates } = this.#encoder;
    for (const feed of this.#zones) zones.unwatch(feed);
    if (this.#carried !== undefined) carried.unwatch(this.#carried);
    if (this.#private !== undefined) privates.unwatch(this.#private);
    this.#zones = [];
    this.#places.clear();
    this.#carried = this.#private = undefined;
  }
}
