// The interfaces that a store implements.
import type { PropwireError } from "../base/errors.ts";
import type { Bus, Exchange } from "./bus.ts";

/** A room, as a lobby would list it. */
export interface RoomListing {
  /** The room's name: the path of its URL. */
  readonly name: string;
  /** How many members it has, connected or away. 0 while it is not open. */
  readonly members: number;
}

/**
 * One room's data: a list of records, whose bytes mean nothing to the store. The server makes one
 * call at a time. A call that rejects may or may not have been stored, and ends the log's use.
 */
export interface RoomLog {
  /** Every record, oldest first. Called once, before any write. */
  read(): Promise<Uint8Array[]>;
  /** Adds a record, whole or not at all. Resolves once it would survive a crash. */
  append(record: Uint8Array): Promise<void>;
  /** Puts one record in place of all, whole or not at all. Resolves as `append` does. */
  replace(record: Uint8Array): Promise<void>;
  /** Gives up the room, so that it can be opened again. Never rejects. */
  close(): Promise<void>;
}

/**
 * Where a server keeps its rooms. Failures are a `PropwireError` with the code `store-failed`.
 *
 * A store serves one server, which starts it and closes it.
 */
export interface Store {
  /** Makes the store ready. `open` lists the rooms that this server has open. */
  start(open: () => RoomListing[]): Promise<void>;
  /** Whether anything is stored for a room. */
  has(room: string): Promise<boolean>;
  /** Takes sole charge of a room's log. `lost` is called if that charge ends before `close`. */
  open(room: string, lost: (error: PropwireError) => void): Promise<RoomLog>;
  /**
   * Removes all that is stored for a room whose log is not open, durably. Without this method, a
   * room that is forgotten has its records replaced by one blank record, and `rooms` still lists it.
   */
  deleteRoom?(room: string): Promise<void>;
  /**
   * A room's records at one moment, even while its log is open, with every write that resolved
   * before the call. None if the room is not stored. `server.backup` needs it.
   */
  readRoom?(room: string): Promise<Uint8Array[]>;
  /**
   * Deletes a room if its log was last open before a date, in ms since 1970, and says whether it
   * did. The option `expire` needs it.
   */
  expireRoom?(room: string, before: number): Promise<boolean>;
  /** The rooms that are stored, or open on any server that shares the store. */
  rooms(): Promise<RoomListing[]>;
  /** Frees everything. The logs have been closed already. */
  close(): Promise<void>;
  /** Why nothing can be stored just now, if that is so. */
  readonly problem?: string;
}

/** A store that is being given all its rooms. No server can use it until it is finished. */
export interface Filling {
  put(room: string, records: readonly Uint8Array[]): Promise<void>;
  finish(): Promise<void>;
  /** Ends it after a failure. Never rejects. */
  abandon(): Promise<void>;
}

/** For a store whose writes hold up the process, to tell for how many ms one did. */
export interface Timing {
  now(): number;
  took(ms: number): void;
}

/** What the logs of the library's own stores have besides. */
export interface SharedLog extends RoomLog {
  append(record: Uint8Array, timing?: Timing): Promise<void>;
  replace(record: Uint8Array, timing?: Timing): Promise<void>;
  /** `last` is the log's last record, if `lastRecord` is going to be asked for it. */
  close(last?: Uint8Array): Promise<void>;
}

/**
 * What the library's own stores have besides, mostly for several servers to share one. It is not
 * public, so that it can change.
 */
export interface SharedStore extends Store {
  open(room: string, lost: (error: PropwireError) => void): Promise<SharedLog>;
  /**
   * The last record of a room that is not open, if it can be had without reading much. It can once
   * it was given to the log's `close`.
   */
  lastRecord?(room: string): Promise<Uint8Array | undefined>;
  /** The newest format version that every server sharing it can read. By default, today's. */
  readonly format?: number;
  /**
   * Is called in place of `start`. Without `replace` it rejects if there are rooms. It may also if
   * it has no space for `bytes` of records.
   */
  fill?(replace: boolean, bytes?: number): Promise<Filling>;
  /**
   * Has a room deleted by the server that has it open, or else by this one. Each server deletes
   * with the function that it gave to `onDelete`, whose result this is.
   */
  deleteAnywhere?(room: string): Promise<boolean>;
  onDelete?(deleteHere: (room: string) => Promise<boolean>): void;
  /**
   * The URL of the other server that has or is to open a room, or `undefined` if this one is.
   * `forwarded` says that another server sent the client here.
   */
  route?(room: string, forwarded: boolean): Promise<string | undefined>;
  /** A room's log was opened and closed again, since it would not load. Never rejects. */
  loadFailed?(room: string, error: PropwireError): Promise<void>;
  /** This server is closing, and takes no more rooms. */
  drain?(): Promise<void>;
  /** How they talk to each other, once it has started. */
  readonly bus?: Bus;
  readonly exchange?: Exchange;
  /** What only those servers know, to vouch for a client's address. */
  readonly secret?: Uint8Array;
  /** The authority behind their certificates, as PEM text. */
  readonly peerCa?: string;
}
