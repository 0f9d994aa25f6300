// The public types of a room and its members.
import type { LeaveReason } from "../base/errors.ts";
import type { Stats, TrafficStats } from "../base/stats.ts";
import type { EventArguments, RequestReply, SentEvent } from "../model/messages.ts";
import type { Change } from "../model/types.ts";
import type { Actions } from "../prediction/types.ts";
import type {
  EventName,
  EventValue,
  Key,
  RequestInput,
  RequestName,
  Schema,
  Value,
} from "../schema/schema.ts";
import type { Tag, Tags } from "../schema/tags.ts";
import type {
  BroadcastOptions,
  PointOfView,
  Recording,
  RecordingOptions,
} from "./broadcast/options.ts";
import type { HistoryOptions } from "./history/options.ts";
import type { Area } from "./interest/area.ts";
import type { Interest } from "./interest/options.ts";
import type { Listing } from "./members/listing.ts";
import type { LaggingZone, LagOptions } from "./narrow/rates.ts";
import type { Arrival } from "./remote/types.ts";
import type { Migrate } from "./storage/types.ts";

export type { Area, HistoryOptions, LaggingZone, LagOptions, Listing };

/** Tags as a member is given them. One that is `undefined` or `null` is missing, and fits nothing. */
export type GivenTags = { readonly [name: string]: Tag | undefined | null };

/** A member's traffic, and how far behind it is. */
export interface MemberStats extends TrafficStats {
  /**
   * For how many ms, beyond its usual latency, its client is known to have lacked ticks that were
   * due. 0 while it keeps up, and while it is away.
   */
  readonly behind: number;
  /** The objects in its lagging zones whose present has yet to be sent. */
  readonly staleObjects: number;
}
export type { BroadcastOptions, PointOfView, Recording, RecordingOptions };

/** The server's side of a client. */
export interface Member<Auth = unknown> {
  /** Its id in the room. Ids start at 1 and are never reused. */
  readonly id: number;
  /** The name it gave, trimmed. */
  readonly name: string | undefined;
  /** The host address of its link; `"local"` for a client in this process. */
  readonly address: string;
  /** What `authenticate` returned, at its join or its last rejoin. */
  readonly auth: Auth;
  /** Whether it gave the admin password. */
  readonly admin: boolean;
  /** Its last round-trip time, in ms. */
  readonly rtt: number;
  /** False while its link is down, and once it has left. */
  readonly connected: boolean;
  /** Its traffic so far. */
  readonly stats: MemberStats;
  /**
   * Bytes a second, of which its lagging zones get what the rest leaves, and at least a tenth.
   * `undefined`, the default, is what its link is seen to carry. It is stored.
   */
  budget: number | undefined;
  /**
   * What audiences, the partition and events ask of it. Frozen: assign new ones. They are stored,
   * and never sent.
   */
  get tags(): Tags;
  /** @ignore It shares the comment above, and `deno doc` would ask it for a return type. */
  set tags(tags: GivenTags);
  /**
   * Replaces the zones that it watches. It costs only the zones that come or go. That time, like
   * that of its objects crossing a grid's borders, counts against the time allowed for its
   * messages, if it sent one in the last second.
   *
   * A zone that is given as an object may lag, so that the rest stays live on a narrow link. While
   * any does, a change of sight also costs the objects that lag.
   */
  watch(zones: Iterable<string | LaggingZone> & object): void;
  /**
   * Replaces the area that it watches, besides its zones: it sees the grid's cells under it.
   * `undefined` ends that. It costs the cells that hold objects, however large the area is.
   * With `lag` the cells may lag, as a zone does that is given to `watch` as an object.
   */
  watchArea(area: Area | undefined, lag?: LagOptions): void;
  /**
   * What its interpolating `View`, or else its mirror, showed of a property when it sent the message
   * being handled; `undefined` if it could not see it. Throws outside a synchronous handler of this
   * member's message, and for a key that is not in the room's `history`.
   *
   * - Of several interpolating views, the one updated last counts. Kept numbers, vectors and
   *   rotations are taken as interpolated, and other values as shown on arrival.
   * - If the member had set the property, or moved its object by an action, it gives that value.
   * - If the view was about to jump to a `force`, it gives the value before, never one in between.
   * - Under `delayAll`, an object still counts from when it entered the mirror until it left.
   * - For a client too old to say what it showed, it looks back a round trip and a default delay.
   */
  saw<Seen = unknown>(id: string, key: string): Seen | undefined;
  /**
   * Sends what is queued for it, tells it `message`, and makes it leave as `dismissed`. In a `join`
   * handler, it makes `connect` reject. One who is away learns why when it redials.
   */
  dismiss(message?: string): void;
  /** How it came, if another room transferred it. It is stored. */
  readonly arrival: Arrival | undefined;
  /** Once it has left by `transfer`, the room that it went to. */
  readonly movedTo: string | undefined;
  /**
   * Moves it, with its name, `auth` and client, to another room. No crash doubles or loses it.
   *
   * It first holds a seat there, and rejects with nothing changed if that room would refuse the client
   * or has its identity, or if the client is too old. Then, in one tick, it calls `data`, whose result
   * becomes `arrival.data`, and the member leaves as `left`. It resolves once that is stored.
   */
  transfer(room: string, data?: () => unknown): Promise<void>;
}

/** The member whose message is being handled. Its `saw` is typed by the room's schema. */
export type Sender<S extends Schema = Schema, Auth = unknown> =
  & { saw<K extends Key<S>>(id: string, key: K): Value<S, K> | undefined }
  & Member<Auth>;

/** `true` accepts. `false` denies, and so does a string, which the client gets as the reason. */
export type Verdict = boolean | string;

/** How a room works. */
export interface RoomOptions<S extends Schema = Schema, Auth = unknown> {
  /** The room's properties, events and requests. Without one, any name holds any plain value. */
  schema?: S;
  /**
   * What clients may do to the model. Default `"owner"`. A callback must answer at once, and is not
   * asked when an owner writes a `writable` property.
   *
   * Without a schema it is asked about every write. One that throws or returns a promise denies,
   * and is reported as an error. TypeScript needs its return type, `Verdict`, if it mentions the
   * room.
   */
  writes?:
    | "none"
    | "owner"
    | "anyone"
    | ((change: Change<S>, member: NoInfer<Sender<S, Auth>>) => Verdict);
  /**
   * Which of a client's events are passed on to the other clients: all, those listed, or by default
   * none. An event that a callback accepts goes to every client, its sender too; one that it denies
   * does not reach `room.events.on` either. To judge only some events, give callbacks by name.
   */
  relay?:
    | boolean
    | readonly NoInfer<EventName<S>>[]
    | ((event: SentEvent<S>, member: NoInfer<Sender<S, Auth>>) => Verdict)
    | NoInfer<
      {
        readonly [N in EventName<S>]?:
          | boolean
          | ((payload: EventValue<S, N>, member: NoInfer<Sender<S, Auth>>) => Verdict);
      }
    >;
  /** The events whose effect clients may predict; see `defineActions`. */
  actions?: Actions;
  /**
   * Ticks a second. With 0, changes are sent only on `flush`. Default 30. An idle room sends only
   * heartbeats. With 0, no `tick` handler runs, and immediate events and answers also send.
   */
  tickRate?: number;
  /** The most members at once, counting those who are away. Default: no limit of its own. */
  maxClients?: number;
  /** The first value of `room.listing`. For a room that is stored, the stored one counts. */
  listing?: Listing;
  /**
   * Gives the string or number that stands for a person, or `undefined` for none, from what
   * `authenticate` returned. A newcomer with a member's identity rejoins as that member.
   *
   * A remembered seat then needs that identity too. A seat without one needs no other name, and the
   * same token or an equal `auth`. Without `remember`, a page that closes still leaves.
   */
  identity?: NoInfer<
    unknown extends Auth ? ((auth: Readonly<Record<string, unknown>>) => unknown) | CallableFunction
      : (auth: NonNullable<Auth>) => unknown
  >;
  /** How long the seat of a member who is away is held, in ms. Default: the server's `timeout`. */
  timeout?: number;
  /**
   * Closes and forgets the room, objects and all, after this many ms without members. Its first
   * client gets at least `limits.handshakeTimeout`. The time also runs while the room is only in the
   * store, as after a restart.
   */
  closeWhenEmpty?: number;
  /**
   * If true, nothing from clients is applied and no handler runs until `poll()`. Heartbeats
   * continue, and clients queue if it polls late. `tick` handlers run at most once a poll, with all
   * the time that has passed. Closing needs no `poll()`: the server polls a last time.
   */
  poll?: boolean;
  /** Sets zones by itself; see `grid`. */
  interest?: Interest<NoInfer<Key<S>>>;
  /**
   * Gives a member its tags, from what `authenticate` returned. It runs at a join, a rejoin and a
   * restore, before the snapshot, and replaces the tags that it gave before; others stay. If it
   * throws, the client is refused.
   */
  tags?: NoInfer<
    unknown extends Auth ? ((auth: Readonly<Record<string, unknown>>) => unknown) | CallableFunction
      : (auth: Auth) => GivenTags | undefined
  >;
  /**
   * A key that keeps whole objects apart: besides its owner, an object is seen only by members whose
   * tag of this name has its value. A relayed event reaches those who have its sender's first value.
   */
  partition?: NoInfer<Key<S>>;
  /**
   * With `false`, each client is alone in its roster, and names need not be unique. Default `true`,
   * or `false` with a `partition`.
   */
  roster?: boolean;
  /** Keeps the recent values of some keys, for `member.saw`. */
  history?: HistoryOptions<NoInfer<Key<S>>>;
  /** Lets clients `spectate`: they see the room from one point of view, and take no seat. */
  spectators?: BroadcastOptions;
  /** Converts a stored value that no longer fits its type. */
  migrate?: Migrate;
}

/** How `room.close` ends a room. */
export interface CloseOptions {
  /**
   * What its members are told. Those who resume later are told too. With `forget` or without a
   * store, only running servers know it (on a cluster, those with `lobby`): after a restart, a
   * member who was away gets `connection-lost`.
   */
  message?: string;
  /** Also deletes it from the store, which frees its name. */
  forget?: boolean;
}

/** The handlers that `room.on` takes, by name. */
export interface RoomHandlers<Auth = unknown> {
  /**
   * A client has joined. What this creates before any `await` is in its first snapshot. An async
   * handler is not waited for. If the member has left meanwhile, an object created for it is
   * destroyed as the tick ends, with a warning.
   */
  join(member: Member<Auth>): unknown;
  /** A member has left. The objects that it still owns are destroyed at its first `await` or end. */
  leave(member: Member<Auth>, reason: LeaveReason): unknown;
  /** A member was loaded from the store, and may resume. It gets no second `join`. */
  restore(member: Member<Auth>): unknown;
  /** A tick is about to be sent. `seconds` have passed since the last call. */
  tick(seconds: number): unknown;
  /**
   * The room is no longer served, or was made by name and could not be opened. What this writes to
   * the model is not stored: use `room.on("closing", …)` for that.
   */
  close(): unknown;
  /** A handler, listener or callback threw or rejected, or a client sent an undeclared event. */
  error(error: unknown): unknown;
}

/** Who gets an event, and when. */
export interface EmitOptions {
  /** The id or ids of the members that get it. Left out or `undefined`: all. */
  to?: number | Iterable<number>;
  /** The id or ids of members that do not. */
  except?: number | Iterable<number>;
  /** Only members who fit all of these tags get it. With `to`, both must fit. */
  tags?: Tags;
  /** Ends the tick for those who get it, in place of waiting for the next. */
  immediate?: boolean;
}

/** A room's events. */
export interface RoomEvents<S extends Schema = Schema, Auth = unknown> {
  /** Adds a handler for an event from clients. Returns a function that removes it. */
  on<N extends EventName<S>>(
    name: N,
    handler: (payload: EventValue<S, N>, member: Sender<S, Auth>) => unknown,
  ): () => void;
  /** Sends an event to clients, after every change made before it. */
  emit<N extends EventName<S>>(
    name: N,
    ...rest: EventArguments<S, N, [options?: EmitOptions]>
  ): void;
}

/** A room's requests. */
export interface RoomRequests<S extends Schema = Schema, Auth = unknown> {
  /**
   * Sets the one handler of a request. Returns a function that removes it. To fail with a message
   * for the caller, throw `new PropwireError("request-failed", message)`.
   *
   * Any other exception is reported here, and the caller learns only that the request failed. Calls
   * may be answered in any order.
   */
  handle<N extends RequestName<S>>(
    name: N,
    handler: (
      input: RequestInput<S, N>,
      member: Sender<S, Auth>,
    ) => RequestReply<S, N> | PromiseLike<RequestReply<S, N>>,
  ): () => void;
}

/** A room's traffic and timing. */
export interface RoomStats extends Stats {
  /** Ticks that were skipped because their time had passed. */
  readonly overruns: number;
}
