// What a matchmaker or a queue asks of the server that has a room, and what that answers.
import type { ErrorCode } from "../../base/errors.ts";
import type { Match } from "../../wire/handshake/match.ts";

/** Starts the ticket of a seat on a team. A server that has lost the seat can still tell it for one. */
export const TEAM = "team-";

export const isTeamTicket = (ticket: string): boolean => ticket.startsWith(TEAM);

/** All that a seat depends on. */
export interface Applicant {
  readonly name: string | undefined;
  readonly auth: unknown;
  /** The digest of its token. */
  readonly token: readonly number[] | undefined;
  /** Its round-trip time, in ms. */
  readonly rtt: number;
}

/** A room that a queue or `remote.open` wants. */
export interface Order {
  /** From `encodeFounding`. */
  readonly founding: string;
  /** A queue's: those for whom seats are to be held, and the address that the room is put down to. */
  readonly players?: readonly { readonly who: Applicant; readonly team: number }[];
  readonly origin?: string;
}

/** The answer to `found`. It has a ticket for each player. */
export interface Founded {
  readonly room: string;
  readonly tickets: readonly string[];
}

/** What a matchmaker asks of the server that has a room. It travels as JSON. */
export type Question =
  | { do: "seat"; prefix: string; auth: unknown }
  | { do: "reserve"; name: string; who: Applicant; wanted: Match; fresh: boolean }
  | { do: "release"; ticket: string }
  | { do: "make"; name: string; who: Applicant; match: Match; strict: boolean; origin: string }
  | { do: "found"; name: string } & Order
  | { do: "discard"; name: string };

/** The answer to `make` or `found`, if it failed. */
export interface Refused {
  readonly code: ErrorCode;
  readonly message: string;
  readonly temporary: boolean;
  /** The index of the player who is the cause, if only one is. */
  readonly player?: number;
}
