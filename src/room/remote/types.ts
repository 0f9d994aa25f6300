// The public types of messages between rooms.
import type { CallOptions } from "../../model/messages.ts";

/** How a member came to its room, if not by its client's own choice. */
export interface Arrival {
  /** The room that transferred it. */
  readonly from?: string;
  /** What the function given to `transfer` returned. It is frozen. */
  readonly data?: unknown;
  /** If a queue sent it: the index of its team in the room function's `teams`. */
  readonly team?: number;
}

/** What a new room starts with. */
export interface RemoteOpenOptions {
  /** For the room function: a value of `t.any()`, of at most 256 KiB. */
  data?: unknown;
}

/** Sends to rooms by name, on whichever server they are, and opens them. Values are those of `t.any()`. */
export interface ServerRemote {
  /**
   * Sends an event, after those that this server sent to that room before. Resolves once the room has
   * handled it and stored that. Only memory holds it until then, so it rejects if this server closes,
   * and also if there is no such room.
   */
  emit(room: string, name: string, payload?: unknown): Promise<void>;
  /**
   * Runs the room's handler at most once, and gives its result. It fails as a request does, or as
   * `no-such-room`. A call is not stored and may overtake events, so move nothing of value by it.
   */
  call<Output = unknown>(
    room: string,
    name: string,
    input?: unknown,
    options?: CallOptions,
  ): Promise<Output>;
  /**
   * Has a new room made under a prefix, on whichever server, and gives its name once it is stored. Its
   * function gets `{ match: {}, data }`, after a restart too. The server needs the option `lobby`.
   */
  open(prefix: string, options?: RemoteOpenOptions): Promise<string>;
}

/** A room's messages to and from other rooms. No client can send or hear one. It sends only while open. */
export interface RoomRemote extends Pick<ServerRemote, "call" | "open"> {
  /**
   * Sends an event that arrives once and in order, through any crash: it is stored with this tick, and
   * leaves only then. Throws `limit-exceeded` if over `limits.queuedBytes` would wait. If there is no
   * such room, or it has ended, the event is dropped and this room hears an `error`.
   */
  emit(room: string, name: string, payload?: unknown): void;
  /**
   * Adds a handler for an event. `from` is the sender's name, or `undefined` for a server. What it
   * writes before any `await` is stored with the fact that it ran. Returns a function that removes it.
   */
  on<Payload = unknown>(
    name: string,
    handler: (payload: Payload, from: string | undefined) => unknown,
  ): () => void;
  /**
   * Sets the one handler of a call. Returns a function that removes it. To fail with a message for the
   * caller, throw `new PropwireError("request-failed", message)`.
   */
  handle<Input = unknown>(
    name: string,
    handler: (input: Input, from: string | undefined) => unknown,
  ): () => void;
}
