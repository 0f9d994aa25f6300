// What a member could see over the last ticks: the present, with the recent changes undone.
import type { Entry } from "../../model/entry.ts";
import type { Visibility } from "../interest/visibility.ts";
import type { Clearance } from "../sight/clearance.ts";
import type { Place } from "./past_objects.ts";
import type { Sample, Trail } from "./trail.ts";

type Sight = Pick<Visibility, "watches" | "flipped" | "formerClearance">;
type Property = Pick<Entry, "key" | "codec">;

interface SightChange extends Sample {
  /** The zones that came into sight or went out of it. */
  readonly flipped: ReadonlySet<string>;
  /** What its tags let it see until this tick. */
  readonly before: Clearance;
  /** Whether the member was sent the present, to which no motion leads. */
  readonly snapshot: boolean;
}

export class PastSight {
  readonly #id: number;
  readonly #visibility: Sight;
  /** Oldest first. */
  readonly #changes: SightChange[] = [];

  constructor(id: number, visibility: Sight) {
    this.#id = id;
    this.#visibility = visibility;
  }

  /** Records the tick that is ending. */
  changed(tick: number, snapshot: boolean): void {
    const { flipped, formerClearance: before } = this.#visibility;
    this.#changes.push({ tick, flipped: new Set(flipped), before, snapshot });
  }

  expire(tick: number): void {
    while (this.#changes[0]?.tick <= tick) this.#changes.shift();
  }

  /**
   * The tick since which the member had a property without a break, as of `tick`, looking no
   * further back than `oldest`. `undefined` if it did not have it then.
   */
  since(
    places: Trail<Place>,
    property: Property,
    tick: number,
    oldest: number,
  ): number | undefined {
    if (!this.#sees(places.at(tick), property, tick)) return undefined;
    const turns = [...places.samples, ...this.#changes]
      .filter((turn) => turn.tick > oldest && turn.tick <= tick)
      .sort((a, b) => b.tick - a.tick);
    // Ticks' times are whole ms.
    const opening = turns.find((turn) =>
      ("snapshot" in turn && turn.snapshot) ||
      !this.#sees(places.at(turn.tick - 1), property, turn.tick - 1)
    );
    return opening?.tick ?? -Infinity;
  }

  #sees(place: Place | undefined, { key, codec }: Property, tick: number): boolean {
    if (place === undefined) return false;
    const { owner, zone, labels } = place;
    if (owner === this.#id) return true;
    const clearance = this.#changes.find((change) => change.tick > tick)?.before ??
      this.#visibility.formerClearance;
    if (!clearance.admits(labels) || !clearance.reads(labels, key, codec)) return false;
    if (zone === undefined) return true;
    // What has flipped since the last tick is not known to the client yet.
    let watched = this.#visibility.watches(zone) !== this.#visibility.flipped.has(zone);
    for (const change of this.#changes) {
      if (change.tick > tick && change.flipped.has(zone)) watched = !watched;
    }
    return watched;
  }
}
