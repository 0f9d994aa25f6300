// Opens a SQLite file as a store: locks it, checks it, and makes its tables if it is new.
//
// The table `parts` holds records in pieces of at most 1 MiB. `room` is a slash and the room's name
// in UTF-8, `position` the piece's place in the room's log from 0, and `last` is 1 if the piece ends
// a record. The table `closed` has the `date` at which each room last closed, until it is next
// written. A backup lacks that table and its trigger, and is not in WAL mode.
import { closeSync, existsSync, openSync, readSync, statSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { DAMAGED, FOREIGN_WAL, isDamage, NO_DATABASE, UNFINISHED } from "./sqlite_errors.ts";

export const APPLICATION_ID = 0x50574952; // "PWIR"
/** What a file has in its place until all its rooms are in it. */
const DRAFT_ID = 0x50574944; // "PWID"
/** What a draft's name ends in. */
export const DRAFT_SUFFIX = ".partial";
/** That of the tables. Each record has a version of its own. */
const FILE_VERSION = 1;

export const WAL_BYTES = 1024 * 1024;
export const PAGE_BYTES = 4096;

/**
 * What a file is opened for. `read` is for a store that exists, and `lock` for one that is about to
 * be replaced. A `draft` is new, is not safe against a crash, and is no store until it is marked.
 */
export type Use = "serve" | "read" | "lock" | "draft";

const create = (id: number): string => `
  PRAGMA auto_vacuum = FULL;
  BEGIN EXCLUSIVE;
  PRAGMA application_id = ${id};
  PRAGMA user_version = ${FILE_VERSION};
  CREATE TABLE parts (
    room BLOB NOT NULL,
    position INTEGER NOT NULL,
    last INTEGER NOT NULL,
    bytes BLOB NOT NULL,
    PRIMARY KEY (room, position)
  ) STRICT;
  COMMIT;`;

const LOCK = "BEGIN EXCLUSIVE; COMMIT;";

// fullfsync matters on macOS alone, where a plain fsync leaves data in the drive's cache.
// The trigger is in the file, so that it also runs under a release that knows no `closed`.
const SERVE = `
  PRAGMA journal_mode = WAL;
  PRAGMA synchronous = FULL;
  PRAGMA fullfsync = ON;
  PRAGMA journal_size_limit = ${WAL_BYTES};
  PRAGMA wal_autocheckpoint = ${WAL_BYTES / PAGE_BYTES};
  CREATE TABLE IF NOT EXISTS closed (
    room BLOB NOT NULL PRIMARY KEY,
    date INTEGER NOT NULL
  ) STRICT, WITHOUT ROWID;
  CREATE TRIGGER IF NOT EXISTS reopened AFTER INSERT ON parts BEGIN
    DELETE FROM closed WHERE room = NEW.room;
  END;`;

function claim(database: DatabaseSync, path: string, use: Use): void {
  const ask = (sql: string): unknown => Object.values(database.prepare(sql).get()!)[0];
  // In this mode a lock is held until the file is closed, or the process ends in whatever way.
  database.exec("PRAGMA locking_mode = EXCLUSIVE; PRAGMA cell_size_check = ON");
  if (use === "draft") {
    database.exec(`PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF; ${create(DRAFT_ID)}`);
    return;
  }
  const application = ask("PRAGMA application_id");
  const version = ask("PRAGMA user_version");
  const tables = ask("SELECT count(*) FROM sqlite_schema");
  if (application === 0 && version === 0 && tables === 0) {
    if (path.endsWith(DRAFT_SUFFIX) && use === "read") throw new Error(UNFINISHED);
    if (use === "read") throw new Error("it is empty. Check the path");
    database.exec(create(APPLICATION_ID));
  } else if (application === DRAFT_ID) throw new Error(UNFINISHED);
  else if (application !== APPLICATION_ID) {
    throw new Error("it is the database of another program. Use another file");
  } else if (version !== FILE_VERSION) {
    throw new Error(
      `it has format version ${version}, and this release reads version ${FILE_VERSION}. ` +
        "Use a newer release of propwire",
    );
  }
  // A damaged index could make a room look empty, and its initial state would then replace it.
  // A file that is to be replaced is not read through, which would stall a server that backs up.
  if (use !== "lock" && ask("PRAGMA integrity_check(1)") !== "ok") throw new Error(DAMAGED);
  if (use !== "read") database.exec(use === "serve" ? LOCK + SERVE : LOCK);
}

/** The files that this process has open. POSIX drops a lock when any descriptor of one closes. */
const opened = new Map<DatabaseSync, string>();

function identityOf(path: string): string {
  const { dev, ino } = statSync(path);
  return `${dev} ${ino}`;
}

/**
 * Whether a `-wal` lies beside a file that was never in WAL mode, as a backup is not. SQLite would
 * play it into that file all the same.
 */
function hasForeignWal(path: string): boolean {
  try {
    if (statSync(`${path}-wal`).size === 0) return false;
  } catch {
    // There is none, or Deno's permissions name only the file itself.
    return false;
  }
  return headerOf(path)?.getUint8(18) === 1;
}

/** The first bytes of a file, unless this process has it open. */
function headerOf(path: string): DataView | undefined {
  if ([...opened.values()].includes(identityOf(path))) return undefined;
  const header = new Uint8Array(72);
  const descriptor = openSync(path, "r");
  try {
    readSync(descriptor, header, 0, header.length, 0);
  } finally {
    closeSync(descriptor);
  }
  return new DataView(header.buffer);
}

/** A draft keeps no journal, so one that was killed in a write is no database to SQLite. */
function isTornDraft(path: string, error: unknown): boolean {
  return isDamage(error) && existsSync(path) && headerOf(path)?.getUint32(68) === DRAFT_ID;
}

export function openDatabase(path: string, use: Use): DatabaseSync {
  const isFile = path !== ":memory:";
  if (isFile && existsSync(path)) {
    // SQLite takes a file of one byte for an empty one, and would overwrite it.
    if (statSync(path).size === 1) throw new Error(NO_DATABASE);
    if (hasForeignWal(path)) throw new Error(FOREIGN_WAL);
  } else if (use === "read") throw new Error("there is no such file");
  const identify = () => isFile && existsSync(path) ? identityOf(path) : undefined;
  const before = identify();
  const database = new DatabaseSync(path);
  try {
    claim(database, path, use);
    const identity = identify();
    if (before !== undefined && identity !== before) {
      throw new Error("a backup or restore replaced it while it was being opened. Try again");
    }
    if (identity !== undefined) opened.set(database, identity);
    return database;
  } catch (error) {
    database.close();
    throw isTornDraft(path, error) ? new Error(UNFINISHED, { cause: error }) : error;
  }
}

export function closeDatabase(database: DatabaseSync): void {
  opened.delete(database);
  database.close();
}
