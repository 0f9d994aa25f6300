// What rooms and clients know of prediction. They reach its code only through an `Actions` object, so
// that a bundle without `defineActions` holds none of it.
import type { Report } from "../base/handlers.ts";
import type { Rule } from "../base/options.ts";
import type { Platform } from "../base/platform.ts";
import type { Entry } from "../model/entry.ts";
import type { Handle } from "../model/handle.ts";
import type { Model } from "../model/model.ts";
import type { TickNews } from "../model/notices.ts";
import type { Table } from "../model/table.ts";
import type { Catalog } from "../schema/catalog.ts";
import type { Welcome } from "../wire/handshake/handshake.ts";
import type { Moment } from "../wire/time.ts";
import type { Action, Actions } from "./types.ts";

/**
 * One write. The object of a `create` is dead until that is applied. The entry of an item write is an
 * `ItemCover`, which is replaced as it is laid anew.
 */
export type Effect =
  | { readonly type: "set"; readonly object: Handle; entry: Entry; readonly forced?: true }
  | { readonly type: "destroy"; readonly object: Handle }
  | Placed & { readonly type: "place" }
  | Placed & { readonly type: "create"; readonly entries: readonly Entry[] };

interface Placed {
  readonly object: Handle;
  readonly owner: number | undefined;
  readonly zone: string | undefined;
}

/** An action with its defaults. A `rate` of 0 is none. */
export type Defined = Required<Action>;

/** What a predictor needs from its client. */
export interface PredictorHost {
  readonly table: Table;
  readonly model: Model;
  readonly platform: Platform;
  readonly report: Report;
  readonly state: { readonly id: number; readonly status: string; acting: boolean };
  readonly clock: {
    readonly rtt: number;
    now(): number;
    moment(time?: number): Moment | undefined;
  };
  readonly closed: Promise<unknown>;
  /** Returns the message's number. */
  send(frame: Uint8Array, moment: Moment): number;
  /** Whether a message was given up, as after a restart. */
  givenUp(number: number): boolean;
}

/** What a client tells its predictor. */
export interface Prediction {
  /** Throws if the room does not have these actions. */
  welcomed(welcome: Welcome): void;
  /** Sends and predicts an event. Returns false, doing nothing, if it is no action. */
  act(event: Entry): boolean;
  repeat(name: string, payloadOf: (() => unknown) | undefined): () => void;
  /** Shows a plain write, which the message `number` carries. `moment` is from `momentOf`. */
  write(number: number, effect: Effect, moment?: Moment): void;
  /** The moment of a plain write to a property. */
  momentOf(object: Handle, key: string): Moment;
  /** Whether a value that the mirror shows is only an action's guess. */
  guesses(object: Handle, key: string): boolean;
  /** A tick that answers the messages up to `handled` is about to be read. */
  rewind(handled: number): void;
  /** The tick denies the message `number`. */
  denied(number: number): void;
  /** The tick names an object anew. */
  located(id: string): void;
  /** The tick in hand forces a property, which denies the plain writes that did not foresee that. */
  overrule(object: Handle, key: string, mayBeOwn: boolean): void;
  /** The handle under which a new object of the server's was predicted, if it was. */
  adopt(id: string, stamp: number): Handle | undefined;
  /** The tick is read. Afterwards `news` and the dirty columns hold only the net difference. */
  replay(news: TickNews): void;
}

interface Definitions {
  readonly byName: ReadonlyMap<string, Defined>;
  readonly catalog: Catalog;
  predict(host: PredictorHost): Prediction;
}

/** What is behind each `Actions`. */
export const definitions: WeakMap<Actions, Definitions> = new WeakMap();

export const SOME_ACTIONS: Rule = [
  "the result of defineActions()",
  (actions) => definitions.has(actions as Actions),
];
