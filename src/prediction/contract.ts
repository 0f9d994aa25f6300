// What rooms and clients know of prediction. They reach its code only through an `Actions` object, so
// that a bundle without `defineActions` holds none of it.
import type { Report } from "../base/handlers.ts";
import type { Rule } from "../base/options.ts";
import type { Platform } from "../base/platform.ts";
import type { PlainWrite } from "../forces/foresight.ts";
import type { Entry } from "../model/entry.ts";
import type { Handle } from "../model/handle.ts";
import type { Model } from "../model/model.ts";
import type { Effect, EffectStack } from "../model/overlay/effects.ts";
import type { Table } from "../model/table.ts";
import type { Catalog } from "../schema/catalog.ts";
import type { Welcome } from "../wire/handshake/handshake.ts";
import type { Moment } from "../wire/time.ts";
import type { Action, Actions, Step } from "./types.ts";

export type { Effect };

/** An action with its defaults. A `rate` of 0 is none. */
export type Defined = Required<Action>;

/** A message in a client's log: one that shows already, and that the server has not answered. */
export interface Unanswered {
  /** A predicted step is in the log too. It has `Infinity` until a tick confirms it. */
  number: number;
  /** What it shows now. */
  effects: readonly Effect[];
  /** Set for a plain write to a property, until a force is known to deny it. */
  write?: PlainWrite;
  /** Set for an action or a step. Only its predictor knows what is in it. */
  readonly action?: object;
}

/** What actions use of their client's log. */
export interface ActionLog {
  /** Where the effects lie that are taken back for each tick. */
  readonly stack: EffectStack;
  /** The messages of those effects, in order. All actions are among them. */
  readonly stacked: readonly Unanswered[];
  /** Appends a message. The caller lays its effects on `stack`. */
  addAction(message: Unanswered): void;
}

/** What a predictor needs from its client. */
export interface PredictorHost {
  readonly table: Table;
  readonly model: Model;
  readonly log: ActionLog;
  readonly platform: Platform;
  readonly report: Report;
  readonly state: { readonly id: number; readonly status: string; acting: boolean };
  readonly clock: {
    readonly rtt: number;
    now(): number;
    moment(time?: number): Moment | undefined;
  };
  readonly closed: Promise<unknown>;
  /** Whether only the program's `poll()` applies ticks. */
  readonly polled: boolean;
  /** Whether more has come with the tick in hand, and is about to be applied. */
  moreTicks(): boolean;
  /** Has `Prediction.polled` called, unless that waits for `poll()`. */
  wake(): void;
  /** Takes back the log and lays it again, as for an empty tick. */
  relay(): void;
  /** Calls the handlers of `client.on`. */
  emit(name: string, ...args: unknown[]): void;
  warn(text: string): void;
  /** Returns the message's number. It may wait `patience` ms for the next, to share its write. */
  send(frame: Uint8Array, moment: Moment, patience: number): number;
}

/** What a log tells the actions on top of it, and asks of them. */
export interface Replayer {
  /** The open actions whose forces a plain write to a property, made now, knows of. */
  foreseen(object: Handle, key: string): readonly number[];
  /** A plain write has taken the place of whatever a property showed. */
  overwritten(object: Handle, key: string): void;
  /** A `tick` frame, if any, is about to be read. The calls below come between this and its listeners. */
  beginTick(tick: Uint8Array | undefined): void;
  /** A message has ended: `inTurn` if all that it had been laid over has ended too. */
  ended(message: Unanswered, inTurn: boolean): void;
  /** The dead handle that a new object is to have, if a step was predicted to create it. */
  adopt(id: string): Handle | undefined;
  /** Some effects no longer show: a write that stood has ended, or a force has overruled one. */
  changed(effects: readonly Effect[]): void;
  /** The tick brings an object, takes it away, or gives its owner and zone anew. */
  located(id: string): void;
  /** The tick has been read, and the messages that are left are about to be laid again. */
  compare(): void;
  /**
   * A message is next to be laid again. Returns true if it is an action that has run anew, and so is
   * laid. If not, the log lays its `effects`, which this may have changed.
   */
  rerun(message: Unanswered): boolean;
  /** That was the last. */
  laid(): void;
  /** Listeners will hear of a change to a property that an action had guessed, or now guesses. */
  corrected(object: Handle, key: string): void;
}

/** A client's actions. */
export interface Prediction extends Replayer {
  readonly corrections: number;
  readonly replays: number;
  /** All ticks that had come have been applied, if there were any. */
  polled(): void;
  /** Throws if the room does not have these actions. */
  welcomed(welcome: Welcome): void;
  /** Sends and predicts an event. Returns false, doing nothing, if it is no action. */
  act(event: Entry): boolean;
  repeat(name: string, payloadOf: (() => unknown) | undefined): () => void;
}

/** `[name, rate, burst]` for each action, and then `[step rate or 0, version?]`. */
export type Rates = readonly (readonly (string | number)[])[];

export interface Definitions {
  /** What a room must have too, for a client with these actions to be transferred to it. */
  readonly rates: Rates;
  readonly byName: ReadonlyMap<string, Defined>;
  readonly version: string | undefined;
  /** Its `run` throws if the program's returns a promise. */
  readonly step: Step | undefined;
  readonly catalog: Catalog;
  predict(host: PredictorHost): Prediction;
}

/** What is behind each `Actions`. */
export const definitions: WeakMap<Actions, Definitions> = new WeakMap();

export const SOME_ACTIONS: Rule = [
  "the result of defineActions()",
  (actions) => definitions.has(actions as Actions),
];
