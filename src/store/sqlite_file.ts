// A store's SQLite file, locked for as long as it is open. Errors are the driver's.
import type { DatabaseSync, StatementSync } from "node:sqlite";
import { toUtf8 } from "../base/text.ts";
import { concat } from "../base/writer.ts";
import {
  APPLICATION_ID,
  closeDatabase,
  openDatabase,
  PAGE_BYTES,
  type Use,
  WAL_BYTES,
} from "./sqlite_claim.ts";
import { DAMAGED } from "./sqlite_errors.ts";

// SQLite takes no value above a gigabyte, and copies each one whole.
const PART_BYTES = 1024 * 1024;

const QUERIES = {
  end: "SELECT max(position) AS position FROM parts WHERE room = ?",
  read: "SELECT position, last, bytes FROM parts WHERE room = ? ORDER BY position",
  tail: "SELECT bytes FROM parts WHERE room = ? AND position = ? AND length(bytes) < ?",
  isLast: "SELECT last FROM parts WHERE room = ? AND position = ?",
  rooms: "SELECT DISTINCT room FROM parts ORDER BY room",
  insert: "INSERT INTO parts VALUES (?, ?, ?, ?)",
  pages: "PRAGMA page_count",
  clear: "DELETE FROM parts WHERE room = ?",
  size: "SELECT total(length(bytes)) AS size FROM parts WHERE room = ?",
  // A room has a date from when its log closes until it is next written to.
  date: "SELECT date FROM closed WHERE room = ?",
  setDate: "INSERT OR IGNORE INTO closed SELECT room, ? FROM parts WHERE room = ? LIMIT 1",
  setDates: "INSERT OR IGNORE INTO closed SELECT DISTINCT room, ? FROM parts",
  clearDate: "DELETE FROM closed WHERE room = ?",
};

// Names go in as bytes, since SQLite's text ends at a NUL. The slash keeps them from being empty,
// which some drivers bind as NULL.
const keyOf = (room: string): Uint8Array => toUtf8(`/${room}`);
const roomOf = (key: Uint8Array): string => new TextDecoder().decode(key).slice(1);

/** One record for one room. An empty one takes no row, so by replacing it deletes the room. */
export interface Write {
  readonly room: string;
  readonly record: Uint8Array;
  /** Whether it takes the place of the room's other records. */
  readonly replaces: boolean;
}

/** A room's log has closed, at a date in ms since 1970. */
export interface Closing {
  readonly room: string;
  readonly closed: number;
}

export class SqliteFile {
  readonly #database: DatabaseSync;
  readonly #prepared: Partial<Record<keyof typeof QUERIES, StatementSync>> = {};

  constructor(path: string, use: Use = "serve") {
    this.#database = openDatabase(path, use);
  }

  #query(name: keyof typeof QUERIES): StatementSync {
    return this.#prepared[name] ??= this.#database.prepare(QUERIES[name]);
  }

  #countParts(key: Uint8Array): number {
    return (this.#query("end").get(key)!.position as number | null ?? -1) + 1;
  }

  has(room: string): boolean {
    return this.#countParts(keyOf(room)) > 0;
  }

  rooms(): string[] {
    return this.#query("rooms").all().map(({ room }) => roomOf(room as Uint8Array));
  }

  read(room: string): Uint8Array[] {
    const records: Uint8Array[] = [];
    const parts: Uint8Array[] = [];
    this.#query("read").all(keyOf(room)).forEach(({ position, last, bytes }, index) => {
      if (position !== index) throw new Error(DAMAGED);
      parts.push(bytes as Uint8Array);
      if (last) records.push(concat(parts.splice(0)));
    });
    if (parts.length > 0) throw new Error(DAMAGED);
    return records;
  }

  /** A room's last record, unless it takes a whole part or more. */
  lastRecord(room: string): Uint8Array | undefined {
    const key = keyOf(room), position = this.#countParts(key) - 1;
    if (position > 0 && !this.#query("isLast").get(key, position - 1)?.last) return undefined;
    return this.#query("tail").get(key, position, PART_BYTES)?.bytes as Uint8Array | undefined;
  }

  sizeOf(room: string): number {
    return this.#query("size").get(keyOf(room))!.size as number;
  }

  /** When a room's log last closed, unless it has been written to since. */
  closedAt(room: string): number | undefined {
    return this.#query("date").get(keyOf(room))?.date as number | undefined;
  }

  /** Gives a date to the rooms that have none: after a crash, a restore or an upgrade. */
  dateAll(date: number): void {
    this.#query("setDates").run(date);
  }

  /** Makes a draft a store. */
  markWhole(): void {
    this.#database.exec(`PRAGMA application_id = ${APPLICATION_ID}`);
  }

  /** Stores all of `changes` or none, and returns once they are on the disk. */
  commit(changes: readonly (Write | Closing)[]): void {
    const database = this.#database;
    const before = this.#size;
    let written = 0;
    database.exec("BEGIN");
    try {
      for (const change of changes) {
        if ("closed" in change) this.#query("setDate").run(change.closed, keyOf(change.room));
        else written += this.#insert(change);
      }
      database.exec("COMMIT");
    } catch (error) {
      try {
        database.exec("ROLLBACK");
      } catch {
        // After some errors, such as a full disk, SQLite has rolled back by itself.
      }
      throw error;
    }
    // Space comes back only at a checkpoint, and a room that now falls idle would cause none.
    if (written > WAL_BYTES || before - this.#size > WAL_BYTES) {
      database.exec("PRAGMA wal_checkpoint(TRUNCATE)");
    }
  }

  get #size(): number {
    return this.#query("pages").get()!.page_count as number * PAGE_BYTES;
  }

  #insert({ room, record, replaces }: Write): number {
    const key = keyOf(room);
    if (replaces) this.#query("clear").run(key);
    if (replaces && record.length === 0) this.#query("clearDate").run(key);
    let position = this.#countParts(key);
    for (let at = 0; at < record.length; at += PART_BYTES) {
      const last = at + PART_BYTES >= record.length ? 1 : 0;
      this.#query("insert").run(key, position++, last, record.subarray(at, at + PART_BYTES));
    }
    return record.length;
  }

  close(): void {
    closeDatabase(this.#database);
  }
}
