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
  objects(): Iterable<Handle>;
}

export function laggingSight(
  visibility: Visibility,
  zones: ChannelGroup<string | undefined>,
  { handles }: Pick<Table, "handles">,
): LaggingSight {
  function channelsOf(partition: unknown): Channel[] {
    const { lagging } = visibility;
    if (lagging === undefined) return [];
    const channels = lagging.area === undefined
      ? [...lagging.named.keys()].flatMap((zone) => zones.find(zone, partition) ?? [])
      : [...zones.channelsOf(partition)];
    return channels.filter(({ key, size }) =>
      key !== undefined && size > 0 && visibility.rateOf(key as string)
    );
  }
  return {
    rateOfZone: (zone) => visibility.rateOf(zone),
    rateOf(object) {
      const { zone, owner } = object;
      if (zone === undefined || owner === visibility.owner) return undefined;
      return visibility.clearance.admits(object) ? visibility.rateOf(zone) : undefined;
    },
    *objects() {
      for (const partition of visibility.clearance.partitions) {
        for (const channel of channelsOf(partition)) {
          for (const index of channel.indices()) yield handles[channel.slots[index]]!;
        }
      }
    },
  };
}
