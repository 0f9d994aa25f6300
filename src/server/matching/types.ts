// The public types of the lobby and of matching.
import type { Room } from "../../room/room.ts";
import type { Schema } from "../../schema/schema.ts";
import type { Match } from "../../wire/handshake/match.ts";
import type { Player, Queue } from "../queues/types.ts";

export type * from "../queues/types.ts";

/** Why a server with a `lobby` asks for a room. */
export interface RoomContext<Auth = unknown> {
  /**
   * What a client asked for, if matching makes the room. It is that client's claim. A room from a
   * queue or `remote.open` gets it again after a restart, with `teams` and `data`.
   */
  readonly match?: Match;
  /** Each team's players, if a queue makes the room. */
  readonly teams?: readonly (readonly Player<Auth>[])[];
  /** What the queue or `remote.open` gave. */
  readonly data?: unknown;
  /** Whether the store has the room. */
  readonly stored: boolean;
}

/**
 * The room function of a server with a `lobby`. The first room for a `match` shows how many clients
 * one holds, and the rest are then made side by side. A new room that turns out to be needless is
 * closed and forgotten.
 */
export type LobbyRoomFactory<S extends Schema = Schema, Auth = unknown> = {
  // With `Auth` in its arguments, TypeScript could not infer that from the room. As a method, it may
  // declare its context as `RoomContext<Auth>` all the same.
  /** Makes the room. */
  make(
    name: string,
    context: RoomContext,
  ): Room<S, Auth> | undefined | PromiseLike<Room<S, Auth> | undefined>;
}["make"];

/** A room that `pick` may choose. */
export interface ListedRoom {
  /** Its name. */
  readonly name: string;
  /** Its `room.listing`. */
  readonly listing: Readonly<Record<string, unknown>>;
  /** Its members, and the clients that have been matched to it and are on their way. */
  readonly members: number;
  /** Its `maxClients`, if it is limited. */
  readonly maxClients?: number;
  /** Always false, since a locked room is not offered. */
  readonly locked: boolean;
}

/** How the lobby and matching work. */
export interface LobbyOptions<Auth = unknown> {
  /**
   * The name at which the lobby is served. Default `"lobby"`. A stored room of that name is left
   * alone. A visitor's roster holds only itself, so names need not be unique there, and it cannot
   * resume on another node.
   */
  name?: string;
  /**
   * Chooses among the listed rooms under the prefix that would admit a client, fullest first,
   * whatever their listings. `undefined` has a new one made. It must answer at once, and may be
   * asked several times for one client. In a cluster it may be offered a room on another node that
   * has a member of the client's name. If it takes that one, it is asked again without it.
   */
  pick?(
    rooms: ListedRoom[],
    client: { readonly auth: Auth; readonly match: Match },
  ): ListedRoom | undefined;
  /**
   * By prefix: clients that `match` there wait until this function puts them on a team, and then get
   * a new room. `ranked` makes one. In a cluster, give every node the same.
   */
  queues?: Readonly<Record<string, Queue<Auth>>>;
}
