// Works out, as a tick ends, which zones each member has gained or lost.
import type { DirectEditor } from "../../model/editor.ts";
import type { Table } from "../../model/table.ts";
import { equalHeld } from "../../schema/values/held.ts";
import type { DeltaEncoder } from "../channels/delta_encoder.ts";
import type { MemberState } from "../members/member_state.ts";
import type { Roster } from "../members/roster.ts";
import type { Costs } from "../costs.ts";
import { LaggingZones } from "../narrow/lagging_zones.ts";
import type { Rate } from "../narrow/rates.ts";
import type { StoredMember } from "../storage/types.ts";
import { type Area, isWithin, OccupiedCells } from "./area.ts";
import type { Grid } from "./grid.ts";
import { isCellName, type OwnedCell } from "./nearby_zones.ts";

/** A zone takes about 1 kB, so those that one tick adds take at most an eighth of `serverBytes`. */
const SERVER_BYTES_PER_ZONE = 8000;
/** And there are at most this many, which take some tens of ms. */
const MOST_NEW_ZONES = 4096;

interface Parts {
  readonly table: Pick<Table, "rules" | "byId" | "handles">;
  readonly editor: DirectEditor;
  readonly grid: Grid | undefined;
  readonly roster: Roster;
  readonly encoder: DeltaEncoder;
  readonly costs: Pick<Costs, "time">;
}

export class ZoneTracker {
  /** The members that may see other zones than at the last tick. */
  readonly looking: Set<MemberState> = new Set();
  readonly #parts: Parts;
  /** How many more zones members may gain in this tick. The server counts its memory after it. */
  #allowance = 0;
  /** The members that watch an area, and the cells, which are only counted while there are any. */
  readonly #withAreas = new Set<MemberState>();
  #occupied: OccupiedCells | undefined;
  /** Those whose area is new. Its cells are found as the tick ends, however often it was replaced. */
  readonly #newAreas = new Set<MemberState>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Replaces the zones that a member watches. Returns whether that was a change. */
  watch(
    member: MemberState,
    zones: ReadonlySet<string>,
    rates: ReadonlyMap<string, Rate>,
  ): boolean {
    const { grid, table: { rules } } = this.#parts;
    for (const zone of [...zones, ...rates.keys()]) {
      if (grid === undefined || !isCellName(zone)) rules.checkZone(zone);
    }
    return !member.gone && this.#watch(member, zones, rates);
  }

  #watch(
    { visibility }: MemberState,
    zones: ReadonlySet<string>,
    rates: ReadonlyMap<string, Rate>,
  ): boolean {
    const { named, area } = visibility.lagging ?? {};
    const same = equalHeld([...named?.values() ?? []], [...rates.values()]);
    if (!same) visibility.lagging = LaggingZones.of(rates, area);
    return visibility.watch(zones) || !same;
  }

  /** Replaces the area that a member watches. Returns whether that was a change. */
  watchArea(member: MemberState, area: Area | undefined, rate: Rate | undefined): boolean {
    const { grid } = this.#parts, { visibility } = member;
    if (grid === undefined && area !== undefined) {
      throw new TypeError("Cannot watch an area in a room without a grid: give it an interest");
    }
    if (member.gone) return false;
    const lagging = area && rate && { area, rate, range: grid!.rangeOf(area) };
    const same = equalHeld(lagging, visibility.lagging?.area);
    if (!same) visibility.lagging = LaggingZones.of(visibility.lagging?.named, lagging);
    return this.#watchLiveArea(member, lagging ? undefined : area) || !same;
  }

  #watchLiveArea(member: MemberState, area: Area | undefined): boolean {
    const { grid, table } = this.#parts, { visibility } = member;
    if (equalHeld(area, visibility.watchedArea?.area)) return false;
    if (area === undefined) {
      this.#withAreas.delete(member);
      this.#newAreas.delete(member);
      visibility.watchArea(undefined);
    } else {
      const zones = visibility.watchedArea?.zones ?? new Set<string>();
      this.#occupied ??= new OccupiedCells(table.byId.values());
      this.#withAreas.add(member);
      this.#newAreas.add(member);
      visibility.watchArea({ area, range: grid!.rangeOf(area), zones });
    }
    return true;
  }

  /** Gives a restored member its rates, and its area unless the room has lost its grid since. */
  restore(member: MemberState, { watching, area, rates = [] }: StoredMember): void {
    const named = new Map<string, Rate>();
    for (const rate of rates) if (rate.zone !== undefined) named.set(rate.zone, rate);
    this.#watch(member, new Set(watching.filter((zone) => !named.has(zone))), named);
    if (this.#parts.grid === undefined) return;
    this.watchArea(member, area, rates.find(({ zone }) => zone === undefined));
  }

  #followAreas(occupied: OccupiedCells): void {
    const { editor, table, costs } = this.#parts, members = this.#withAreas;
    for (const member of members) {
      if (member.gone && members.delete(member)) this.#newAreas.delete(member);
    }
    if (members.size === 0) return this.#occupied = undefined;
    for (const cell of occupied.update(editor.moved, table.handles)) {
      for (const member of members) {
        if (!isWithin(member.visibility.watchedArea!.range, cell)) continue;
        member.visibility.cover(cell.zone, occupied.has(cell.zone));
        this.looking.add(member);
      }
    }
    for (const member of this.#newAreas) {
      const { id, visibility } = member, watched = visibility.watchedArea!;
      costs.time(
        id,
        () => visibility.watchArea({ ...watched, zones: occupied.within(watched.range) }),
      );
      this.looking.add(member);
    }
    this.#newAreas.clear();
  }

  /**
   * Adds to `changed` the members that see other zones now. Returns the slots whose owners have
   * gained or lost sight of their zones.
   */
  update(changed: Set<MemberState>): number[] {
    const { table: { rules }, grid, roster, costs } = this.#parts;
    const cells = grid?.update();
    if (this.#occupied !== undefined) this.#followAreas(this.#occupied);
    for (const id of cells?.keys() ?? []) {
      const member = roster.members.get(id);
      if (member !== undefined) this.looking.add(member);
    }
    const review: number[] = [];
    if (this.looking.size === 0) return review;
    this.#allowance = Math.min(
      MOST_NEW_ZONES,
      (rules.limits.serverBytes ?? Infinity) / SERVER_BYTES_PER_ZONE,
    );
    for (const member of this.looking) {
      costs.time(member.id, () => this.#update(member, cells?.get(member.id), review));
      if (member.visibility.changed) changed.add(member);
      if (!member.visibility.nearby.behind) this.looking.delete(member);
    }
    return review;
  }

  #update({ id, visibility }: MemberState, cells: OwnedCell[] | undefined, review: number[]): void {
    const { grid, editor, encoder } = this.#parts;
    const { nearby, flipped, surveyed, clearance } = visibility;
    if (grid !== undefined) {
      const owned = surveyed ? cells ?? [] : grid.cellsOf(id);
      // Each gets at least one cell, whatever others have taken.
      this.#allowance -= nearby.update(owned, grid.radius, Math.max(this.#allowance, 0));
    }
    if (flipped.size > 0) visibility.changed = true;
    if (surveyed && !visibility.sightChanged) {
      encoder.findOwned(id, editor.ownedBy(id), flipped, clearance.partitions, review);
    } else for (const { slot } of editor.ownedBy(id)) review.push(slot);
    visibility.surveyed = true;
  }
}
