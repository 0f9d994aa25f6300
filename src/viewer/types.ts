// The public types of spectators and playbacks.
import type { Logger } from "../base/logger.ts";
import type { Client, ClientHandlers, Closed, ConnectOptions } from "../client/types.ts";
import type { Schema } from "../schema/schema.ts";

/** How to spectate. Each option means what it does for `connect`. */
export type SpectateOptions<S extends Schema = Schema> = Pick<
  ConnectOptions<S>,
  | "schema"
  | "password"
  | "token"
  | "insecure"
  | "timeout"
  | "signal"
  | "reconnect"
  | "tls"
  | "logger"
>;

/** What a spectator and a playback share: a room that is seen, and cannot be written. */
export interface Viewer<S extends Schema = Schema> extends AsyncDisposable {
  /** The room's model from the broadcast's point of view. A write throws. */
  readonly model: Client<S>["model"];
  /** The events of that point of view. */
  readonly events: Pick<Client<S>["events"], "on">;
  /** The room's members by id. */
  readonly roster: Client["roster"];
  /** The room's clock at what is shown, in ms since 1970. */
  readonly now: number;
  /** Stops for good. The model stays as it is. */
  close(): Promise<void>;
}

/** The handlers that `on` takes on both a spectator and a playback, by name. */
export interface ViewerHandlers extends Pick<ClientHandlers, "join" | "leave"> {
  /** Members have come, gone, or changed in `connected`. */
  roster(): unknown;
  /** A handler, listener or setter threw or rejected, or a playback met damage and has paused. */
  error(error: unknown): unknown;
}

/** The handlers that a spectator's `on` takes, by name. */
export interface SpectatorHandlers extends ViewerHandlers {
  /** The link is down, and the spectator is redialling. */
  disconnect(why: Closed): unknown;
  /** It is back, and its model shows the present. Events in between are missed. */
  reconnect(): unknown;
  /** It has closed for good. */
  close(why: Closed): unknown;
}

/** Watches a room without a seat in it. Made by `spectate`. */
export interface Spectator<S extends Schema = Schema> extends Viewer<S> {
  /** Whether its link is up. It redials until it is refused or closed. */
  readonly status: Client["status"];
  /** Resolves when it has closed, for whatever reason. Never rejects. */
  readonly closed: Promise<Closed>;
  /** Adds a handler. Returns a function that removes it. */
  on<Name extends keyof SpectatorHandlers>(
    name: Name,
    handler: SpectatorHandlers[Name],
  ): () => void;
}

/** A recording: its bytes, a `Blob` or `File`, or a URL to fetch. */
export type ReplaySource = Uint8Array | ArrayBuffer | Blob | URL | string;

/** How to open a recording. */
export interface ReplayOptions<S extends Schema = Schema> {
  /** Types the playback. The recorded room must have declared each of its names with the same type. */
  schema?: S;
  /** Where to log. By default only unhandled errors are printed. */
  logger?: Logger;
}

/** The handlers that a playback's `on` takes, by name. */
export interface PlaybackHandlers extends ViewerHandlers {
  /** Playing has reached `duration`, and has paused there. */
  end(): unknown;
}

/** Plays a recording. It starts paused at 0. Made by `replay`. */
export interface Playback<S extends Schema = Schema> extends Viewer<S> {
  /** The recording's length in ms; of a file that was cut short, up to the cut. */
  readonly duration: number;
  /** The room's clock at position 0, in ms since 1970. */
  readonly startedAt: number;
  /** The ms from the start to what the model shows. */
  readonly position: number;
  /** Whether `position` is advancing. */
  readonly playing: boolean;
  /** Plays from `position`, at `speed` times real time. Default 1. */
  play(speed?: number): void;
  /** Stops at `position`. */
  pause(): void;
  /**
   * Goes to a position, which is kept within the recording. Listeners hear the difference as one
   * tick, and no event. Of seeks that overlap the last wins, and all resolve once it is shown.
   */
  seek(position: number): Promise<void>;
  /** Adds a handler. Returns a function that removes it. */
  on<Name extends keyof PlaybackHandlers>(name: Name, handler: PlaybackHandlers[Name]): () => void;
}
