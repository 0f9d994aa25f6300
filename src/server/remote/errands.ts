// What one server asks of the server that has a room, or of itself.
import type { ErrorCode } from "../../base/errors.ts";
import type { Letter } from "./entries.ts";

/**
 * A room forgets a route once its sender is done, and could then take a late copy of a batch for a
 * new one. So a batch needs a pass: the room's epoch, and how many routes it has forgotten in that.
 * A sender gets the pass first, and then makes sure that the batch is still its to send.
 */
export type Pass = readonly [epoch: string, forgotten: number];

export interface Batch {
  readonly do: "deliver";
  readonly to: string;
  readonly from?: string;
  readonly route: string;
  readonly pass?: Pass;
  /** The number of the first letter. */
  readonly first: number;
  readonly letters: readonly Uint8Array[];
}

/** The sender has stored that all up to `last` has arrived, and sends no more on this route. */
export interface Done {
  readonly do: "forget";
  readonly to: string;
  readonly route: string;
  readonly last: number;
}

export interface Call extends Letter {
  readonly do: "call";
  readonly to: string;
  readonly from?: string;
}

export type Errand = Batch | Done | Call;

/** With no field at all, nothing was done, and it is safe to ask again. */
export interface Outcome {
  /** The letters up to this number are handled, and that is stored. */
  readonly handled?: number;
  readonly pass?: Pass;
  readonly value?: Uint8Array;
  readonly error?: readonly [code: ErrorCode, message: string];
}
