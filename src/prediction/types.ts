// The public types of actions.
import type { Model } from "../model/model.ts";
import type { EventName, EventValue, Key, Schema, Value } from "../schema/schema.ts";

/** What an action's `run` gets besides the payload. */
export interface ActionContext<S extends Schema = Schema> {
  /** The room's model, or the mirror. */
  readonly model: Model<S>;
  /** The sender's member id. */
  readonly from: number;
  /** `1 / rate`, or 0 without a rate. */
  readonly seconds: number;
  /** Text that is the same on both sides and unique across rooms and restarts, to name new objects. */
  readonly id: string;
  /** The sender's `now` when it acted. It is a claim: judge races and deadlines by `room.now`. */
  readonly time: number;
  /**
   * The number of the step that it runs just before, or 0 without a step. Rooms and clients always
   * give it; a context that a test makes may leave it out.
   */
  readonly number?: number;
  /** `"predict"` is the client's first run, and the one in which to play a sound. */
  readonly phase: "server" | "predict" | "replay";
  /** `member.saw` on the server, and the mirror's value on a client. */
  readonly saw: <K extends Key<S>>(id: string, key: K) => Value<S, K> | undefined;
}

/** An event whose effect both sides can compute. */
export interface Action<S extends Schema = Schema, Payload = unknown> {
  /** How often a member may send it in a second. More is denied. By default there is no limit. */
  readonly rate?: number;
  /** How many ms' worth of its rate a member may bank, beyond one. Default 500. */
  readonly burst?: number;
  /**
   * Changes the model, at once and without `await`. Returning `false` or a reason, or throwing,
   * undoes all that it wrote: on the server that denies the event.
   *
   * On the server it may also set owners and zones, and use `force`. A `relay` callback judges
   * before it; `room.events.on` and relaying follow it. Sending from inside it throws, and a
   * proposal that holds an action is denied. On a client, an object that it creates keeps its
   * handle when the server agrees.
   */
  run(payload: Payload, context: ActionContext<S>): void | boolean | string;
}

/** Actions by the names of their events. */
export type ActionDefinitions<S extends Schema = Schema> = {
  readonly [N in EventName<S>]?: Action<S, EventValue<S, N>>;
};

/** What a step's `run` gets. */
export interface StepContext<S extends Schema = Schema> {
  /** The room's model, or the mirror. */
  readonly model: Model<S>;
  /** `1 / rate`. */
  readonly seconds: number;
  /** `floor(room.now × rate / 1000)` when it is due on the server. */
  readonly number: number;
  /** `"predict"` is a client's first run of this step. */
  readonly phase: "server" | "predict" | "replay";
}

/** What moves a whole world: the server runs it, and each client runs it ahead of the server. */
export interface Step<S extends Schema = Schema> {
  /** How often it runs in a second, from 1 to 1000. */
  readonly rate: number;
  /**
   * Changes the model, at once and without `await`. All that it needs must be in the model, since a
   * client may run it again from any tick. It cannot send. If it throws, what it wrote stays.
   */
  run(context: StepContext<S>): void;
}

/** The third argument of {@linkcode defineActions}. */
export interface ActionsOptions<S extends Schema = Schema> {
  /** Change it with the rules: a client whose actions have another is refused as `schema-mismatch`. */
  readonly version?: string;
  /** Runs at a fixed rate while the room is open. Each action then runs just before a step. */
  readonly step?: Step<S>;
}

/** What a room and its clients both take as `actions`. Made by {@linkcode defineActions}. */
export interface Actions {
  /** The events that are actions. */
  readonly names: readonly string[];
}
