// What a member may see, and its subscriptions. A tick visits only the zones that came or went.
import type { Handle } from "../../model/handle.ts";
import { countFrame } from "../../wire/messages/downstream.ts";
import { dialectOf } from "../../wire/state/state_writer.ts";
import type { Channel } from "../channels/channel.ts";
import type { DeltaEncoder } from "../channels/delta_encoder.ts";
import type { ChannelGroup } from "../channels/channel_group.ts";
import { NearbyZones } from "./nearby_zones.ts";

/** Asking whether a member has a channel costs about as much as looking at this many that it has. */
const LOOKUP_COST = 4;

/** What one member may see, and the channels through which its mirror has that. */
export class Visibility {
  /** The zones that the room's `interest` adds. */
  readonly nearby: NearbyZones = new NearbyZones((zone) => {
    if (!this.#watching.has(zone)) this.#flip(zone);
  });
  /** The zones that came into sight or went out of it since the last tick. */
  readonly flipped: Set<string> = new Set();
  /** Whether the tick that is ending has `flipped` zones to see to. */
  changed = false;
  /** Whether a tick has looked at all that the member owns. Later ones follow the changes. */
  surveyed = false;
  readonly #id: number;
  readonly #encoder: DeltaEncoder;
  #watching: ReadonlySet<string>;
  /** The zones' channels while the member is subscribed, and by zone the place of each. */
  #zones: Channel[] = [];
  readonly #places = new Map<unknown, number>();
  /** The carried and the private channel, while the member is subscribed. */
  #carried: Channel | undefined;
  #private: Channel | undefined;
  /** That of the link for which the member was subscribed. */
  #dialect = 0;

  constructor(id: number, encoder: DeltaEncoder, watching: Iterable<string>) {
    this.#id = id;
    this.#encoder = encoder;
    this.#watching = new Set(watching);
  }

  /** The zones given to `member.watch`. */
  get watching(): ReadonlySet<string> {
    return this.#watching;
  }

  /** Replaces `watching`. Returns whether that was a change. */
  watch(zones: ReadonlySet<string>): boolean {
    const before = this.#watching;
    let differs = false;
    for (const [some, others] of [[before, zones], [zones, before]]) {
      for (const zone of some) {
        if (others.has(zone)) continue;
        differs = true;
        if (!this.nearby.has(zone)) this.#flip(zone);
      }
    }
    this.#watching = zones;
    return differs;
  }

  #flip(zone: string): void {
    if (!this.flipped.delete(zone)) this.flipped.add(zone);
  }

  watches(zone: string): boolean {
    return this.nearby.has(zone) || this.#watching.has(zone);
  }

  sees({ zone, owner }: Handle): boolean {
    return zone === undefined || owner === this.#id || this.watches(zone);
  }

  /** Unsubscribes from the zones that went out of sight, and says so in `parts`. */
  gatherDrops(parts: Uint8Array[]): void {
    const zones = this.#zones, places = this.#places;
    for (const zone of this.flipped) {
      const place = places.get(zone);
      if (place === undefined) continue;
      const channel = zones[place], last = zones.pop()!;
      if (last !== channel) places.set((zones[place] = last).key, place);
      places.delete(zone);
      parts.push(countFrame("drop", channel.number));
      this.#encoder.zones.unwatch(channel, this.#dialect);
    }
  }

  /** Adds to `parts` what this tick changed in the channels that the member keeps. */
  gatherChanges(parts: Uint8Array[]): void {
    const carried = this.#carried, own = this.#private;
    if (carried === undefined || own === undefined) return;
    const { zones: { touched }, carried: carriedGroup, privates } = this.#encoder;
    if (touched.length * LOOKUP_COST < this.#zones.length) {
      for (const channel of touched) {
        if (this.#places.has(channel.key)) this.#gather(channel, parts);
      }
    } else for (const channel of this.#zones) this.#gather(channel, parts);
    // Most rooms use neither, and looking at them would cost two cache misses for each member.
    if (carriedGroup.touched.length > 0) this.#gather(carried, parts);
    if (privates.touched.length > 0) this.#gather(own, parts);
  }

  #gather(channel: Channel, parts: Uint8Array[]): void {
    const delta = channel.deltas[this.#dialect];
    if (delta !== undefined) parts.push(delta);
  }

  /** Subscribes a member that has no channels, for a link with these features. */
  subscribe(features: ReadonlySet<string>, parts: Uint8Array[]): void {
    this.#dialect = dialectOf(features);
    this.gatherSnapshots(parts);
  }

  /** Subscribes to the channels that the member lacks, and adds what they hold to `parts`. */
  gatherSnapshots(parts: Uint8Array[]): void {
    const encoder = this.#encoder;
    const watch = <Key>(group: ChannelGroup<Key>, key: Key): Channel => {
      const channel = group.watch(key, this.#dialect);
      if (channel.size > 0) parts.push(encoder.snapshot(group, channel, this.#dialect));
      return channel;
    };
    const wanted = this.#carried === undefined
      ? [undefined, ...this.#watching, ...this.nearby.zones()]
      : [...this.flipped].filter((zone) => this.watches(zone));
    for (const zone of wanted) {
      if (this.#places.has(zone)) continue;
      this.#places.set(zone, this.#zones.push(watch(encoder.zones, zone)) - 1);
    }
    this.#carried ??= watch(encoder.carried, this.#id);
    this.#private ??= watch(encoder.privates, this.#id);
  }

  /** Adds to `parts` the frames that `byChannel` has for the channels that the member has. */
  gatherExtras(byChannel: ReadonlyMap<Channel, Uint8Array>, parts: Uint8Array[]): void {
    if (byChannel.size <= this.#zones.length) {
      for (const [channel, frames] of byChannel) if (this.#has(channel)) parts.push(frames);
      return;
    }
    for (const channel of [...this.#zones, this.#carried, this.#private]) {
      const frames = channel && byChannel.get(channel);
      if (frames !== undefined) parts.push(frames);
    }
  }

  #has(channel: Channel): boolean {
    return channel === this.#carried || channel === this.#private ||
      channel === this.#zones[this.#places.get(channel.key) ?? -1];
  }

  /** Forgets the tick. */
  commit(): void {
    if (this.changed) this.flipped.clear();
    this.changed = false;
  }

  unsubscribe(): void {
    const { zones, carried, privates } = this.#encoder;
    for (const channel of this.#zones) zones.unwatch(channel, this.#dialect);
    if (this.#carried !== undefined) carried.unwatch(this.#carried, this.#dialect);
    if (this.#private !== undefined) privates.unwatch(this.#private, this.#dialect);
    this.#zones = [];
    this.#places.clear();
    this.#carried = this.#private = undefined;
  }
}
