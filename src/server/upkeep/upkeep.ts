// What an operator does to a server's rooms as a whole: backs them up, deletes them, and lets them
// expire. It builds this folder's parts, and is what the server sees of them.
import { messageOf, PropwireError } from "../../base/errors.ts";
import { A_BOOLEAN, checkOptions } from "../../base/options.ts";
import { isText, printable, quote, show } from "../../base/text.ts";
import { copyRooms, type RoomSource, sourceOf } from "../../journal/backup.ts";
import { deleteStored } from "../../journal/forgetting.ts";
import type { RoomListing, SharedStore, Store } from "../../journal/store.ts";
import { isOrder } from "../../wire/handshake/admin_link.ts";
import type { Applicant, Identity } from "../admission/authenticator.ts";
import type { Directory } from "../rooms/directory.ts";
import type { Settings } from "../settings.ts";
import type { BackupOptions } from "../types.ts";
import { AdminLink } from "./admin_link.ts";
import { DormantRooms } from "./dormant.ts";
import { Expiry } from "./expiry.ts";
import { pacer } from "./pace.ts";

interface Parts {
  readonly settings: Settings;
  readonly store: SharedStore | undefined;
  readonly directory: Pick<
    Directory,
    "whileClosed" | "hosted" | "opened" | "isPermanent" | "find" | "single" | "watcher"
  >;
  readonly expire: number | undefined;
  rooms(): Promise<RoomListing[]>;
}

const closing = () => new PropwireError("server-closed", "The server is closing");

export class Upkeep {
  readonly dormant: DormantRooms | undefined;
  readonly #parts: Parts;
  readonly #expiry: Expiry | undefined;
  /** The backups under way, which never reject. */
  readonly #backups = new Set<Promise<unknown>>();
  readonly #links = new Set<AdminLink>();
  #sources = 0;
  #stopped = false;

  constructor(parts: Parts) {
    const { expire = Infinity, store, directory, settings } = this.#parts = parts;
    if (expire < Infinity) this.#expiry = new Expiry(expire, store!, directory, settings);
    // Without `readRoom` a look opens the log, which would put off the room's expiry for ever.
    if (store && !directory.single && (store.readRoom || expire === Infinity)) {
      this.dormant = new DormantRooms(store, directory, settings);
    }
  }

  /** Call once the store has started. */
  start(): void {
    this.#parts.store?.onDelete?.((name) => this.#deleteHere(name));
    this.#expiry?.start();
    this.dormant?.survey.request();
  }

  async backup(target: Store, options: BackupOptions = {}): Promise<number> {
    if (typeof target?.open !== "function" || target === this.#parts.store) {
      const received = target === this.#parts.store ? "the server's own" : show(target);
      throw new TypeError(
        `backup expected a new store, such as sqliteStore("monday.db"), received ${received}`,
      );
    }
    checkOptions("backup", options, { replace: A_BOOLEAN });
    const copying = this.#withSource(async (source) =>
      await copyRooms(await source(), target, options)
    );
    const over: Promise<unknown> = copying.catch(() => {}).then(() => this.#backups.delete(over));
    this.#backups.add(over);
    return await copying;
  }

  /** While this holds, no message between rooms may move. */
  get backingUp(): boolean {
    return this.#sources > 0;
  }

  /** A backup lasts from when `use` asks for the rooms until it is done. */
  async #withSource<Result>(
    use: (source: () => Promise<RoomSource>) => Promise<Result>,
  ): Promise<Result> {
    let source: Promise<RoomSource> | undefined;
    try {
      return await use(() => {
        this.#sources++;
        return source = this.#source();
      });
    } finally {
      await source?.then((it) => it.release?.(), () => {});
      if (source) this.#sources--;
    }
  }

  async #source(): Promise<RoomSource> {
    const { store, directory, settings } = this.#parts;
    if (store === undefined) {
      throw new PropwireError("unsupported", "Cannot back up: the server has no store");
    }
    if (this.#stopped) throw closing();
    const pace = pacer(settings.platform);
    return await sourceOf(store, async (name) => {
      await pace();
      if (this.#stopped) throw closing();
      // So that what the program changed before it asked is there too.
      await directory.opened(name)?.save();
    });
  }

  async deleteRoom(name: string): Promise<boolean> {
    if (!isText(name)) {
      throw new TypeError(`deleteRoom expected a room's name, received ${show(name)}`);
    }
    this.#checkDeletable(name);
    return await (this.#parts.store?.deleteAnywhere?.(name) ?? this.#deleteHere(name));
  }

  #checkDeletable(name: string): void {
    if (this.#stopped) throw closing();
    if (!this.#parts.directory.isPermanent(name)) return;
    throw new PropwireError(
      "unsupported",
      `Cannot delete the room ${quote(name)}: it is the server's lobby or its only room`,
    );
  }

  async #deleteHere(name: string): Promise<boolean> {
    const { store, directory, settings } = this.#parts;
    let deleted: boolean | undefined;
    while (deleted === undefined) {
      this.#checkDeletable(name);
      const hosted = await directory.hosted(name);
      if (hosted === undefined) {
        deleted = await directory.whileClosed(
          name,
          async () => store !== undefined && await deleteStored(store, name),
        );
      } else if (hosted.closed !== undefined) await hosted.closed;
      else deleted = await hosted.end("The room was deleted", true).then(() => true);
    }
    this.dormant?.drop(name);
    if (deleted) settings.logger.info?.(`room ${quote(name)}: deleted`);
    return deleted;
  }

  /** Takes over an admin link, or throws a refusal. */
  admit({ framed, address, login: { order } }: Applicant, { admin }: Identity): void {
    const { platform, logger } = this.#parts.settings;
    if (!admin) {
      throw new PropwireError("unauthorized", "Only the server's adminPassword allows an order");
    }
    if (!isOrder(order)) throw new PropwireError("unsupported", "The server knows no such order");
    if (!framed.open) return;
    const link = new AdminLink(framed, platform);
    const about = `administrator at ${printable(address)}: ${order.do}`;
    this.#links.add(link);
    this.#withSource((source) =>
      link.obey(order, {
        rooms: () => this.#parts.rooms(),
        deleteRoom: (name) => this.deleteRoom(name),
        source,
      })
    ).then(
      () => logger.info?.(`${about} done`),
      (error) => logger.warn?.(`${about} failed (${printable(messageOf(error))})`),
    ).finally(() => this.#links.delete(link));
  }

  /** Ends what is under way. A backup that has rooms left to read fails. */
  async stop(): Promise<void> {
    this.#stopped = true;
    for (const link of this.#links) link.broken(closing());
    await Promise.all([this.#expiry?.stop(), this.dormant?.stop(), ...this.#backups]);
  }
}
