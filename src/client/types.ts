// The public types of a client.
import type { ErrorCode, LeaveReason } from "../base/errors.ts";
import type { Logger } from "../base/logger.ts";
import type { Stats } from "../base/stats.ts";
import type {
  CallOptions,
  EventArguments,
  RequestArguments,
  SentEvent,
} from "../model/messages.ts";
import type { ItemInput, ItemName, PushedItem, RemovableItem } from "../model/items/types.ts";
import type { Model } from "../model/model.ts";
import type { Change, ModelObject } from "../model/types.ts";
import type { Actions } from "../prediction/types.ts";
import type {
  EventInput,
  EventName,
  EventValue,
  Input,
  Key,
  Props,
  RequestName,
  RequestOutput,
  Schema,
} from "../schema/schema.ts";
import type { RosterEntry } from "../wire/messages/downstream.ts";
import type { QueueStatus } from "../wire/handshake/handshake.ts";
import type { Match } from "../wire/handshake/match.ts";

/** A slower network than the real one, for trying a program out. Order is kept. */
export interface Simulation {
  /** Added to each round trip, half in each direction, in ms. */
  delay?: number;
  /** The most that a round trip takes on top of that, at random, in ms. */
  jitter?: number;
  /** The most that the link carries towards the client, in bytes a second. Default: no limit. */
  bandwidth?: number;
}

/** Where a client remembers its seat, such as a page's `sessionStorage`. */
export interface SeatStorage {
  /** The text under a key, if there is one. */
  getItem(key: string): string | null | undefined;
  /** Keeps a text under a key. */
  setItem(key: string, value: string): void;
  /** Removes a key. */
  removeItem(key: string): void;
}

/** How to connect. */
export interface ConnectOptions<S extends Schema = Schema> {
  /**
   * Types the client. The room must declare each of its names with the same type. A room without a
   * schema admits only one whose types are all `t.any()`.
   */
  schema?: S;
  /**
   * The room's actions, to show their effect at once; see `defineActions`. Without them, a client
   * can still emit the events, and waits for their effect. A server of version 0.1 refuses them as
   * `unsupported`.
   */
  actions?: Actions;
  /**
   * Joins the fullest room under the URL's path whose listing has these values, or a new one.
   *
   * `authenticate` runs for the path, and again for the chosen room. The seat is held while the
   * client dials that room, for 5 to 30 seconds by how slow its link is. Should the seat go
   * meanwhile, the client is matched again.
   */
  match?: Match;
  /**
   * With `match`, at a path that has a queue: waits for `size` clients with this `id`, who then play
   * on one team. Keep the `id` a secret among friends. All must give the same `size` and `match`.
   */
  party?: { readonly id: string; readonly size: number };
  /**
   * Hears how the queue stands, at once and about every second, while `connect` waits in one. That
   * wait does not count toward `timeout`: end it with `signal`.
   */
  onQueue?(status: QueueStatus): void;
  /**
   * Keeps the seat here, so that the next `connect`, as after a reload, is the same member. That
   * may also be to the room's own URL. `true` means the page's `sessionStorage` without naming it,
   * which would throw in server rendering, and where a browser blocks all storage.
   */
  remember?: SeatStorage | true;
  /**
   * A name for the roster, unique in the room.
   *
   * It is trimmed, and compared regardless of case, Unicode normalisation, invisible characters and
   * repeated spaces. One longer than `limits.nameLength` is refused as `limit-exceeded`, and one
   * with control characters as `unauthorized`.
   *
   * A name held by a member whose link is down passes to a newcomer with the same `token`, or with
   * none if the holder had none. So a player whose program crashed can come straight back, as a new
   * member; the old one leaves as `replaced`.
   */
  name?: string;
  /** The server's password. It is proved, never sent. */
  password?: string;
  /** The server's admin password. It also gets past the password, the lock and `maxClients`. */
  adminPassword?: string;
  /** Passed to the server's `authenticate`. */
  token?: string;
  /** Lets `token` go over an unencrypted link to another machine. */
  insecure?: boolean;
  /**
   * How long to keep trying, in ms. Default 2,000, or 10,000 with `match`. It starts again with
   * each piece of the snapshot. If left out, it rises to 10,000 once the server has let the client
   * in.
   */
  timeout?: number;
  /** Stops the trying. It has no effect once connected. */
  signal?: AbortSignal;
  /**
   * Whether to resume after a dropped link. Default true. For `server.connect` the default is
   * false.
   */
  reconnect?: boolean;
  /**
   * If true, nothing after the first snapshot is applied and no handler runs until `poll()`.
   *
   * Replies, proposals and `sync()` wait for it too, and a client that polls late is treated as a
   * slow one. On closing, `closed` resolves and open calls fail without a `poll()`; the last events
   * and `close` handlers wait for one.
   */
  poll?: boolean;
  /** Slows the link down on purpose. */
  simulate?: Simulation;
  /**
   * For `tls://` and `quic://`: `ca` holds more certificates to trust, as PEM text. For `quic://`,
   * also in a browser: `hashes` holds the SHA-256 fingerprints of the only ones to trust, in hex.
   */
  tls?: { ca?: string | string[]; hashes?: string | string[] };
  /** Where to log. By default only unhandled errors are printed. */
  logger?: Logger;
}

/** Why a client closed, or lost its link. */
export interface Closed {
  /** A reason to leave, or the code with which a server refused to take the client back. */
  readonly reason: LeaveReason | ErrorCode;
  /** More about it, such as what was given to `dismiss`. */
  readonly message?: string;
}

/** What became of a proposal. */
export interface Outcome {
  /** `unknown` if the client closed, or the server restarted, before the answer came. */
  readonly status: "accepted" | "denied" | "unknown";
  /** Why it was not accepted. */
  readonly reason?: string;
}

/**
 * The steps of a proposal. They are applied together or not at all.
 *
 * A draft is filled synchronously, with at most 10,000 steps, each of which sees those before it. A
 * mistake throws and sends nothing. The first denial is the reason. Item steps that each cost the
 * whole value (under a callback, `validate` or a listener, or deleting from a list) are denied once
 * those values add up to four times `limits.valueBytes`.
 */
export interface Draft<S extends Schema = Schema> {
  /** Makes an object. Its owner can only be this client. */
  create(id: string, props?: Props<S>, options?: { owner?: number }): void;
  /** Sets a property. */
  set<K extends Key<S>>(id: string, key: K, value: Input<S, K>): void;
  /** Unsets a property. */
  delete(id: string, key: Key<S>): void;
  /** Sets one item of a list, map or record. An index must still hold what the mirror shows there. */
  setItem<K extends Key<S>, Name extends ItemName<S, K>, T extends S = S>(
    id: string,
    key: K,
    name: Name,
    value: ItemInput<T, K, Name>,
  ): void;
  /** Removes one item. An index must still hold what the mirror shows there. */
  deleteItem<K extends Key<S>, T extends S = S>(
    id: string,
    key: K,
    name: RemovableItem<T, K>,
  ): void;
  /** Adds an item to the end of a list. */
  pushItem<K extends Key<S>, T extends S = S>(id: string, key: K, value: PushedItem<T, K>): void;
  /** Destroys an object. */
  destroy(id: string): void;
  /** Sends an event. It follows all the writes. */
  emit<N extends EventName<S>>(name: N, ...payload: EventArguments<S, N>): void;
  /**
   * Denies the proposal unless the server holds this value before it. `undefined` means unset. An
   * absent object, an unseen one and another's private property all count as unset.
   */
  expect<K extends Key<S>>(id: string, key: K, value: Input<S, K> | undefined): void;
}

/** A client's traffic, and how its predictions have fared. */
export interface ClientStats extends Stats {
  /** Predicted values that the server had otherwise. `corrected` tells of each. */
  readonly corrections: number;
  /** How often unanswered actions or steps were taken back and run again. */
  readonly replays: number;
}

/** A write or an event that the server has denied. */
export type Denied<S extends Schema = Schema> =
  | Change<S>
  | SentEvent<S> & {
    readonly type: "event";
    readonly id?: undefined;
    readonly key?: undefined;
    readonly value?: undefined;
  };

/** The handlers that `client.on` takes, by name. */
export interface ClientHandlers<S extends Schema = Schema> {
  /** Another member has joined. */
  join(member: RosterEntry): unknown;
  /** Another member has left. There is no reason if this client was away or behind at the time. */
  leave(member: RosterEntry, reason: LeaveReason | undefined): unknown;
  /**
   * The server denied a write, which the mirror has undone, or an event. A denied `create` is first
   * heard as `objectDestroyed`, and a denied `destroy` as `objectCreated` with a new handle.
   * Without a handler, the first denial is one warning to the logger.
   */
  denied(change: Denied<S>, reason: string): unknown;
  /** The link is down, and the client is trying to resume. */
  disconnect(why: Closed): unknown;
  /**
   * The client has resumed. Unless `lossless`, the server restarted and transient properties are
   * gone. With `messagesLost`, as after a crash, events and replies may be gone too. The model is
   * current by now; the events, replies, joins and leaves that waited follow.
   */
  reconnect(how: { readonly lossless: boolean; readonly messagesLost: boolean }): unknown;
  /** The client has closed for good. */
  close(why: Closed): unknown;
  /** A handler, listener or setter threw or rejected. */
  error(error: unknown): unknown;
}

/** A client's events. */
export interface ClientEvents<S extends Schema = Schema> {
  /**
   * Adds a handler, and returns a function that removes it. `from` is the id of the member that
   * sent the event, or `undefined` for the server.
   */
  on<N extends EventName<S>>(
    name: N,
    handler: (payload: EventValue<S, N>, from: number | undefined) => unknown,
  ): () => void;
  /** Sends an event to the room. Throws a `closed` error once the client has closed. */
  emit<N extends EventName<S>>(name: N, ...payload: EventArguments<S, N>): void;
  /**
   * Sends an action at its `rate`, with what `payload` gives at each step; `undefined` skips the step.
   * It rests while the link is down or stalled. Returns a function that stops it.
   *
   * After a pause, it makes up at most five steps.
   */
  repeat<N extends EventName<S>>(name: N, payload?: () => EventInput<S, N> | undefined): () => void;
}

/** A client's requests. */
export interface ClientRequests<S extends Schema = Schema> {
  /**
   * Asks the room, and resolves to what its handler returns. Rejects as `limit-exceeded` if too
   * much is open or queued, or the reply would outgrow `limits.queuedBytes`.
   */
  call<N extends RequestName<S>>(
    name: N,
    ...rest: RequestArguments<S, N, CallOptions>
  ): Promise<RequestOutput<S, N>>;
}

/** What a client that gave the admin password can do. For any other, each rejects `unauthorized`. */
export interface Admin {
  /** Dismisses the member with this id. */
  dismiss(id: number, message?: string): Promise<void>;
  /** Locks the room, or with `false` opens it. */
  lock(locked?: boolean): Promise<void>;
  /** Closes the server. */
  stop(): Promise<void>;
}

/** A member of a room, seen from its own side. Made by `connect`. */
export interface Client<S extends Schema = Schema> extends AsyncDisposable {
  /** Its id in the room. */
  readonly id: number;
  /** The room's name: the path of a URL that leads to it. */
  readonly room: string;
  /** The mirror of the room's model. A write shows at once, and is undone if it is denied. */
  readonly model: Model<S>;
  /** The room's members by id, this one included. Each ping refreshes up to 16 of their `rtt`. */
  readonly roster: ReadonlyMap<number, RosterEntry>;
  /**
   * The room's clock, in ms since 1970. It never goes back. One that is ahead runs at down to half
   * speed until it agrees. Against a server of version 0.1, it throws `unsupported`.
   */
  readonly now: number;
  /** The last round-trip time to the server, in ms. */
  readonly rtt: number;
  /** Its traffic so far. */
  readonly stats: ClientStats;
  /** Whether its link is up. Writes, events and requests are queued while it is reconnecting. */
  readonly status: "connected" | "reconnecting" | "closed";
  /** Events to and from the room. */
  readonly events: ClientEvents<S>;
  /** Requests to the room. */
  readonly requests: ClientRequests<S>;
  /** Remote administration. */
  readonly admin: Admin;
  /** The simulated network. It can be changed or replaced at any time. */
  simulate: Simulation;
  /** Resolves when the client has closed, for whatever reason. Never rejects. */
  readonly closed: Promise<Closed>;
  /** Asks the server for the changes that `write` puts in a draft. Nothing shows until it accepts. */
  propose(write: (draft: Draft<S>) => void): Promise<Outcome>;
  /**
   * Resolves once the server has handled and stored all that was sent, and the mirror shows it. It
   * does not wait for async request handlers. To see another client's write, sync that client
   * first.
   */
  sync(): Promise<void>;
  // Not in `ClientHandlers`, where another key would break programs that map over its keys.
  /** Adds a handler for after a tick in which members came, went, or changed in `connected`. */
  on(name: "roster", handler: () => unknown): () => void;
  /**
   * Adds a handler for when the server has moved this client to another room. By then `room` and `id`
   * have changed, the old objects are destroyed and the new created. What the old room had not handled
   * was denied, or has failed.
   */
  on(name: "transfer", handler: (transfer: { readonly from: string }) => unknown): () => void;
  /**
   * Adds a handler for each value that an action or a step wrote here, and that the server had
   * otherwise at that moment. It runs after the tick's listeners.
   */
  on(
    name: "corrected",
    handler: (object: ModelObject<S>, key: Key<S>, predicted: unknown, actual: unknown) => unknown,
  ): () => void;
  /** Adds a handler. Returns a function that removes it. */
  on<Name extends keyof ClientHandlers>(name: Name, handler: ClientHandlers<S>[Name]): () => void;
  /** With `poll: true`, applies what has arrived and runs the handlers that are due. */
  poll(): void;
  /**
   * Sends what is queued, leaves the room and frees the link.
   *
   * It waits for as long as the room keeps handling those messages. If the link is down, or the
   * room handles none for a second, it gives up, and the `message` of `closed` counts those in
   * doubt. With the link down, the room finds out only by its `timeout`. Open requests and syncs
   * reject as `closed`.
   */
  close(): Promise<void>;
}
