// The recent values, owners and zones of the objects that have a kept key, the lately dead too.
import { pad } from "../../base/arrays.ts";
import { weightOf } from "../../model/weight.ts";
import type { Handle } from "../../model/handle.ts";
import type { Labelled, Screen } from "../sight/screen.ts";
import { type Expiry, type Sample, Trail } from "./trail.ts";

/** About what an object's trails take while they are empty. */
const LIFE_BYTES = 650;

/** One value of a property. */
export interface Past extends Sample {
  /** `undefined` while it was unset. */
  readonly held: unknown;
  /** When a view reaches it. */
  time: number;
  /** Whether it was forced. */
  jumps: boolean;
  /** The member that wrote it, if its client showed it at once. */
  readonly writer: number | undefined;
}

export interface Place extends Sample {
  readonly owner: number | undefined;
  readonly zone: string | undefined;
  readonly labels: Labelled;
}

/** One object, from the tick in which it first had a kept key. */
interface Life {
  readonly born: number;
  died: number;
  readonly places: Trail<Place>;
  /** By the key's place among those kept. */
  readonly values: (Trail<Past> | undefined)[];
}

/** The weight of the value that is `back` places from a trail's end. */
function weightOfLast(trail: Trail<Past> | undefined, back: number): number {
  const held = trail?.samples.at(-back)?.held;
  return typeof held === "number" ? 0 : weightOf(held);
}

export class PastObjects {
  readonly #expiry: Expiry;
  readonly #screen: Pick<Screen, "labelsOf">;
  /** All that had an id, oldest first. */
  readonly #byId = new Map<string, Life[]>();
  readonly #bySlot: (Life | undefined)[] = [];

  constructor(expiry: Expiry, screen: Pick<Screen, "labelsOf">) {
    this.#screen = screen;
    this.#expiry = expiry;
  }

  /** About the memory that the past takes. */
  get bytes(): number {
    return this.#byId.size * LIFE_BYTES + this.#expiry.bytes;
  }

  /** The object that had `id` at `tick`. */
  find(id: string, tick: number): Life | undefined {
    return this.#byId.get(id)?.findLast(({ born, died }) => born <= tick && tick < died);
  }

  /** Records a value of the living `object`. */
  changed(object: Handle, keyIndex: number, past: Past): void {
    const life = this.#bySlot[object.slot] ?? this.#begin(object, past.tick);
    const trail = life.values[keyIndex] ??= new Trail();
    const { last } = trail;
    // As in a view, a value that is no later than the one before takes its place.
    if (last !== undefined && (past.time <= last.time || past.tick === last.tick)) {
      past.time = Math.max(past.time, last.time);
      past.jumps ||= last.jumps;
    }
    if (trail.add(past)) this.#expiry.add(past.tick, trail, weightOfLast(trail, 2));
  }

  #placeOf(object: Handle, tick: number): Place {
    return { tick, owner: object.owner, zone: object.zone, labels: this.#screen.labelsOf(object) };
  }

  #begin(object: Handle, tick: number): Life {
    const { id, slot } = object;
    const life: Life = { born: tick, died: Infinity, places: new Trail(), values: [] };
    life.places.add(this.#placeOf(object, tick));
    const lives = this.#byId.get(id);
    if (lives === undefined) this.#byId.set(id, [life]);
    else lives.push(life);
    pad(this.#bySlot, slot);
    return this.#bySlot[slot] = life;
  }

  /** Records that the object in `slot` died, or has another owner, zone or label. */
  moved(object: Handle, slot: number, tick: number): void {
    const { id, alive } = object, life = this.#bySlot[slot];
    if (life === undefined) return;
    if (alive) {
      if (life.places.add(this.#placeOf(object, tick))) this.#expiry.add(tick, life.places);
      return;
    }
    life.died = tick;
    this.#bySlot[slot] = undefined;
    const weight = life.values.reduce((sum, trail) => sum + weightOfLast(trail, 1), 0);
    this.#expiry.add(tick, { expire: () => this.#forgetOldest(id) }, weight);
  }

  #forgetOldest(id: string): void {
    const lives = this.#byId.get(id)!;
    lives.shift();
    if (lives.length === 0) this.#byId.delete(id);
  }
}
