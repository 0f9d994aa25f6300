// Works out, as a tick ends, which zones each member has gained or lost.
import type { DirectEditor } from "../../model/editor.ts";
import type { Rules } from "../../model/rules.ts";
import type { DeltaEncoder } from "../channels/delta_encoder.ts";
import type { MemberState } from "../members/member_state.ts";
import type { Roster } from "../members/roster.ts";
import type { Costs } from "../costs.ts";
import type { Grid } from "./grid.ts";
import { isCellName, type OwnedCell } from "./nearby_zones.ts";

/** A zone takes about 1 kB, so those that one tick adds take at most an eighth of `serverBytes`. */
const SERVER_BYTES_PER_ZONE = 8000;
/** And there are at most this many, which take some tens of ms. */
const MOST_NEW_ZONES = 16_384;

interface Parts {
  readonly rules: Rules;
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

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Replaces the zones that a member watches. Returns whether that was a change. */
  watch(member: MemberState, zones: ReadonlySet<string>): boolean {
    const { grid, rules } = this.#parts;
    for (const zone of zones) if (grid === undefined || !isCellName(zone)) rules.checkZone(zone);
    return !member.gone && member.visibility.watch(zones);
  }

  /**
   * Adds to `changed` the members that see other zones now. Returns the slots whose owners have
   * gained or lost sight of their zones.
   */
  update(changed: Set<MemberState>): number[] {
    const { rules, grid, roster, costs } = this.#parts;
    const cells = grid?.update();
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
    const { nearby, flipped, surveyed } = visibility;
    if (grid !== undefined) {
      const owned = surveyed ? cells ?? [] : grid.cellsOf(id);
      // Each gets at least one cell, whatever others have taken.
      this.#allowance -= nearby.update(owned, grid.radius, Math.max(this.#allowance, 0));
    }
    if (flipped.size > 0) visibility.changed = true;
    if (surveyed) encoder.findOwned(id, editor.ownedBy(id), flipped, review);
    else for (const { slot } of editor.ownedBy(id)) review.push(slot);
    visibility.surveyed = true;
  }
}
