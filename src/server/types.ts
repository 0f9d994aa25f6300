// The public types of `serve`.
import type { Limits } from "../base/limits.ts";
import type { Logger } from "../base/logger.ts";
import type { Client, ConnectOptions } from "../client/types.ts";
import type { RoomListing, Store } from "../journal/store.ts";
import type { ServerRemote } from "../room/remote/types.ts";
import type { Room } from "../room/room.ts";
import type { RoomStats } from "../room/types.ts";
import type { Schema } from "../schema/schema.ts";
import type { LobbyOptions } from "./matching/types.ts";

export type * from "./matching/types.ts";

/**
 * Makes the room with a name, or returns `undefined` if there is to be none.
 *
 * A room closes after a minute without members, but never while it holds objects, or an
 * administrator's lock, that no store has, unless nobody has entered it yet. At `limits.rooms`,
 * such an idle room closes at once to make way. It is not made again until its handlers for closing
 * have ended.
 */
export type RoomFactory<S extends Schema = Schema, Auth = unknown> = (
  name: string,
) => Room<S, Auth> | undefined | PromiseLike<Room<S, Auth> | undefined>;

/** What `authenticate` knows of a client. */
export interface Credentials {
  /** The name it gave, trimmed. */
  readonly name: string | undefined;
  /** The token it gave. */
  readonly token: string | undefined;
  /** Its host address. */
  readonly address: string;
  /** The name of the room it wants. */
  readonly room: string;
  /** `true` if it wants to spectate, and missing if it wants a seat. */
  readonly spectator?: boolean;
}

/** What `authenticate` may give: the member's `auth`, or anything falsy to refuse. */
export type AuthResult<Auth> = Auth | false | 0 | "" | null | void;

/** A certificate and its private key, as PEM text. */
export interface Certificate {
  /** The certificate, followed by its chain. */
  readonly cert: string;
  /** The private key. */
  readonly key: string;
}

/** The WebSocket and HTTP side of a server. Made by `web()`. */
export interface Web {
  /** Tells it from other options. */
  readonly kind: "web";
}

/** A server of `node:http` or `node:https`, such as the one under Express, Fastify or Vite. */
export interface HttpServer {
  /** Where it listens, if it does. */
  address(): { address: string; port: number } | string | null;
}

/** How to serve. */
export interface ServeOptions<Auth = unknown> {
  /** Default 7420. 0 picks a free one. */
  port?: number;
  /** The address to listen on. Default `"127.0.0.1"`: this machine only. */
  hostname?: string;
  /** `false` opens no port: clients come through `server.attach` or `server.connect`. */
  listen?: boolean;
  /** What every client must know. */
  password?: string;
  /** What a client must know to dismiss members, lock a room and stop the server. */
  adminPassword?: string;
  /**
   * Returns what becomes `member.auth`. Anything falsy, or a throw, refuses. May be async. To tell
   * the client why, throw `new PropwireError("unauthorized", message)`. A store keeps only the
   * plain data of `auth`, and none of one with over 100,000 items or 32 levels.
   */
  authenticate?(credentials: Credentials): AuthResult<Auth> | PromiseLike<AuthResult<Auth>>;
  /** Encrypts the port: its URLs are then `tls://` and `wss://`. */
  tls?: Certificate;
  /** Also serves WebSocket and HTTP on the port: the result of `web()`. */
  web?: Web;
  /** Also serves `quic://` on the same port number. `true` uses the certificate in `tls`. */
  quic?: boolean | Certificate;
  /** With `quic`: browsers may dial `quic://` too. Unlike WebSocket, from a page of any site. */
  webTransport?: boolean;
  /** Keeps rooms and members across restarts. The server starts it and closes it. */
  store?: Store;
  /**
   * Deletes each stored room that has not been open for this long, in ms, up to a tenth of that or
   * six hours late. A room from release 0.1 or from a backup ages from the upgrade or the restore,
   * and one that was open in a crash from when a server next finds it. Default: never.
   */
  expire?: number;
  /**
   * Rooms that are open from the start and for good, in a cluster on one of its nodes. Neither idleness
   * nor `closeWhenEmpty` closes them.
   */
  keep?: readonly string[];
  /** Serves a list of the listed rooms, and lets clients `match`. It needs a room function. */
  lobby?: boolean | LobbyOptions<Auth>;
  /**
   * The time between pings, in ms. Default 2,000, and at most a third of `timeout`. Either side
   * drops a link that is silent for three, so keep it above the round-trip time.
   */
  heartbeat?: number;
  /** How long a member may be silent or away before it leaves, in ms. Default 60,000. */
  timeout?: number;
  /**
   * Whether a link that sends in every tick is read once a tick, and not as each message comes, which
   * takes far less CPU. Default true. `false` also keeps away from the runtime's private parts.
   */
  readAtTick?: boolean;
  /** The limits to change. */
  limits?: Partial<Limits>;
  /** Where to log. By default only unhandled errors, and what closing could not keep, are printed. */
  logger?: Logger;
}

/** The options after the room: with `authenticate`, unless its `Auth` may be `undefined`. */
export type ServeArguments<Auth, Options> = undefined extends Auth ? [options?: NoInfer<Options>]
  : [options: NoInfer<Options & Required<Pick<ServeOptions<Auth>, "authenticate">>>];

/** How to back up. */
export interface BackupOptions {
  /** Whether the backup may take the place of a store that has rooms. Default false. */
  replace?: boolean;
}

/** The sums over all rooms, closed ones too. `tickTime` is that of the slowest open room. */
export interface ServerStats extends RoomStats {
  /** Rooms open now. */
  readonly rooms: number;
  /** Their members, connected or away. */
  readonly members: number;
  /** Links open now. */
  readonly connections: number;
  /** About the memory that rooms and members hold, which `limits.serverBytes` bounds. */
  readonly heldBytes: number;
  /** Players that wait in the queues that this server runs. */
  readonly waitingPlayers: number;
  /** Remote events that this server has yet to deliver. */
  readonly waitingEvents: number;
}

/** Rooms being served. Made by `serve`. */
export interface Server<S extends Schema = Schema> extends AsyncDisposable {
  /** Where clients connect. With rooms by name, add `/` and the name. Empty while it has no port. */
  readonly url: string;
  /** The port that it listens on, or else that of the server it is attached to, or else 0. */
  readonly port: number;
  /** Traffic and timing so far. */
  readonly stats: ServerStats;
  /** Events and calls to rooms, as from an HTTP route or a cron job. */
  readonly remote: ServerRemote;
  /** Resolves once the server has closed. Rejects if it closed because its store failed. */
  readonly finished: Promise<void>;
  /** Joins as a client in this process, under the same rules as any other. */
  connect(options?: ConnectOptions<S> & { room?: string }): Promise<Client<S>>;
  /**
   * Also serves its `web` side on a program's own server, under `base`, until it is closed. With
   * `fetch` it takes every request under `base`. WebSockets that name a subprotocol are left to the
   * program. `Deno.serve` cannot be attached to, since its WebSockets have no bounds.
   */
  attach(httpServer: HttpServer): void;
  /** The rooms that are open or stored, on this server and any that share its store. */
  rooms(): Promise<RoomListing[]>;
  /**
   * Copies every stored room into another store while clients play, and resolves to their number.
   * Each room is of one moment, with all that was acknowledged before the call. It starts and
   * closes `store`. Only a SQLite store is filled whole or not at all; `replace` first empties another.
   */
  backup(store: Store, options?: BackupOptions): Promise<number>;
  /**
   * Dismisses a room's members, on whichever server has it, and removes it from the store. Resolves
   * to whether there was such a room. Rejects for the lobby, and for a server's only room.
   */
  deleteRoom(name: string): Promise<boolean>;
  /**
   * Takes no new rooms from now on, and resolves when those that matching, a queue or `remote.open`
   * made have closed. Call `close` then. In a cluster the other nodes take the new rooms and queues.
   */
  drain(): Promise<void>;
  /**
   * Sends what is queued, tells every client, waits for the rooms' handlers, and frees everything.
   *
   * Async `closing`, `leave` and `close` handlers each get five seconds, and then it goes on with a
   * warning. A handler that awaits this call itself must save first: the close goes on without it,
   * at once if that was its first `await`, and else after the five seconds. A room whose store has
   * failed hears only `close`.
   */
  close(): Promise<void>;
}
