// What a room knows of its values beyond what they are: when members moved them, and which it forced.
import { type Entry, sameHeld } from "../../model/entry.ts";
import type { Handle } from "../../model/handle.ts";
import type { Table } from "../../model/table.ts";
import type { Moment } from "../../wire/time.ts";
import type { Environment } from "../environment.ts";
import type { MemberState } from "../members/member_state.ts";
import type { CarriedForces } from "../storage/types.ts";
import { restoreForces, takeForces } from "./carried_forces.ts";
import { type ByProperty, note } from "./by_property.ts";
import { type Force, LastForces } from "./last_forces.ts";

/** A value that a member's message moved, and when it counts as moved. */
export interface Move {
  entry: Entry;
  time: number;
  member: number;
}

/** Members who force wait while the ticks' times are more than this many ms ahead of the clock. */
const MOST_LEAD = 4;
/** But no longer than this after their last force, since the lead may be the server's own doing. */
const LONGEST_WAIT = 250;

/** Whether a view could interpolate it. */
function canMove({ codec, held }: Entry): boolean {
  if (held === undefined || held === null) return false;
  return codec.lanes !== undefined || typeof held === "number" ||
    typeof (held as { x?: unknown }).x === "number";
}

/**
 * All times are on the clock of `tick` frames, as are a moment's `tick` and `shown`.
 *
 * While the publisher calls `committing`, `tickTime` is the time of the tick that is ending,
 * `timeOf` gives the time at which views show a value that changed in it, and `forced` has the
 * properties to which they jump. A force of an equal value is there too, though its column is clean.
 */
export class Motion {
  /** A whole number. It never goes back, and a tick with a force is later than the one before. */
  tickTime = 0;
  /** What members moved in this tick: by key, of which there are few, and then by object. */
  readonly moves: Map<string, Map<Handle, Move>> = new Map();
  /** What was forced in this tick. */
  readonly forced: ByProperty<Force> = new Map();
  readonly lastForces: LastForces = new LastForces();
  /** When the last message of each member that led to a force was taken up. */
  readonly #forcedAt = new WeakMap<MemberState, number>();
  /** Set while it has forces from earlier openings of the room. */
  shifts: CarriedForces["shifts"] | undefined;
  readonly #env: Pick<Environment, "dateAt">;
  readonly #table: Pick<Table, "handles" | "rules" | "byId">;
  #mover: MemberState | undefined;
  #action: Force["action"];
  /** When the message in hand counts as sent. It is worked out when first needed. */
  #moveTime: number | undefined;

  constructor(env: Pick<Environment, "dateAt">, table: Pick<Table, "handles" | "rules" | "byId">) {
    this.#table = table;
    this.#env = env;
  }

  /** Says whose message is in hand from now on, if anyone's. */
  attribute(member: MemberState | undefined): void {
    this.#mover = member;
    this.#moveTime = undefined;
  }

  /** Hears of a change that went through the editor's `put`. */
  written(object: Handle, entry: Entry): void {
    if (this.#mover === undefined || !canMove(entry)) return;
    const member = this.#mover.id, time = this.#moveTime ??= this.#timeOfMessage(this.#mover);
    let moves = this.moves.get(entry.key);
    if (moves === undefined) this.moves.set(entry.key, moves = new Map());
    const move = moves.get(object);
    if (move === undefined) return void moves.set(object, { entry, time, member });
    move.entry = entry;
    move.time = time;
    move.member = member;
  }

  #timeOfMessage({ latency, inbox, rateLimits: { begunAt } }: MemberState): number {
    const date = this.#env.dateAt(begunAt);
    return begunAt - latency.lateness(inbox.timeOfMessage(date), date);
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

  /** Hears of a `force`. */
  force(object: Handle, key: string): void {
    const force: Force = { time: Infinity, action: this.#action };
    note(this.forced, object, key, force);
    this.lastForces.add(object, key, force);
    if (this.#mover !== undefined) this.#forcedAt.set(this.#mover, this.#mover.rateLimits.begunAt);
  }

  /**
   * How long a member's next message has to wait, in ms. Each tick with a force uses up a ms, so more
   * than a thousand of them a second would drive the ticks' times ever further ahead.
   */
  wait(member: MemberState, now: number): number {
    const excess = this.tickTime - now - MOST_LEAD;
    if (excess <= 0) return 0;
    const left = (this.#forcedAt.get(member) ?? -Infinity) + LONGEST_WAIT - now;
    return Math.max(0, Math.min(excess, left));
  }

  /** Whether a property has a force that a member had neither been sent nor predicted by then. */
  forcedAfter({ id }: MemberState, object: Handle, key: string, moment: Moment): boolean {
    return this.lastForces.of(object, key).some(({ time, action }) =>
      time > moment.tick && !(action?.member === id && moment.foreseen?.includes(action.number))
    );
  }

  /** When views show the present value of a property that changed in the tick that is ending. */
  timeOf(
    object: Handle,
    key: string,
    move: Move | undefined = this.moves.get(key)?.get(object),
  ): number {
    if (move === undefined || !object.alive || this.forced.get(object)?.has(key)) {
      return this.tickTime;
    }
    // The server may have written over it since.
    const stands = sameHeld(move.entry.codec, move.entry.held, object.held(key));
    return stands ? Math.round(move.time) : this.tickTime;
  }

  /** Starts to end the tick, at about `time`. `placed` has the slots of all that died in it. */
  endTick(time: number, placed: Iterable<number>): void {
    const { forced, lastForces } = this, { handles, rules } = this.#table;
    this.tickTime = Math.max(Math.round(time), this.tickTime + (forced.size > 0 ? 1 : 0));
    if (lastForces.all.size === 0) return;
    for (const [object, keys] of forced) {
      for (const key of keys.keys()) {
        for (const force of lastForces.of(object, key)) {
          force.time = Math.min(force.time, this.tickTime);
        }
      }
    }
    for (const slot of placed) if (!handles[slot]!.alive) lastForces.forget(handles[slot]!);
    if (rules.catalog.open) lastForces.sweep();
  }

  /** Forgets the tick. */
  commit(): void {
    if (this.moves.size > 0) this.moves.clear();
    if (this.forced.size > 0) this.forced.clear();
  }

  /** The room opens, with what `carry` gave as it closed. */
  start(carried: CarriedForces | undefined): void {
    this.shifts = carried?.shifts;
    if (carried !== undefined) restoreForces(this.lastForces, carried, this.#table);
  }

  /** What the room's next opening has to know, after the last tick of this `epoch`. */
  carry(epoch: string): CarriedForces | undefined {
    return takeForces(this.lastForces, this.shifts, epoch, this.tickTime);
  }

  /** The room's next server has another clock. */
  stop(): void {
    this.tickTime = 0;
    this.commit();
    this.lastForces.clear();
  }
}
