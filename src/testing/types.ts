// The public types of `testServer`.
import type { Client, ConnectOptions, SeatStorage } from "../client/types.ts";
import type { ServerRemote } from "../room/remote/types.ts";
import type { Schema } from "../schema/schema.ts";
import type { ServeOptions } from "../server/types.ts";
import type {
  Playback,
  ReplayOptions,
  ReplaySource,
  SpectateOptions,
  Spectator,
} from "../viewer/types.ts";

/** The options of `serve`. Those for ports and the web side are checked, and have no effect. */
export interface TestServerOptions<Auth = unknown> extends ServeOptions<Auth> {
  /**
   * An integer that decides the library's chance, such as jitter and rooms' names. Default 1. The
   * date starts in 2030, unless `room.now` was read before `testServer`.
   */
  seed?: number;
}

/** The options of `connect`, for a test server. */
export interface TestConnectOptions<S extends Schema = Schema>
  extends Omit<ConnectOptions<S>, "remember"> {
  /** What the URL's path would be. */
  room?: string;
  /** `true` gives the client a storage of its own, as each tab has a `sessionStorage`. */
  remember?: SeatStorage | true;
}

/**
 * Rooms being served on virtual time, which passes only in these methods. Unless a `logger` was
 * given, they reject with any error that a handler threw and nothing handled. Made by `testServer`.
 */
export interface TestServer<S extends Schema = Schema> extends AsyncDisposable {
  /** As `server.remote`, of the server that runs now. Pass its promises to `run`. */
  readonly remote: ServerRemote;
  /** Joins a room, letting time pass until that has worked. The client's `close` does so too. */
  connect(options?: TestConnectOptions<S>): Promise<Client<S>>;
  /** As `spectate`, letting time pass until that has worked. `room` is what the URL's path would be. */
  spectate(options?: SpectateOptions<S> & { room?: string }): Promise<Spectator<S>>;
  /** As `replay`, for a playback that runs on this server's time. */
  replay(recording: ReplaySource, options?: ReplayOptions<S>): Promise<Playback<S>>;
  /** Lets `ms` of ticks, timers and traffic pass, without waiting for them. */
  advance(ms: number): Promise<void>;
  /** Lets time pass until `promise` settles, and gives its result. Rejects after five minutes. */
  run<Value>(promise: PromiseLike<Value>): Promise<Value>;
  /** Drops a client's link, losing what is under way. It can resume after `ms`, by default at once. */
  cut(
    client: Pick<Client, "id" | "closed"> | Pick<Spectator, "status" | "closed">,
    ms?: number,
  ): void;
  /**
   * Ends a client as a page's reload would, and gives a new one with the same options. With
   * `remember`, that is the same member.
   */
  reload(client: Pick<Client, "id" | "closed">): Promise<Client<S>>;
  /**
   * Closes the server, and starts another on the same store after `ms`, by default at once. Clients
   * resume as more time passes. It needs a room function, since a room is served only once.
   */
  restart(ms?: number): Promise<void>;
  /** Closes the clients, and then the server. */
  close(): Promise<void>;
}
