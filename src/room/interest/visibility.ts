// The zones that one member sees: those that it watches, those near its objects, and those in its area.
import type { Tags } from "../../schema/tags.ts";
import type { DeltaEncoder } from "../channels/delta_encoder.ts";
import { Receiver } from "../channels/receiver.ts";
import type { LaggingZones } from "../narrow/lagging_zones.ts";
import type { Rate } from "../narrow/rates.ts";
import { type Area, type CellRange, isWithin } from "./area.ts";
import { cellNamed, NearbyZones } from "./nearby_zones.ts";

const NO_ZONES: ReadonlySet<string> = new Set();

/** An area, and what the grid makes of it. */
export interface WatchedArea {
  readonly area: Area;
  readonly range: CellRange;
  /** The cells in that range that hold objects. A new area has its forerunner's until the tick ends. */
  readonly zones: Set<string>;
}

/** Without an `owner` it is a point of view that belongs to no member. */
export class Visibility extends Receiver {
  /** The zones that the room's `interest` adds. */
  readonly nearby: NearbyZones = new NearbyZones((zone) => {
    if (!this.#watching.has(zone) && !this.#covers(zone)) this.flip(zone);
  });
  /** Whether a tick has looked at all that the member owns. Later ones follow the changes. */
  surveyed = false;
  /** The zones that it sees with a rate. It `watches` only those that are live. */
  lagging: LaggingZones | undefined;
  #watching: ReadonlySet<string>;
  #watchedArea: WatchedArea | undefined;

  constructor(
    owner: number | undefined,
    encoder: DeltaEncoder,
    watching: Iterable<string>,
    tags: Tags,
  ) {
    super(encoder, owner, tags);
    this.#watching = new Set(watching);
  }

  /** The zones given to `member.watch`. */
  get watching(): ReadonlySet<string> {
    return this.#watching;
  }

  get watchedArea(): WatchedArea | undefined {
    return this.#watchedArea;
  }

  /** Replaces `watching`. Returns whether that was a change. */
  watch(zones: ReadonlySet<string>): boolean {
    const before = this.#watching;
    this.#watching = zones;
    return this.#flipDifference(before, zones, this.#watchedArea?.zones ?? NO_ZONES);
  }

  watchArea(watched: WatchedArea | undefined): void {
    const before = this.#watchedArea?.zones ?? NO_ZONES;
    this.#watchedArea = watched;
    this.#flipDifference(before, watched?.zones ?? NO_ZONES, this.#watching);
  }

  /** A cell in its area has come to hold objects, or has ceased to. */
  cover(zone: string, occupied: boolean): void {
    const { zones } = this.#watchedArea!;
    if (zones.has(zone) === occupied) return;
    zones[occupied ? "add" : "delete"](zone);
    if (!this.nearby.has(zone) && !this.#watching.has(zone)) this.flip(zone);
  }

  /** Flips the zones that are in only one of two sets, unless it sees them anyway. */
  #flipDifference(
    before: ReadonlySet<string>,
    after: ReadonlySet<string>,
    anyway: ReadonlySet<string>,
  ): boolean {
    if (before === after) return false;
    let differs = false;
    for (const [some, others] of [[before, after], [after, before]]) {
      for (const zone of some) {
        if (others.has(zone)) continue;
        differs = true;
        if (!this.nearby.has(zone) && !anyway.has(zone)) this.flip(zone);
      }
    }
    return differs;
  }

  #covers(zone: string): boolean {
    return this.#watchedArea !== undefined && this.#watchedArea.zones.has(zone);
  }

  protected watched(): string[] {
    return [...this.#watching, ...this.nearby.zones(), ...this.#watchedArea?.zones ?? []];
  }

  watches(zone: string): boolean {
    return this.nearby.has(zone) || this.#watching.has(zone) || this.#covers(zone);
  }

  /** That of a zone that lags. */
  rateOf(zone: string): Rate | undefined {
    const { lagging } = this;
    return lagging === undefined || this.watches(zone) ? undefined : lagging.rateOf(zone);
  }

  protected override lags(zone: string): boolean {
    return this.rateOf(zone) !== undefined;
  }

  /** It goes by its area's range, since the cells are those of the last tick. */
  protected override looksAt(zone: string): boolean {
    if (this.nearby.has(zone) || this.#watching.has(zone)) return true;
    if (this.lagging?.rateOf(zone) !== undefined) return true;
    const cell = this.#watchedArea && cellNamed(zone);
    return cell !== undefined && isWithin(this.#watchedArea!.range, cell);
  }
}
