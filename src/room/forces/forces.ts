// A room's forces: which were made in this tick, and which writes of members they overrule.
import type { Handle } from "../../model/handle.ts";
import type { Table } from "../../model/table.ts";
import type { Moment } from "../../wire/time.ts";
import type { MemberState } from "../members/member_state.ts";
import type { CarriedForces } from "../storage/types.ts";
import { type ByProperty, note } from "./by_property.ts";
import { restoreForces, takeForces } from "./carried_forces.ts";
import { type Force, LastForces } from "./last_forces.ts";

/** Members who force wait while the ticks' times are more than this many ms ahead of the clock. */
const MOST_LEAD = 4;
/** But no longer than this after their last force, since the lead may be the server's own doing. */
const LONGEST_WAIT = 250;

export class Forces {
  /** What was forced in this tick, even to the value that it had. */
  readonly ofTick: ByProperty<Force> = new Map();
  readonly last: LastForces = new LastForces();
  /** Set while it has forces from earlier openings of the room. */
  shifts: CarriedForces["shifts"] | undefined;
  /** When the last message of each member that led to a force was taken up. */
  readonly #forcedAt = new WeakMap<MemberState, number>();
  readonly #table: Pick<Table, "handles" | "rules" | "byId">;
  #action: Force["action"];
  #tickTime = 0;

  constructor(table: Pick<Table, "handles" | "rules" | "byId">) {
    this.#table = table;
  }

  /** Runs `commit`, whose forces are those of the action in a member's message `number`. */
  asAction({ id, inbox }: MemberState, number: number, commit: () => void): void {
    this.#action = { member: id, number, seen: inbox.moment?.tick ?? Infinity };
    try {
      commit();
    } finally {
      this.#action = undefined;
    }
  }

  /** Hears of a `force`, and of the member whose message led to it, if any. */
  add(object: Handle, key: string, cause: MemberState | undefined): void {
    const force: Force = { time: Infinity, action: this.#action };
    note(this.ofTick, object, key, force);
    this.last.add(object, key, force);
    if (cause !== undefined) this.#forcedAt.set(cause, cause.rateLimits.begunAt);
  }

  /**
   * How long a member's next message has to wait, in ms. Each tick with a force uses up a ms, so more
   * than a thousand of them a second would drive the ticks' times ever further ahead.
   */
  wait(member: MemberState, now: number): number {
    const excess = this.#tickTime - now - MOST_LEAD;
    if (excess <= 0) return 0;
    const left = (this.#forcedAt.get(member) ?? -Infinity) + LONGEST_WAIT - now;
    return Math.max(0, Math.min(excess, left));
  }

  /** Whether a property has a force that a member had neither been sent nor predicted by then. */
  forcedAfter({ id }: MemberState, object: Handle, key: string, moment: Moment): boolean {
    return this.last.of(object, key).some(({ time, action }) =>
      time > moment.tick && !(action?.member === id && moment.foreseen?.includes(action.number))
    );
  }

  /** Gives this tick's forces their time. `placed` has the slots of all that died in it. */
  endTick(tickTime: number, placed: Iterable<number>): void {
    const { ofTick, last } = this, { handles, rules } = this.#table;
    this.#tickTime = tickTime;
    if (last.all.size === 0) return;
    for (const [object, keys] of ofTick) {
      for (const key of keys.keys()) {
        for (const force of last.of(object, key)) force.time = Math.min(force.time, tickTime);
      }
    }
    for (const slot of placed) if (!handles[slot]!.alive) last.forget(handles[slot]!);
    if (rules.catalog.open) last.sweep();
  }

  /** Forgets the tick. */
  commit(): void {
    if (this.ofTick.size > 0) this.ofTick.clear();
  }

  /** The room opens, with what `carry` gave as it closed. */
  start(carried: CarriedForces | undefined): void {
    this.shifts = carried?.shifts;
    if (carried !== undefined) restoreForces(this.last, carried, this.#table);
  }

  /** What the room's next opening has to know, after the last tick of this `epoch`. */
  carry(epoch: string): CarriedForces | undefined {
    return takeForces(this.last, this.shifts, epoch, this.#tickTime);
  }

  stop(): void {
    this.#tickTime = 0;
    this.commit();
    this.last.clear();
  }
}
