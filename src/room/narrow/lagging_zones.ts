// The zones that one member watches with a rate. It never changes: other rates get another.
import { type Area, type CellRange, isWithin } from "../interest/area.ts";
import { cellNamed } from "../interest/nearby_zones.ts";
import { faster, type Rate } from "./rates.ts";

interface LaggingArea {
  readonly area: Area;
  readonly range: CellRange;
  readonly rate: Rate;
}

export class LaggingZones {
  readonly named: ReadonlyMap<string, Rate>;
  readonly area: LaggingArea | undefined;

  private constructor(named: ReadonlyMap<string, Rate>, area: LaggingArea | undefined) {
    this.named = named;
    this.area = area;
  }

  /** `undefined` if nothing lags. */
  static of(
    named: ReadonlyMap<string, Rate> = new Map(),
    area?: LaggingArea,
  ): LaggingZones | undefined {
    return named.size > 0 || area !== undefined ? new LaggingZones(named, area) : undefined;
  }

  /** It does not know whether the zone is also watched live. */
  rateOf(zone: string): Rate | undefined {
    const named = this.named.get(zone), { area } = this;
    if (area === undefined) return named;
    const cell = cellNamed(zone);
    return cell !== undefined && isWithin(area.range, cell) ? faster(area.rate, named) : named;
  }
}
