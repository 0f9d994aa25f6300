import type { Handle } from "../model/handle.ts";
import { countFrame } from "../wire/downstream.ts";
import type { Channel } from "./channel.ts";
import type { Channels } from "./channels.ts";
import type { Layer } from "./layer.ts";

const NO_ZONES: ReadonlySet<string> = new Set();

export function sameZones(a: ReadonlySet<string>, b: ReadonlySet<string>): boolean {
  if (a.size !== b.size) return false;
  for (const zone of a) if (!b.has(zone)) return false;
  return true;
}

/** What one member may see, and the channels through which its mirror has that. */
export class Sight {
  /** The zones given to `member.watch`. */
  watching: ReadonlySet<string> = NO_ZONES;
  /** The zones that the room's `interest` adds. */
  nearby: ReadonlySet<string> = NO_ZONES;
  /** Whether either has changed since the last tick. */
  changed = false;
  readonly #id: number;
  readonly #channels: Channels;
  #zones: Channel[] = [];
  /** The carried and the private channel, while the member is subscribed. */
  #carried: Channel | undefined;
  #private: Channel | undefined;

  constructor(id: number, channels: Channels) {
    this.#id = id;
    this.#channels = channels;
  }

  watches(zone: string): boolean {
    return this.nearby.has(zone) || this.watching.has(zone);
  }

  sees({ zone, owner }: Handle): boolean {
    return zone === undefined || owner === this.#id || this.watches(zone);
  }

  /** Adds to `parts` what this tick changed in the channels that the member keeps. */
  gatherChanges(parts: Uint8Array[]): void {
    const carried = this.#carried, own = this.#private;
    if (carried === undefined || own === undefined) return;
    if (this.changed) {
      this.#zones = this.#zones.filter((channel) => {
        if (channel.key === undefined || this.watches(channel.key as string)) return true;
        parts.push(countFrame("drop", channel.number));
        this.#channels.zones.unwatch(channel);
        return false;
      });
    }
    for (const { delta } of this.#zones) if (delta !== undefined) parts.push(delta);
    // Most rooms use neither, and looking at them would cost two cache misses for each member.
    const { carried: carriedLayer, privates } = this.#channels;
    if (carriedLayer.touched.length > 0 && carried.delta !== undefined) parts.push(carried.delta);
    if (privates.touched.length > 0 && own.delta !== undefined) parts.push(own.delta);
  }

  /** Subscribes to the channels that the member lacks, and adds what they hold to `parts`. */
  gatherPresents(parts: Uint8Array[]): void {
    const channels = this.#channels;
    const watch = <Key>(layer: Layer<Key>, key: Key): Channel => {
      const channel = layer.watch(key);
      if (channel.size > 0) parts.push(channels.present(layer, channel));
      return channel;
    };
    const had = new Set(this.#zones.map((channel) => channel.key));
    for (const zone of new Set([undefined, ...this.watching, ...this.nearby])) {
      if (!had.has(zone)) this.#zones.push(watch(channels.zones, zone));
    }
    this.#carried ??= watch(channels.carried, this.#id);
    this.#private ??= watch(channels.privates, this.#id);
  }

  unsubscribe(): void {
    if (this.#carried === undefined || this.#private === undefined) return;
    const { zones, carried, privates } = this.#channels;
    for (const channel of this.#zones) zones.unwatch(channel);
    carried.unwatch(this.#carried);
    privates.unwatch(this.#private);
    this.#zones = [];
    this.#carried = this.#private = undefined;
  }
}
