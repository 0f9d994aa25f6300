// The public types of queues.
import type { Match } from "../../wire/handshake/match.ts";

/** A client that waits in a queue, or that a queue has put on a team. */
export interface Player<Auth = unknown> {
  /** The name it gave, trimmed. */
  readonly name: string | undefined;
  /** What `authenticate` returned. A room function gets only its plain data, as a store keeps it. */
  readonly auth: Auth;
}

/** Players that wait together. A client without a `party` is a party of one. */
export interface Party<Auth = unknown> {
  /** In the order they came. */
  readonly players: readonly Player<Auth>[];
  /** What they all asked for. It is their claim. */
  readonly match: Match;
  /** The ms since the last of them came. */
  readonly waited: number;
}

/** Parties that are to play together. The room function gets the `match` of the first. */
export interface QueueMatch<Auth = unknown> {
  /** Each team's parties. A team may be empty. */
  readonly teams: readonly (readonly Party<Auth>[])[];
  /** For the room function: a value of `t.any()`. */
  readonly data?: unknown;
}

/**
 * Makes matches of the complete parties, which come longest waiting first. Those that it leaves out
 * wait on. It runs on one node, when a party is complete and once a second, and must answer at once.
 */
export type Queue<Auth = unknown> = (parties: Party<Auth>[]) => readonly QueueMatch<Auth>[];

/** How `ranked` makes matches. */
export interface RankedOptions<Auth = unknown> {
  /** Teams in a match. */
  teams: number;
  /** Players on a team, and so the most in a party. */
  size: number;
  /** A player's rating, a finite number. A party's is the mean. Default: all are equal. */
  rating?(auth: Auth): number;
  /** How far apart the ratings of a match's parties may be. Default: any distance. */
  within?: number;
  /** What `within` grows by in each second that one of the parties has waited. Default 0. */
  widen?: number;
  /** A party that has waited this many ms starts with whoever is in range. Default: never. */
  fillAfter?: number;
  /** Who a player is. One person waits only once: the later client takes the earlier's place. */
  identity?(auth: Auth): string | number | undefined;
}
