// The frames that open a link. Their bodies are JSON, and a reader ignores fields it does not know.
import { protocolError } from "../../base/errors.ts";
import type { Limits } from "../../base/limits.ts";
import { isText, toUtf8 } from "../../base/text.ts";
import { bodyOf, FRAME, frameOf, typeOf, unexpected } from "../frame.ts";

export const MAGIC = "propwire";
export const VERSION = 1;

/** What each side sends first. */
export const PREAMBLE: Uint8Array = Uint8Array.of(...toUtf8(MAGIC), VERSION);

/** The longest frame that a server takes from a client it has not admitted. */
export const HANDSHAKE_FRAME_BYTES = 256 * 1024;

/**
 * What this side understands beyond the first frames of version 1. Each side names its own in the
 * handshake, and is sent nothing else.
 */
export const FEATURES = [
  "time",
  "motion",
  "patches",
  "shapes",
  "items",
  "beacon",
  "transfer",
  "step",
  "queue",
] as const;

export type Feature = typeof FEATURES[number];

/** Those of our features that a peer has named too. */
export function sharedFeatures(named: readonly unknown[] = []): ReadonlySet<Feature> {
  return new Set(FEATURES.filter((feature) => named.includes(feature)));
}

export interface Hello {
  readonly room: string;
  /** Says that the server gave this name, so that no web `base` is to be taken off it. */
  readonly exact?: boolean;
  /** Says that `room` is a prefix, among whose rooms the login will ask for a match. */
  readonly match?: boolean;
  /** Says that the login will have an `order` for the server, and join no room. */
  readonly admin?: boolean;
  /** Says that the client wants the room's broadcast, and no seat. */
  readonly spectate?: boolean;
  /** With the feature `beacon`: this member leaves, with its present secret. No login follows. */
  readonly leave?: Rejoin;
  /** The client's address, set by a server that passes it on to the server that has its room. */
  readonly via?: string;
  /** Goes with `via`: the HMAC-SHA-256 of the JSON `[room, via]` under the cluster's secret, in hex. */
  readonly seal?: string;
}

export interface Challenge {
  /** Answers the hello's `match`, if the server has a lobby. */
  readonly match?: boolean;
  /** With `match`: the server knows queues, whether or not the prefix has one. */
  readonly queue?: boolean;
  /** Answers the hello's `admin`. */
  readonly admin?: boolean;
  /** Answers the hello's `spectate`. */
  readonly spectate?: boolean;
  /** With `spectate`: the client is taken for a server that relays the broadcast. */
  readonly relay?: boolean;
  /** These two are there if the server has a password of either kind. */
  readonly nonce?: string;
  readonly salt?: string;
}

export interface Resume {
  readonly id: number;
  readonly secret: string;
  readonly epoch: string;
  /** The number of the server's last message that the client has applied. */
  readonly received: number;
}

/** A seat that an earlier client had: the id and the first secret of its member. */
export type Rejoin = Pick<Resume, "id" | "secret">;

/** The answer to a login with a `match`: the room to dial, where a seat is reserved. */
export interface Matched {
  readonly room: string;
  readonly ticket?: string;
  /** With the feature `transfer`, it also answers a resume or rejoin: the member has gone there. */
  readonly transferred?: boolean;
}

/** How a queue stands, for a client that waits in it. */
export interface QueueStatus {
  /** How many players wait, this one too. */
  readonly waiting: number;
  /** For how long this one has, in ms. */
  readonly waited: number;
}

export interface Login {
  readonly order?: unknown;
  readonly match?: unknown;
  readonly party?: unknown;
  /** From `Matched`. */
  readonly ticket?: string;
  readonly name?: string;
  readonly token?: string;
  readonly proof?: string;
  readonly adminProof?: string;
  readonly schema?: unknown;
  /** Whether the client will try to resume when its link drops. */
  readonly resumable?: boolean;
  readonly resume?: Resume;
  readonly rejoin?: Rejoin;
  /** Without a seat in the room, the client wants `no-such-room` in place of a join. With `false` it wants no `transferred` either. */
  readonly seatOnly?: boolean;
  /** With the feature `transfer`: the name, rate and burst of each action that the client has. */
  readonly actions?: unknown;
  readonly features?: readonly string[];
}

export interface Welcome {
  readonly id: number;
  readonly secret: string;
  /** Changes whenever the room is opened. Messages may have been lost then, unless `continued`. */
  readonly epoch: string;
  readonly schema: unknown;
  readonly limits: Partial<Limits>;
  /** The `valueBytes` for writes, where `limits` has a higher one to cover a stored value. */
  readonly writeBytes?: number;
  readonly tickRate: number;
  readonly heartbeat: number;
  readonly timeout: number;
  /** The numbers of the client's last messages that the room has taken in, and has handled. */
  readonly received: number;
  readonly handled: number;
  /** The server's next message has this number plus one. */
  readonly sent: number;
  readonly features?: readonly string[];
  /** For a client that names any feature: the room's name, and whether the member has rejoined. */
  readonly room?: string;
  readonly rejoined?: boolean;
  /** For such a client too: since the `epoch` that it resumes from, no message has been lost. */
  readonly continued?: boolean;
  /**
   * For a member that was transferred here: how many transfers it has had, and the number of its last
   * message that the room before has handled.
   */
  readonly transfer?: { readonly hops: number; readonly handled: number };
  /** By earlier epoch: what to take off the times of its ticks, to compare them with this one's. */
  readonly shifts?: Readonly<Record<string, number>>;
  /** For a spectator: whether ticks come in batches, which it is to spread out again. */
  readonly batched?: boolean;
  /** For a relay: the most spectators on one server, if there is such a limit. */
  readonly max?: number;
  /** With the feature `time`: the room's clock, in ms since 1970. */
  readonly now?: number;
  /** With that feature, in a room that has actions. A rate of 0 is none. */
  readonly actions?: {
    readonly idPrefix: string;
    readonly rates: readonly (readonly [name: string, rate: number, burst: number])[];
    /** Whether the link is read at the tick, so that an action may as well wait for that. */
    readonly atTick?: boolean;
    /** With the feature `step`, if the room's actions have them. */
    readonly version?: string;
    readonly stepRate?: number;
  };
}

/** The `id` of the action in a member's message `number`. */
export function actionId(idPrefix: string, number: number): string {
  return idPrefix + number.toString(36);
}

interface Bodies {
  hello: Hello;
  challenge: Challenge;
  login: Login;
  matched: Matched;
  queued: QueueStatus;
  welcome: Welcome;
}

type Test = (value: unknown) => boolean;

const isCount: Test = (value) => Number.isSafeInteger(value) && (value as number) >= 0;
const isAmount: Test = (value) => typeof value === "number" && value >= 0 && value < Infinity;
const isObject: Test = (value) => typeof value === "object" && value !== null;
const isShort: Test = (value) => isText(value) && value.length <= 4096;
const maybe = (test: Test): Test => (value) => value === undefined || test(value);

function misfit(value: unknown, tests: Record<string, Test>): string | undefined {
  const fields = (isObject(value) ? value : {}) as Record<string, unknown>;
  return Object.keys(tests).find((name) => !tests[name](fields[name]));
}

const isSeat: Test = (value) => misfit(value, { id: isCount, secret: isShort }) === undefined;

const RESUME = { id: isCount, secret: isShort, epoch: isShort, received: isCount };

const ACTIONS = {
  idPrefix: isShort,
  rates: (rates: unknown) => Array.isArray(rates) && rates.every(Array.isArray),
};

type FromServer = Exclude<keyof Bodies, "hello" | "login">;

const FIELDS: Record<FromServer, Record<string, Test>> = {
  challenge: { nonce: maybe(isShort), salt: maybe(isShort) },
  matched: { room: isText, ticket: maybe(isShort) },
  queued: { waiting: isCount, waited: isCount },
  welcome: {
    ...RESUME,
    limits: isObject,
    writeBytes: maybe(isCount),
    tickRate: isAmount,
    heartbeat: isAmount,
    timeout: isAmount,
    handled: isCount,
    sent: isCount,
    features: maybe(Array.isArray),
    room: maybe(isText),
    now: maybe(isAmount),
    transfer: maybe((value) => misfit(value, { hops: isCount, handled: isCount }) === undefined),
    shifts: maybe((value) => isObject(value) && Object.values(value as object).every(isCount)),
    actions: maybe((value) => misfit(value, ACTIONS) === undefined),
  },
};

export function handshakeFrame<Name extends keyof Bodies>(
  name: Name,
  body: Bodies[Name],
): Uint8Array {
  const json = toUtf8(JSON.stringify(body));
  return frameOf(FRAME[name], (writer) => writer.raw(json));
}

function parsed(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** The body of a server's frame that must be of the type `name`. */
export function readHandshake<Name extends FromServer>(
  name: Name,
  frame: Uint8Array,
): Bodies[Name] {
  return readBody(name, frame, FIELDS[name]);
}

// A client's frames have readers of their own, so that no page carries their checks.
export function readHello(frame: Uint8Array): Hello {
  return readBody("hello", frame, {
    room: isText,
    via: maybe(isShort),
    seal: maybe(isShort),
    leave: maybe(isSeat),
  });
}

export function readLogin(frame: Uint8Array): Login {
  return readBody("login", frame, {
    ticket: maybe(isShort),
    name: maybe(isText),
    token: maybe(isText),
    proof: maybe(isShort),
    adminProof: maybe(isShort),
    resumable: maybe((value) => typeof value === "boolean"),
    features: maybe(Array.isArray),
    rejoin: maybe(isSeat),
    resume: maybe((value) => misfit(value, RESUME) === undefined),
  });
}

function readBody<Name extends keyof Bodies>(
  name: Name,
  frame: Uint8Array,
  fields: Record<string, Test>,
): Bodies[Name] {
  if (typeOf(frame) !== FRAME[name]) throw unexpected(frame);
  const reader = bodyOf(frame);
  const text = reader.utf8(reader.remaining);
  const body = parsed(text);
  if (!isObject(body)) throw protocolError(`The ${name} frame is not a JSON object`);
  const field = misfit(body, fields);
  if (field !== undefined) throw protocolError(`The ${name} frame has a bad "${field}"`);
  return body as Bodies[Name];
}
