// What one member may see: the zones that it watches, those near its objects, and its own objects.
import type { Handle } from "../../model/handle.ts";
import type { DeltaEncoder } from "../channels/delta_encoder.ts";
import { Receiver } from "../channels/receiver.ts";
import { NearbyZones } from "./nearby_zones.ts";

export class Visibility extends Receiver {
  /** The zones that the room's `interest` adds. */
  readonly nearby: NearbyZones = new NearbyZones((zone) => {
    if (!this.#watching.has(zone)) this.flip(zone);
  });
  /** Whether a tick has looked at all that the member owns. Later ones follow the changes. */
  surveyed = false;
  #watching: ReadonlySet<string>;

  constructor(id: number, encoder: DeltaEncoder, watching: Iterable<string>) {
    super(encoder, id);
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
        if (!this.nearby.has(zone)) this.flip(zone);
      }
    }
    this.#watching = zones;
    return differs;
  }

  protected watched(): string[] {
    return [...this.#watching, ...this.nearby.zones()];
  }

  watches(zone: string): boolean {
    return this.nearby.has(zone) || this.#watching.has(zone);
  }

  sees({ zone, owner }: Handle): boolean {
    return zone === undefined || owner === this.owner || this.watches(zone);
  }
}
