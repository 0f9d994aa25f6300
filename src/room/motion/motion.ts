// The time of each tick, and when members moved the values that changed in it. Hot path.
import type { Entry } from "../../model/entry.ts";
import type { Handle } from "../../model/handle.ts";
import type { Quat } from "../../schema/type.ts";
import { equalHeld } from "../../schema/values/held.ts";
import type { Environment } from "../environment.ts";
import type { ByProperty } from "../forces/by_property.ts";
import type { MemberState } from "../members/member_state.ts";

/** A value that a member's message moved, and when it counts as moved. */
export interface Move {
  entry: Entry;
  time: number;
  member: number;
}

/** Whether a view could interpolate it. */
function canMove({ codec, held }: Entry): boolean {
  if (held === undefined || held === null) return false;
  return codec.lanes !== undefined || typeof held === "number" ||
    typeof (held as { x?: unknown }).x === "number";
}

/** As `equalHeld`, which takes several times as long over a vector. */
function stands({ codec, held }: Entry, present: unknown): boolean {
  if (codec.lanes === undefined || typeof present !== "object") return equalHeld(held, present);
  const a = held as Quat, b = present as Quat, { width } = codec.lanes;
  return a.x === b.x && a.y === b.y && (width < 3 || a.z === b.z) && (width < 4 || a.w === b.w);
}

/** All times are on the clock of `tick` frames. */
export class Motion {
  /** A whole number. It never goes back, and a tick with a force is later than the one before. */
  tickTime = 0;
  /** What members moved in this tick: by key, of which there are few, and then by object. */
  moves: Map<string, Map<Handle, Move>> = new Map();
  readonly #env: Pick<Environment, "dateAt">;
  readonly #forced: ByProperty<unknown>;
  #mover: MemberState | undefined;
  /** When the message in hand counts as sent. `NaN` until it is first needed. */
  #moveTime = NaN;

  /** `forced` has what was forced in this tick. */
  constructor(env: Pick<Environment, "dateAt">, forced: ByProperty<unknown>) {
    this.#forced = forced;
    this.#env = env;
  }

  get mover(): MemberState | undefined {
    return this.#mover;
  }

  /** Says whose message is in hand from now on, if anyone's. */
  attribute(member: MemberState | undefined): void {
    this.#mover = member;
    this.#moveTime = NaN;
  }

  /** Hears of a change that went through the editor's `put`. */
  written(object: Handle, entry: Entry): void {
    if (this.#mover === undefined || !canMove(entry)) return;
    if (Number.isNaN(this.#moveTime)) this.#moveTime = this.#timeOfMessage(this.#mover);
    const member = this.#mover.id, time = this.#moveTime;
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

  /** When views show the present value of a property that changed in the tick that is ending. */
  timeOf(
    object: Handle,
    key: string,
    move: Move | undefined = this.moves.get(key)?.get(object),
  ): number {
    if (move === undefined || !object.alive || this.#forced.get(object)?.has(key)) {
      return this.tickTime;
    }
    // The server may have written over it since.
    return stands(move.entry, object.held(key)) ? Math.round(move.time) : this.tickTime;
  }

  /** Starts to end the tick, at about `time`. */
  endTick(time: number): void {
    this.tickTime = Math.max(Math.round(time), this.tickTime + (this.#forced.size > 0 ? 1 : 0));
  }

  /** Forgets the tick. */
  commit(): void {
    // In V8 a cleared table points to its successor, so each tick's moves would outlive young collections.
    if (this.moves.size > 0) this.moves = new Map();
  }

  /** The room's next server has another clock. */
  stop(): void {
    this.tickTime = 0;
    this.commit();
  }
}
