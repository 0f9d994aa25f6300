// Every limit, with its default and its highest value.
import { quote, show } from "./text.ts";

/**
 * The bounds that keep one client from spending the server's memory or time.
 *
 * Others are fixed, or follow from these:
 *
 * - A member has at most 1 MiB of messages waiting, and one more. A client that sends beyond that
 *   window is closed as `rate-limit`.
 * - A member's messages wait while they have taken half of the server's time, with the work that they
 *   cause in ticks and in the store; work in one piece counts double beyond 15 ms. They also wait
 *   while its client has not confirmed `backlogBytes` of replies and denials (or a quarter of
 *   `queuedBytes`, if less), and while they force in more than 1,000 ticks a second.
 * - While a member lags by a quarter of `queuedBytes` of events (or a 32nd of `serverBytes`, if
 *   less), relayed events wait, so that their senders together need a minute to fill the rest. Each
 *   may always send a 4,000th of it a second, so a member that never reads is closed in the end.
 * - What is destroyed or deleted stops counting at once. It is freed as the tick ends, and until then
 *   may take as much again as `roomBytes` and `keys` allow. Beyond that a write on the server throws,
 *   and a client's ends the tick early.
 * - A member's async request handlers start in batches, at first of eight, so that large replies are
 *   known before more start. The batches grow while replies are small.
 * - A proposal has at most 10,000 steps, and a `create` 10,000 properties. The values of one message
 *   hold at most `frameBytes` / 16 items (or `valueBytes` / 8, if more), or it is denied.
 * - A proposal is denied if its item writes would go through about four times `valueBytes` of whole
 *   values, or if the listeners of queries could be told 400,000 properties for it.
 * - A grid gives a room's members about 4,000 new zones in a tick, and the rest in the next.
 * - A login, schema included, has at most 256 KiB. One above 16 KiB counts as a fraction of a failed
 *   login.
 * - The logger gets at most 100 errors, 100 warnings and 100 refusals in 10 seconds.
 */
export interface Limits {
  /** Bytes in one message from a client. A larger one is a `protocol-error`. Default 8 MiB. */
  readonly frameBytes: number;
  /** Size of one value or payload. Text counts its UTF-8 bytes, each item 10. Default 4 MiB. */
  readonly valueBytes: number;
  /** Levels of lists and objects within one value. Default 32. */
  readonly nesting: number;
  /** UTF-16 units in an object's id or a zone's or room's name. Default 256. */
  readonly idLength: number;
  /** UTF-16 units in a key, or the name of an event or request, without a schema. Default 256. */
  readonly keyLength: number;
  /** UTF-16 units in a member's name. Default 64. */
  readonly nameLength: number;
  /** Objects in one room. Default 1,000,000. */
  readonly objects: number;
  /** About the memory that one room's values take, numeric types aside. Default 256 MiB. */
  readonly roomBytes: number;
  /** Distinct keys in use in a room without a schema. Default 10,000. */
  readonly keys: number;
  /** Rooms open at once. Default 1,000. */
  readonly rooms: number;
  /** Links open at once, and members (connected or away) in all rooms. Default 10,000. */
  readonly connections: number;
  /** Links, and members, from one address, loopback excepted. Default 256. */
  readonly connectionsPerAddress: number;
  /** Links that have not finished their handshake. Default 2,048. */
  readonly handshakes: number;
  /** Time to finish a handshake, in ms. Default 15,000. */
  readonly handshakeTimeout: number;
  /** Failed logins from one address in a minute; more bar it for the rest of that. Default 30. */
  readonly failedLogins: number;
  /** Messages handled for one member in a second; more have to wait. Default 200,000. */
  readonly messagesPerSecond: number;
  /** Bytes handled for one member in a second; more have to wait. Default 16 MiB. */
  readonly bytesPerSecond: number;
  /** Requests of one member that wait for an async handler. Default 10,000. */
  readonly openRequests: number;
  /**
   * Bytes of messages kept for a peer that has not confirmed them, on each side. Each counts 64 more
   * than its size. Beyond it a client throws until it has synced. Default 64 MiB.
   */
  readonly queuedBytes: number;
  /**
   * Bytes a client may fall behind before it gets a catch-up in place of ticks. After a snapshot or
   * tick that is larger, it may fall that much behind until it has caught up, since another snapshot
   * would cost more. Default 1 MiB.
   */
  readonly backlogBytes: number;
  /**
   * How long a client's backlog may take to arrive, beyond its usual latency, before it gets a
   * catch-up in place of ticks, in ms. Default 1,000.
   */
  readonly backlogTime?: number;
  /** About the memory that all rooms and members take together. Default half the heap's limit. */
  readonly serverBytes?: number;
}

const KiB = 1024;
const MiB = 1024 * KiB;

type Row = [standard: number, least: number, most: number];

/** The limits that models and clients heed too. Pages carry only these. */
const SHARED = {
  frameBytes: [8 * MiB, 256, 256 * MiB],
  valueBytes: [4 * MiB, 16, 128 * MiB],
  nesting: [32, 1, 128],
  idLength: [256, 1, 4096],
  keyLength: [256, 1, 4096],
  objects: [1_000_000, 1, 8_000_000],
  roomBytes: [256 * MiB, 1, 1024 * MiB],
  keys: [10_000, 1, 1_000_000],
  connections: [10_000, 1, 1_000_000],
  queuedBytes: [64 * MiB, KiB, 512 * MiB],
} satisfies Record<string, Row>;

type SharedLimits = Pick<Limits, keyof typeof SHARED>;

const all = (): Record<keyof Limits, Row> => ({
  ...SHARED,
  nameLength: [64, 16, 1024],
  rooms: [1000, 1, Infinity],
  connectionsPerAddress: [256, 1, Infinity],
  handshakes: [2048, 1, Infinity],
  handshakeTimeout: [15_000, 1, Infinity],
  failedLogins: [30, 1, Infinity],
  messagesPerSecond: [200_000, 1, Infinity],
  bytesPerSecond: [16 * MiB, 1, Infinity],
  openRequests: [10_000, 1, Infinity],
  backlogBytes: [MiB, 64 * KiB, 256 * MiB],
  backlogTime: [1000, 100, Infinity],
  // Only a server can tell its default, and it is no concern of clients.
  serverBytes: [Infinity, MiB, Infinity],
});

function column<Name extends string>(
  table: Record<Name, Row>,
  index: number,
): Record<Name, number> {
  const entries = Object.entries<Row>(table).map(([name, row]) => [name, row[index]]);
  return Object.freeze(Object.fromEntries(entries));
}

export const DEFAULT_LIMITS: Limits = /* @__PURE__ */ column(/* @__PURE__ */ all(), 0);
export const SHARED_DEFAULTS: SharedLimits = column(SHARED, 0);

/** The most that a server may allow, and so the most that a client accepts from one. */
export const HIGHEST_LIMITS: Limits = /* @__PURE__ */ column(/* @__PURE__ */ all(), 2);
export const SHARED_HIGHEST: SharedLimits = column(SHARED, 2);

/** What a queued message or a stored property costs beyond its own bytes. */
export const ENTRY_OVERHEAD = 64;

/** The defaults with `overrides` laid over them. Throws for an unknown name or a bad number. */
export function resolveLimits(overrides: Partial<Limits> = {}): Limits {
  const limits = { ...DEFAULT_LIMITS }, table = all();
  for (const [name, value] of Object.entries(overrides) as [keyof Limits, number | undefined][]) {
    if (!Object.hasOwn(table, name)) {
      const names = Object.keys(table).join(", ");
      throw new TypeError(`There is no limit ${quote(name)}: use one of ${names}`);
    }
    limits[name] = checked(name, table[name], value);
  }
  return limits;
}

/** The limits that a client heeds, of those that a server announces. Throws for a bad number. */
export function sharedLimits(announced: Partial<Limits>): SharedLimits {
  const names = Object.keys(SHARED) as (keyof SharedLimits)[];
  const entries = names.map((name) => [name, checked(name, SHARED[name], announced[name])]);
  return Object.fromEntries(entries);
}

function checked(name: string, [standard, least, most]: Row, value = standard): number {
  if ((Number.isInteger(value) || value === Infinity) && value >= least && value <= most) {
    return value;
  }
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new RangeError(
    `Cannot use limits.${name}: expected an integer ${range}, received ${show(value)}`,
  );
}
