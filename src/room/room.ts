// The public face of a room.
import { marked } from "../base/copies.ts";
import { PropwireError } from "../base/errors.ts";
import { A_BOOLEAN, A_STRING, checkOptions } from "../base/options.ts";
import { show } from "../base/text.ts";
import type { Model } from "../model/model.ts";
import type { Schema } from "../schema/schema.ts";
import { RoomCore } from "./core.ts";
import { ROOM_OPTIONS } from "./options.ts";
import type { RoomRemote } from "./remote/types.ts";
import { forCaller } from "./time/pending_handlers.ts";
import type {
  CloseOptions,
  EmitOptions,
  Listing,
  Member,
  Recording,
  RecordingOptions,
  RoomEvents,
  RoomHandlers,
  RoomOptions,
  RoomRequests,
  RoomStats,
} from "./types.ts";

/** What is behind a room; `undefined` for anything else. */
export let coreOf: (room: unknown) => RoomCore | undefined;

/**
 * A model, the members it is mirrored to, and the rules for what they may see and do. Pass it to
 * `serve`. `Auth` is the type of `member.auth`, which the server's `authenticate` must then give.
 *
 * ```ts
 * import { Room } from "@propwire/propwire";
 *
 * const room = new Room();
 * room.on("join", (member) => {
 *   room.model.create(`player-${member.id}`, { hp: 100 }, { owner: member.id });
 * });
 * ```
 */
export class Room<S extends Schema = Schema, Auth = unknown> {
  /** The room's objects. Whatever changes here reaches the clients with the next tick. */
  readonly model: Model<S>;
  /** The members by id, connected or away. */
  readonly members: ReadonlyMap<number, Member<Auth>>;
  /** Events to and from clients. */
  readonly events: RoomEvents<S, Auth>;
  /** Requests from clients. */
  readonly requests: RoomRequests<S, Auth>;
  /**
   * The server's clock, in ms since 1970. It never goes back, and each `client.now` follows it. If
   * the date is set back, it runs at down to half speed until it agrees.
   */
  declare readonly now: number;
  /**
   * What the lobby shows of the room, or `undefined` if it is not listed. Frozen: assign a new one.
   * It is JSON of at most 4 KiB. It, or its absence, is stored, so a restart makes no private room
   * public.
   */
  declare listing: Listing | undefined;
  /**
   * The member whose write, action, event or request is being handled, until the handler's first
   * `await`. A model's listener reads it to learn who made a change.
   */
  declare readonly author: Member<Auth> | undefined;
  /** Events and calls to and from other rooms, and from the server. */
  declare readonly remote: RoomRemote;
  /** How many spectators it has on this server. */
  declare readonly spectators: number;
  readonly #core: RoomCore;

  static {
    marked(this.prototype);
    coreOf = (room) => room instanceof Room ? room.#core : undefined;
    // Not plain getters, so that a subclass may go on assigning its own under these names.
    const yielding = (name: string, read: (core: RoomCore) => unknown) =>
      Object.defineProperty(this.prototype, name, {
        get(this: Room): unknown {
          return read(this.#core);
        },
        set(this: Room, value: unknown): void {
          Object.defineProperty(this, name, { value, writable: true, enumerable: true });
        },
      });
    yielding("now", (core) => core.env.date());
    yielding("author", (core) => core.author);
    yielding("spectators", (core) => core.studio?.gallery?.size ?? 0);
    yielding("remote", (core) => core.env.remote.face);
    // Likewise, so that a subclass may declare a field of this name.
    Object.defineProperty(this.prototype, "listing", {
      get(this: Room): Listing | undefined {
        return this.#core.roster.listing;
      },
      set(this: Room, listing: Listing | undefined): void {
        checkOptions("Room", { listing }, ROOM_OPTIONS);
        this.#core.roster.listing = listing;
      },
    });
  }

  /** Keeps Vue from wrapping it in a proxy, which could not reach its private fields. */
  get [Symbol.toStringTag](): string {
    return "Room";
  }

  /** Makes a room. It starts to tick when it is served. */
  constructor(options: RoomOptions<S, Auth> = {}) {
    checkOptions("Room", options, ROOM_OPTIONS);
    const core = this.#core = new RoomCore({ ...options } as unknown as RoomOptions);
    this.model = core.model as unknown as Model<S>;
    this.members = core.roster.faces as ReadonlyMap<number, Member<Auth>>;
    this.events = {
      on: (name, handler) => core.events.on(name, handler),
      emit: (name: string, payload?: unknown, options?: EmitOptions) =>
        core.events.emit(name, payload, options),
    };
    this.requests = { handle: (name, handler) => core.requests.handle(name, handler) };
  }

  /** While true, no new client is let in. Members stay, and may resume. */
  get locked(): boolean {
    return this.#core.roster.locked;
  }

  set locked(locked: boolean) {
    checkOptions("Room", { locked: locked ?? null }, { locked: A_BOOLEAN });
    this.#core.roster.locked = locked;
  }

  /** Traffic and timing so far. */
  get stats(): RoomStats {
    return this.#core.stats;
  }

  // Not in `RoomHandlers`, where another key would break programs that map over its keys.
  /**
   * Adds a handler for when the room is about to close. Its members are still there, it is awaited
   * for up to five seconds, and what it writes is sent and stored. Returns a function that removes it.
   */
  on(name: "closing", handler: () => unknown): () => void;
  /**
   * Adds a handler for when a new client has taken a member's seat, by `remember` or `identity`.
   * What it writes before any `await` is in that client's first snapshot.
   *
   * A rejoin runs `authenticate` and replaces `auth` and `admin`; `id` and `name` stay. The older
   * client closes as `replaced`, and what was queued for it or from it is dropped. The member
   * still watches its zones, so call `watch` here if they depend on `auth`.
   */
  on(name: "rejoin", handler: (member: Member<Auth>) => unknown): () => void;
  /** Adds a handler. Returns a function that removes it. */
  on<Name extends keyof RoomHandlers>(name: Name, handler: RoomHandlers<Auth>[Name]): () => void;
  on(name: string, handler: unknown): () => void {
    return this.#core.handlers.add(name, handler);
  }

  /**
   * Runs `handler` once, after the room has been open for `delay` ms from now on.
   * Returns a function that cancels it.
   */
  after(delay: number, handler: () => unknown): () => void {
    return this.#core.timers.add("after", delay, handler);
  }

  /**
   * Runs `handler` every `interval` ms while the room is open. Returns a function that stops it. It
   * skips the runs that it missed. Like any handler, a timer waits for `poll()` in a polled room.
   */
  every(interval: number, handler: () => unknown): () => void {
    return this.#core.timers.add("every", interval, handler);
  }

  /**
   * Resolves once all that was written so far is in the store, and at once without one. Rejects if the
   * room is not open, or closes before that.
   */
  stored(): Promise<void> {
    return this.#core.env.remote.stored();
  }

  /**
   * Starts a recording, for `replay`: in memory with `keep`, to a stream with `to`, or both. In a room
   * that is not open yet, it starts when that opens. A sink that fails is reported as an `error`.
   */
  record(options: RecordingOptions): Recording {
    return this.#core.openStudio().record(options);
  }

  /**
   * Ends the room for good: sends what is queued, dismisses every member and closes. Rejects for a
   * server's only room, and for one that is not open.
   *
   * Open requests fail. Without `forget`, a store keeps the room and its name is refused.
   */
  close(options: CloseOptions = {}): Promise<void> {
    checkOptions("close", options, { message: A_STRING, forget: A_BOOLEAN });
    const { message = "The room has closed", forget = false } = options;
    const { env: { host }, roster, checkpoints } = this.#core;
    if (host !== undefined && (roster.ending || !checkpoints.sealed)) {
      return forCaller(host.end(message, forget));
    }
    if (roster.ending) return Promise.resolve();
    const late = Promise.reject(
      new PropwireError("closed", "Cannot close a room that is not open"),
    );
    // A game may end just as its server closes, which must not crash the process.
    late.catch(() => {});
    return late;
  }

  /**
   * Ends the tick now, and sends it to one member or to all. Changes are still encoded once: the
   * other members get those bytes with their next write. An immediate event or a reply ends the
   * tick in the same way.
   */
  flush(member?: Member): void {
    const core = this.#core;
    core.reader.hurry(core.env.now());
    if (member === undefined) return core.tickLoop.flush();
    if (typeof member?.id !== "number") {
      throw new TypeError(`Cannot flush ${show(member)}: expected a member`);
    }
    const state = core.roster.members.get(member.id);
    if (state !== undefined) core.publisher.endTick([state]);
  }

  /**
   * With `poll: true`, applies what clients have sent and runs the handlers that are due. One call
   * takes a twentieth of a second's worth of each member's rate limits: by default 10,000 messages,
   * or 50 ms of handlers. The rest wait for the next.
   */
  poll(): void {
    this.#core.tasks.drain();
  }
}
