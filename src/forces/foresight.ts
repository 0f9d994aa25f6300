// The forces that a client's unanswered actions are predicted to make. A force denies the writes that
// were made without knowing of it, so a write lists the actions whose forces it has foreseen.
import type { Handle } from "../model/handle.ts";
import { type Effect, type SetEffect, writes } from "../model/overlay/effects.ts";
import { MOST_FORESEEN } from "../wire/time.ts";

/** A write to a property that is no part of an action. */
export interface PlainWrite {
  readonly effect: SetEffect;
  /** The numbers of the actions whose forces it listed. */
  readonly foreseen: readonly number[];
}

export class Foresight {
  /** By the action's number. Most actions force nothing, and are left out. */
  readonly #forces = new Map<number, readonly Effect[]>();

  /** Takes what an action forces in its latest run, or nothing once it is answered. */
  note(number: number, forces: readonly Effect[] = []): void {
    if (forces.length > 0) this.#forces.set(number, forces);
    else this.#forces.delete(number);
  }

  /** The actions that a write to a property lists, if it is made now. */
  listFor(object: Handle, key: string): number[] {
    return this.#forcing(object, key).slice(-MOST_FORESEEN);
  }

  /** Whether the write in the message `number` follows a force that it did not foresee. */
  denies(number: number, { effect: { object, entry }, foreseen }: PlainWrite): boolean {
    return this.#forcing(object, entry.key)
      .some((action) => action < number && !foreseen.includes(action));
  }

  #forcing(object: Handle, key: string): number[] {
    const actions: number[] = [];
    for (const [number, forces] of this.#forces) {
      if (forces.some((force) => writes(force, object, key))) actions.push(number);
    }
    return actions;
  }
}
