// Builds a whole store beside its path, and moves it there once it is on the disk.
import {
  closeSync,
  existsSync,
  fstatSync,
  linkSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
} from "node:fs";
import { type FileHandle, open, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { NOT_EMPTY } from "../journal/backup.ts";
import type { Filling } from "../journal/store.ts";
import { DRAFT_SUFFIX } from "./sqlite_claim.ts";
import { isDamage, isInUse } from "./sqlite_errors.ts";
import { SqliteFile } from "./sqlite_file.ts";

/** More than this left to one fsync would hold up the commits of a server on the same disk. */
const SYNC_BYTES = 4 * 1024 * 1024;

const RIVAL = "another backup or restore is writing it. Wait for that";

/** SQLite would play these into whatever file next has the name. */
function removeJournals(path: string): void {
  for (const suffix of ["-wal", "-shm", "-journal"]) rmSync(path + suffix, { force: true });
}

/** Locks the file that is to be replaced, if there is one that can be locked. */
function lockOld(path: string, replace: boolean): SqliteFile | undefined {
  if (!existsSync(path)) return undefined;
  let old: SqliteFile;
  try {
    old = new SqliteFile(path, "lock");
  } catch (error) {
    if (!isDamage(error)) throw error;
    if (replace) return undefined;
    throw new Error("it is damaged, or is not a store. Pass replace: true, or use another file");
  }
  if (replace || old.rooms().length === 0) return old;
  old.close();
  throw new Error(NOT_EMPTY);
}

/** Removes what a run that was killed has left, unless that run is still going. */
async function removeLeftover(draft: string): Promise<void> {
  if (!existsSync(draft)) return;
  try {
    new SqliteFile(draft, "lock").close();
  } catch (error) {
    if (isInUse(error)) throw new Error(RIVAL);
  }
  await rm(draft, { force: true });
}

/** Makes a file that only its owner can read. */
function createDraft(draft: string): void {
  try {
    closeSync(openSync(draft, "wx", 0o600));
  } catch (error) {
    throw (error as { code?: string }).code === "EEXIST" ? new Error(RIVAL) : error;
  }
}

/**
 * Gives a file a second name, so that its space is freed by an async `rm` and not by the rename over
 * it: for a large one that takes longer than a tick. So would closing a handle, on Deno.
 */
function keepAs(path: string, name: string): void {
  try {
    linkSync(path, name);
  } catch {
    // There is no such file, or its file system has no links.
  }
}

async function syncFolder(path: string): Promise<void> {
  // Windows cannot open a folder, and some file systems cannot sync one.
  const folder = await open(dirname(path), "r").catch(() => undefined);
  await folder?.sync().catch(() => {});
  await folder?.close();
}

/** Errors are the driver's and the system's. */
export class SqliteFilling implements Filling {
  readonly #path: string;
  readonly #draft: string;
  /** The last name of the file that is replaced. */
  readonly #replaced: string;
  readonly #replace: boolean;
  #old: SqliteFile | undefined;
  #file: SqliteFile | undefined;
  /** Closing it would drop SQLite's lock on the draft, so it is closed last. */
  #handle: FileHandle | undefined;
  #unsynced = 0;

  constructor(path: string, replace: boolean) {
    if (path === ":memory:") throw new Error("it would be gone when it closes. Name a file");
    this.#path = existsSync(path) ? realpathSync(path) : path;
    this.#draft = this.#path + DRAFT_SUFFIX;
    this.#replaced = `${this.#draft}-old`;
    this.#replace = replace;
  }

  async begin(): Promise<void> {
    this.#old = lockOld(this.#path, this.#replace);
    await removeLeftover(this.#draft);
    // It is locked at once, or a rival would take it for a leftover.
    createDraft(this.#draft);
    this.#file = new SqliteFile(this.#draft, "draft");
    this.#handle = await open(this.#draft, "r+");
    await rm(this.#replaced, { force: true });
  }

  /** Whether the draft's name is still that of this run's file. */
  #hasDraft({ fd }: FileHandle): boolean {
    const named = statSync(this.#draft, { throwIfNoEntry: false }), own = fstatSync(fd);
    return named?.ino === own.ino && named.dev === own.dev;
  }

  async put(room: string, records: readonly Uint8Array[]): Promise<void> {
    this.#file!.commit(records.map((record) => ({ room, record, replaces: false })));
    for (const { length } of records) this.#unsynced += length;
    if (this.#unsynced < SYNC_BYTES) return;
    this.#unsynced = 0;
    await this.#handle!.datasync();
  }

  async finish(): Promise<void> {
    const path = this.#path, handle = this.#handle!;
    await handle.datasync();
    this.#file!.markWhole();
    if (existsSync(path)) {
      // Whoever ran a server on the old file, perhaps not this user, has to be able to on the new.
      const { mode, uid, gid } = statSync(path);
      await handle.chmod(mode & 0o777);
      await handle.chown(uid, gid).catch(() => {});
    }
    await handle.sync();
    // A server may have made the file meanwhile.
    this.#old ??= lockOld(path, this.#replace);
    keepAs(path, this.#replaced);
    try {
      // Nothing is awaited once the locks are gone: a server that got in would store into no file.
      if (!this.#hasDraft(handle)) throw new Error("its .partial file was removed. Try again");
      this.#closeFiles();
      removeJournals(path);
      renameSync(this.#draft, path);
    } finally {
      await rm(this.#replaced, { force: true }).catch(() => {});
    }
    this.#handle = undefined;
    await handle.close();
    await syncFolder(path);
  }

  #closeFiles(): void {
    const [file, old] = [this.#file, this.#old];
    this.#file = this.#old = undefined;
    try {
      file?.close();
    } finally {
      old?.close();
    }
  }

  async abandon(): Promise<void> {
    const handle = this.#handle;
    this.#handle = undefined;
    for (
      const step of [
        () => this.#closeFiles(),
        () => handle && this.#hasDraft(handle) && rm(this.#draft),
      ]
    ) {
      try {
        await step();
      } catch {
        // The caller has the error that matters, and the next run removes a draft that is left.
      }
    }
    await handle?.close().catch(() => {});
  }
}
