// The forces that can still deny a write, kept for as long as their objects live.
import type { Handle } from "../../model/handle.ts";
import { MOST_FORESEEN } from "../../wire/time.ts";
import { type ByProperty, note } from "./by_property.ts";

export interface Force {
  /** That of its tick; `Infinity` until the tick ends. */
  time: number;
  /**
   * The message whose action made it, and the last tick that its sender had seen. Other members are
   * not told, as who did it may be a secret.
   */
  readonly action?: { readonly member: number; readonly number: number; readonly seen: number };
}

/** About what V8 spends on one that is alone on its property. */
const FORCE_BYTES = 380;
/** Up to this many are kept whatever becomes of their keys. */
const ALWAYS_KEPT = 1000;
const NONE: readonly Force[] = [];

export class LastForces {
  /** Each property's last force, after those earlier ones that can still deny a write. */
  readonly all: ByProperty<readonly Force[]> = new Map();
  /** By member, those of `all` whose last force was by its action. */
  readonly #byMember = new Map<number, ByProperty<readonly Force[]>>();
  #count = 0;
  #sweepAbove = ALWAYS_KEPT;

  get bytes(): number {
    return this.#count * FORCE_BYTES;
  }

  of(object: Handle, key: string): readonly Force[] {
    return this.all.get(object)?.get(key) ?? NONE;
  }

  /** The properties whose last force was by a member's action, if there are any. */
  madeBy(member: number): ByProperty<readonly Force[]> | undefined {
    return this.#byMember.get(member);
  }

  add(object: Handle, key: string, force: Force): void {
    const { action } = force, earlier = this.of(object, key);
    // An earlier force matters only to a member that predicted this one, and had not seen that.
    const unseen = earlier.filter((other) =>
      action !== undefined && other.action !== action && other.time > action.seen
    );
    const forces = [...unseen.slice(-MOST_FORESEEN), force];
    this.#uncount(object, key, earlier);
    this.#count += forces.length;
    note(this.all, object, key, forces);
    if (action === undefined) return;
    if (!this.#byMember.has(action.member)) this.#byMember.set(action.member, new Map());
    note(this.#byMember.get(action.member)!, object, key, forces);
  }

  /** Takes a property's forces out of all but `all`. */
  #uncount(object: Handle, key: string, forces: readonly Force[]): void {
    this.#count -= forces.length;
    const member = forces.at(-1)?.action?.member;
    if (member === undefined) return;
    const made = this.#byMember.get(member)!, keys = made.get(object)!;
    keys.delete(key);
    if (keys.size === 0) made.delete(object);
    if (made.size === 0) this.#byMember.delete(member);
  }

  forget(object: Handle): void {
    for (const [key, forces] of this.all.get(object) ?? []) this.#uncount(object, key, forces);
    this.all.delete(object);
  }

  /** Forgets deleted keys, of which there is no end without a schema, if the forces have doubled. */
  sweep(): void {
    if (this.#count <= this.#sweepAbove) return;
    for (const [object, keys] of this.all) {
      for (const [key, forces] of keys) {
        if (object.table.find(key)?.has(object.slot)) continue;
        keys.delete(key);
        this.#uncount(object, key, forces);
      }
      if (keys.size === 0) this.all.delete(object);
    }
    this.#sweepAbove = Math.max(ALWAYS_KEPT, 2 * this.#count);
  }

  clear(): void {
    this.all.clear();
    this.#byMember.clear();
    this.#count = 0;
  }
}
