// What a room and its journal know of each other.
import type { Listing } from "../members/listing.ts";
import type { Area } from "../interest/area.ts";
import type { Rate } from "../narrow/rates.ts";
import type { Tagging } from "../sight/tagger.ts";
import type { Force } from "../forces/last_forces.ts";
import type { LedgerEntries } from "./ledger.ts";

/** What is stored of a member, so that it can resume after a restart. */
export interface StoredMember {
  readonly id: number;
  readonly name: string | undefined;
  readonly address: string;
  /** What `authenticate` returned. It can be anything; only plain data can be stored. */
  readonly auth: unknown;
  readonly admin: boolean;
  /** Whether its client tries to resume. Default true. */
  readonly resumable?: boolean;
  /** The digest of its resume secret. */
  readonly secret: Uint8Array;
  /** Once it has rejoined: the digest of its first secret, which a remembered seat shows. */
  readonly seat?: Uint8Array;
  /** What the room's `identity` made of its `auth`. */
  readonly identity?: string | number;
  /** The digest of its token, if it gave one. */
  readonly token: Uint8Array | undefined;
  /** The number of the last of its messages that the stored state reflects. */
  readonly handled: number;
  readonly watching: readonly string[];
  readonly area?: Area;
  /** For those of `watching` that lag, and for the area if it does. */
  readonly rates?: readonly Rate[];
  readonly budget?: number;
  /** Left out if it has no tags. */
  readonly tagging?: Tagging;
}

/** How a program closed its room for good. */
export interface FinalClose {
  readonly message: string;
  readonly forget: boolean;
  /** The digests of the last members' secrets, in hex. Only they are told the message. */
  readonly secrets: readonly string[];
}

/** The messages that a member's client had not confirmed when its room closed. */
export interface StoredOutbox {
  readonly member: number;
  /** The openings of the room through which no message to or from this member was lost. */
  readonly epochs: readonly string[];
  /** The number of the message before the first. */
  readonly confirmed: number;
  readonly frames: readonly Uint8Array[];
}

/** The forces that writes from before a close have to be held against. No time is above 0. */
export interface CarriedForces {
  /** By epoch: what to take off the times of its ticks, to compare them with these. */
  readonly shifts: Readonly<Record<string, number>>;
  readonly properties: readonly {
    readonly id: string;
    readonly key: string;
    readonly forces: readonly Force[];
  }[];
}

/** The mark of a close that lost no message. Only the last record of a log can bear it. */
export interface CleanClose {
  /** The description of the schema under which the messages were encoded. */
  readonly schema: unknown;
  /** The largest value that they may hold. */
  readonly valueBytes: number;
  readonly outboxes: readonly StoredOutbox[];
  readonly forces?: CarriedForces;
}

/** How long a room and its seats last, in ms. What is left out is for ever. */
export interface Terms {
  readonly timeout?: number;
  readonly closeWhenEmpty?: number;
  /** With `closeWhenEmpty`: when this was written, in ms since 1970. */
  readonly date?: number;
}

/** What is stored of a room, besides its model. */
export interface StoredRoom {
  readonly lastMemberId: number;
  readonly locked: boolean;
  readonly members: readonly StoredMember[];
  readonly listing?: Listing;
  readonly ending?: FinalClose;
  readonly terms?: Terms;
  readonly cleanClose?: CleanClose;
  /** In a checkpoint, as with members: all of it, or what has changed. */
  readonly ledger?: LedgerEntries;
  /** Whether the ledger has any entry, which can be told without reading it. */
  readonly hasLedger?: true;
}

/** A room at one moment. `members` holds all of them, or those changed since the last checkpoint. */
export interface Checkpoint extends StoredRoom {
  /** The ids of the members that left since the last checkpoint. */
  readonly left: readonly number[];
  /** To be called once this, and the model as it was at that moment, are stored. It acknowledges. */
  stored(): void;
}

/** What a room offers to its journal. Not to be used from within a call of the room's. */
export interface Checkpointed {
  /** Whether anything of a checkpoint has changed since the last one. */
  readonly unstored: boolean;
  /** A write is due. The room may end its tick, so that the same changes are not found again. */
  settle?(): void;
  /**
   * Runs `write`, which starts a write, at the cost of the members who made it necessary. Through
   * `took` it can tell later of more ms for which that held up the process.
   */
  charge?<Result>(write: (took: (ms: number) => void) => Result): Result;
  checkpoint(allMembers: boolean): Checkpoint;
}

/** What stores a room, as the room sees it. */
export interface RoomJournal {
  /** A tick ends: the table is about to forget which slots and columns changed. */
  collect(): void;
  /** Someone waits for the next checkpoint to be stored. */
  hurry(): void;
}

/**
 * Converts a stored value that no longer fits its key's type. It runs as the room is opened, once
 * for each such value, and returns the new value, or `undefined` to unset the property. If it throws
 * or its result does not fit either, the room does not open and the store is left as it was.
 *
 * ```ts
 * import type { Migrate } from "@propwire/propwire";
 *
 * // "hp" was a string, and is now an integer.
 * const migrate: Migrate = ({ key, value }) => key === "hp" ? Number(value) : value;
 * ```
 */
export type Migrate = (stored: {
  /** The id of the object. */
  readonly id: string;
  /** The key of the property. */
  readonly key: string;
  /** The value, as its old type gave it. */
  readonly value: unknown;
}) => unknown;
