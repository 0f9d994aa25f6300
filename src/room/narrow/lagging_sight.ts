// Which objects lag for a member: those that it sees, but is sent in none of its channels.
import type { Handle } from "../../model/handle.ts";
import type { Table } from "../../model/table.ts";
import type { Channel } from "../channels/channel.ts";
import type { ChannelGroup } from "../channels/channel_group.ts";
import type { Visibility } from "../interest/visibility.ts";
import type { Rate } from "./rates.ts";

export interface LaggingSight {
  rateOfZone(zone: string): Rate | undefined;
  /** `undefined` if the object is live, or hidden. */
  rateOf(object: Handle): Rate | undefined;
  /** At least every object that has a rate. */
  objects(): Handle[];
  /** All that it could see in some zones. */
  objectsIn(names: Iterable<string>): Handle[];
}

export function laggingSight(
  visibility: Visibility,
  zones: ChannelGroup<string | undefined>,
  { handles }: Pick<Table, "handles">,
): LaggingSight {
  function named(names: Iterable<string>, partition: unknown): Channel[] {
    const channels: Channel[] = [];
    for (const zone of names) {
      const channel = zones.find(zone, partition);
      if (channel !== undefined) channels.push(channel);
    }
    return channels;
  }
  function channelsOf(partition: unknown): Channel[] {
    const { lagging } = visibility;
    if (lagging === undefined) return [];
    const channels = lagging.area === undefined
      ? named(lagging.named.keys(), partition)
      : [...zones.channelsOf(partition)];
    return channels.filter(({ key, size }) =>
      key !== undefined && size > 0 && visibility.rateOf(key as string)
    );
  }
  function collect(channelsFor: (partition: unknown) => Channel[]): Handle[] {
    const objects: Handle[] = [];
    for (const partition of visibility.clearance.partitions) {
      for (const { slots, span } of channelsFor(partition)) {
        for (let i = 0; i < span; i++) if (slots[i] >= 0) objects.push(handles[slots[i]]!);
      }
    }
    return objects;
  }
  return {
    rateOfZone: (zone) => visibility.rateOf(zone),
    rateOf(object) {
      const { zone, owner } = object;
      if (zone === undefined || owner === visibility.owner) return undefined;
      return visibility.clearance.admits(object) ? visibility.rateOf(zone) : undefined;
    },
    objects: () => collect(channelsOf),
    objectsIn: (names) => collect((partition) => named(names, partition)),
  };
}
