// One key's values for every object, by slot, and which of them changed since the last commit.
import { grown } from "../../base/arrays.ts";
import type { Codec } from "../../schema/codec.ts";

/** Weighs what is written to a room's table, so that whoever wrote it can pay for sending it. */
export interface Meter {
  /** Who is writing. */
  readonly author: number;
  /** Writes add to it. */
  weight: number;
  /** A value that `editor` was the last to edit by item is read whole. */
  readWhole(editor: number, weight: number): void;
}

/** What the columns of one table keep track of together. */
export interface Ledger {
  /** The columns touched since the last commit. */
  readonly dirtyColumns: Column[];
  /** The size of all values outside typed arrays. A mirror does not count it. */
  bytes: number;
  /** About the memory that `bytes` leaves out: typed arrays, and what items take beyond their weight. */
  overhead: number;
  /** A mirror's columns keep what each slot held at the last commit, for its listeners. */
  readonly isMirror: boolean;
  readonly meter?: Meter;
}

export abstract class Column {
  readonly key: string;
  codec: Codec;
  /** Whether its type is `t.any()`. */
  readonly isAny: boolean = false;
  /** The key's place in the schema, or -1 without one. */
  index = -1;
  /** The first `dirtyCount` places list each touched slot once, in no order. */
  dirty: Int32Array = new Int32Array(0);
  dirtyCount = 0;
  /** Whether a slot was unset since the last commit. If none was, every dirty slot has a value. */
  anyUnset = false;
  protected readonly ledger: Ledger;

  constructor(key: string, codec: Codec, ledger: Ledger) {
    this.key = key;
    this.codec = codec;
    this.ledger = ledger;
  }

  abstract has(slot: number): boolean;
  /** Whether a slot was touched since the last commit. */
  abstract isDirty(slot: number): boolean;
  /** The held value, or `undefined` if unset. */
  abstract held(slot: number): unknown;
  /** The value as a user may have it. */
  abstract get(slot: number): unknown;
  /** Stores a held value, or unsets for `undefined`. Returns whether that was a change. */
  abstract put(slot: number, held: unknown): boolean;
  /** What `get` gave at the last commit. For a dirty slot of a mirror. */
  abstract previous(slot: number): unknown;
  /** Whether `get` and `previous` differ. For a dirty slot of a mirror. */
  abstract changed(slot: number): boolean;
  /** Makes `changed` false for a dirty slot. */
  abstract settle(slot: number): void;
  /** Forgets which slots were touched. */
  abstract commit(): void;

  /** As `held`, but `undefined` for a value that would first have to be built. */
  built(slot: number): unknown {
    return this.held(slot);
  }

  /** Makes room to list `count` more of the slots below `span`, so that the list grows at once. */
  expect(count: number, span: number): void {
    this.dirty = grown(this.dirty, Math.min(this.dirtyCount + count, span));
  }

  /** Lists a slot that was not dirty. */
  protected list(slot: number): void {
    const count = this.dirtyCount++;
    if (count === 0) this.ledger.dirtyColumns.push(this);
    if (count === this.dirty.length) this.dirty = grown(this.dirty, count + 1);
    this.dirty[count] = slot;
  }
}
