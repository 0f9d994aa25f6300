// The store that keeps a server's rooms in one SQLite file.
import { setImmediate } from "node:timers";
import type { PropwireError } from "../base/errors.ts";
import { quote, show } from "../base/text.ts";
import { Backoff } from "../journal/backoff.ts";
import { storeFailed } from "../journal/failure.ts";
import type {
  Filling,
  RoomListing,
  RoomLog,
  SharedLog,
  SharedStore,
  Store,
  Timing,
} from "../journal/store.ts";
import { WAL_BYTES } from "./sqlite_claim.ts";
import { fileError, IN_USE, mayLackSpace } from "./sqlite_errors.ts";
import { type Closing, SqliteFile, type Write } from "./sqlite_file.ts";
import { SqliteFilling } from "./sqlite_filling.ts";

type Change = (Write & { readonly timing?: Timing }) | Closing;

/** What pages and the WAL's frames take for each byte of a record, at most. */
const BYTE_COST = 1.1;
/** A room that is smaller is cheap enough to try again for each client. */
const SLOW_TO_LOAD = 256 * 1024;

/** Runs `commit`, and shares its time out among the writes by their size. */
function timed(changes: readonly Change[], commit: () => void): void {
  const writes = changes.filter((change) => "record" in change);
  const now = writes.find(({ timing }) => timing)?.timing?.now;
  if (now === undefined) return commit();
  const start = now();
  commit();
  const perByte = (now() - start) / writes.reduce((sum, { record }) => sum + record.length, 0);
  for (const { record, timing } of writes) timing?.took(record.length * perByte);
}

export class SqliteStore implements SharedStore {
  problem: string | undefined;
  readonly #path: string;
  readonly #purpose: "serve" | "read";
  #file: SqliteFile | undefined;
  #listOpen: () => RoomListing[] = () => [];
  readonly #logs = new Map<string, RoomLog>();
  readonly #backoff = new Backoff((room) => this.#use((file) => `${file.sizeOf(room)}`));
  /** The writes of this turn of the event loop. However many rooms wrote, they share one fsync. */
  #batch: { readonly writes: Change[]; readonly done: Promise<void> } | undefined;

  /** A store that is opened to `read` has to exist, and may be write-protected. */
  constructor(path: string, purpose: "serve" | "read" = "serve") {
    this.#path = path;
    this.#purpose = purpose;
  }

  async #attempt<Result>(
    action: () => Result | Promise<Result>,
    writes?: readonly Change[],
  ): Promise<Result> {
    try {
      return await action();
    } catch (error) {
      throw fileError(this.#path, error, mayLackSpace(error) ? this.#spaceFor(writes) : undefined);
    }
  }

  /**
   * The free bytes with which a server gets past `writes` when it starts again. Its open rooms are
   * then written whole, which takes their size in the WAL; what they grow by is in the file too.
   */
  #spaceFor(writes: readonly Change[] | undefined): number | undefined {
    const file = this.#file;
    if (file === undefined || writes === undefined) return undefined;
    try {
      let bytes = 0;
      for (const room of this.#logs.keys()) bytes += file.sizeOf(room);
      for (const write of writes) {
        if ("closed" in write) continue;
        const replaced = write.replaces ? file.sizeOf(write.room) : 0;
        bytes += write.record.length === 0
          ? replaced
          : 2 * Math.max(0, write.record.length - replaced);
      }
      return bytes * BYTE_COST + 2 * WAL_BYTES;
    } catch {
      return undefined;
    }
  }

  #use<Result>(action: (file: SqliteFile) => Result, writes?: readonly Change[]): Promise<Result> {
    return this.#attempt(() => {
      if (this.#file === undefined) throw new Error("it is closed, or was not started");
      return action(this.#file);
    }, writes);
  }

  start(open: () => RoomListing[]): Promise<void> {
    return this.#attempt(() => {
      if (this.#file !== undefined) throw new Error(IN_USE);
      const file = this.#file = new SqliteFile(this.#path, this.#purpose);
      this.#listOpen = open;
      this.problem = undefined;
      try {
        if (this.#purpose === "serve") file.dateAll(Date.now());
      } catch {
        // A full disk is no reason not to start: a room without a date only expires later.
      }
    });
  }

  fill(replace: boolean): Promise<Filling> {
    return this.#attempt(async () => {
      if (this.#file !== undefined) throw new Error(IN_USE);
      const filling = new SqliteFilling(this.#path, replace);
      await filling.begin().catch(async (error) => {
        await filling.abandon();
        throw error;
      });
      return {
        put: (room, records) => this.#attempt(() => filling.put(room, records)),
        finish: () => this.#attempt(() => filling.finish()),
        abandon: () => filling.abandon(),
      };
    });
  }

  readRoom(room: string): Promise<Uint8Array[]> {
    return this.#use((file) => file.read(room));
  }

  lastRecord(room: string): Promise<Uint8Array | undefined> {
    return this.#use((file) => file.lastRecord(room));
  }

  async loadFailed(room: string, error: PropwireError): Promise<void> {
    // The server was short of memory, which says nothing about the room.
    if ((error.cause as Partial<PropwireError> | undefined)?.code === "limit-exceeded") return;
    const size = await this.#use((file) => file.sizeOf(room)).catch(() => 0);
    if (size >= SLOW_TO_LOAD) await this.#backoff.failed(room, error).catch(() => {});
  }

  has(room: string): Promise<boolean> {
    return this.#use((file) => file.has(room));
  }

  async rooms(): Promise<RoomListing[]> {
    const stored = await this.#use((file) => file.rooms());
    const rooms = new Map(stored.map((name) => [name, { name, members: 0 }]));
    for (const listing of this.#listOpen()) rooms.set(listing.name, listing);
    return [...rooms.values()];
  }

  async open(room: string): Promise<SharedLog> {
    await this.#backoff.check(room);
    const isOpen = (): boolean => this.#logs.get(room) === log;
    const write = (record: Uint8Array, replaces: boolean, timing?: Timing): Promise<void> =>
      isOpen()
        ? this.#write({ room, record, replaces, timing })
        : Promise.reject(storeFailed(`The log of the room ${quote(room)} is closed`));
    const log: SharedLog = {
      read: () => this.readRoom(room),
      append: (record, timing) => write(record, false, timing),
      replace: (record, timing) => write(record, true, timing),
      close: async () => {
        if (isOpen()) await this.#write({ room, closed: Date.now() }).catch(() => {});
        if (isOpen()) this.#logs.delete(room);
      },
    };
    return await this.#use(() => {
      if (this.#logs.has(room)) throw new Error(`the room ${quote(room)} is open already`);
      this.#logs.set(room, log);
      return log;
    });
  }

  async deleteRoom(room: string): Promise<void> {
    await this.#use(() => {
      if (this.#logs.has(room)) throw new Error(`the room ${quote(room)} is open`);
    });
    await this.#write({ room, record: new Uint8Array(), replaces: true });
  }

  async expireRoom(room: string, before: number): Promise<boolean> {
    const closed = await this.#use((file) => file.closedAt(room));
    if (closed === undefined || closed >= before || this.#logs.has(room)) return false;
    await this.deleteRoom(room);
    return true;
  }

  #write(write: Change): Promise<void> {
    const batch = this.#batch ??= { writes: [], done: this.#commitSoon() };
    batch.writes.push(write);
    return batch.done;
  }

  async #commitSoon(): Promise<void> {
    await new Promise((resolve) => setImmediate(resolve));
    const { writes } = this.#batch!;
    this.#batch = undefined;
    try {
      await this.#use((file) => timed(writes, () => file.commit(writes)), writes);
      this.problem = undefined;
    } catch (error) {
      this.problem = (error as Error).message;
      throw error;
    }
  }

  /** Resolves when the waiting writes are over. Their callers hear how they went. */
  async #settled(): Promise<void> {
    await this.#batch?.done.catch(() => {});
  }

  async close(): Promise<void> {
    await this.#settled();
    const file = this.#file;
    this.#file = undefined;
    this.#logs.clear();
    await this.#attempt(() => file?.close());
  }
}

/**
 * A store that keeps every room of one server in the SQLite file at `path`. The server opens the
 * file, making it if need be, and holds it locked until it closes.
 *
 * ```ts ignore
 * import { Room, serve } from "@propwire/propwire";
 *
 * const server = await serve(new Room(), { store: sqliteStore("world.db") });
 * Deno.addSignalListener("SIGTERM", () => server.close()); // Else the last second is lost.
 * ```
 */
export function sqliteStore(path: string): Store {
  // SQLite takes an empty path for a temporary file, which would lose everything in silence.
  if (typeof path !== "string" || path === "") {
    throw new TypeError(`sqliteStore expected the path of a file, received ${show(path)}`);
  }
  return new SqliteStore(path);
}
