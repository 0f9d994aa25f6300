import type { PropwireError } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import { type Journal, openJournal } from "../journal/journal.ts";
import type { SharedStore } from "../journal/store.ts";
import type { RoomCore } from "../room/core.ts";
import type { Settings } from "./options.ts";

/** How long a room made by name stays open with no members, in ms. */
const IDLE_TIME = 60_000;

/** What its rooms tell a server. */
export interface HostedEvents {
  /** An administrator has asked for it. */
  stop(): void;
  /** A store that this server has to itself has failed. */
  failed(error: PropwireError): void;
  /** A room has closed. */
  closed(core: RoomCore): void;
}

/** Where a room is hosted. */
interface Hosting {
  readonly settings: Settings;
  readonly store: SharedStore | undefined;
  /** Whether it is the server's only room, which stays open while it is idle. */
  readonly single: boolean;
  readonly events: HostedEvents;
  /** The room has closed or could not open, so its names are free. */
  forget(): void;
}

/** Rooms that some server has. */
const served = new WeakSet<RoomCore>();

/** Lets a room that was made and cannot open free what its factory started, such as timers. */
export function discard(core: RoomCore): void {
  if (!served.has(core)) core.emit("close");
}

/** One room's stay on a server: it is loaded from the store, served, and closed when idle. */
export class Hosted {
  readonly core: RoomCore;
  /** A factory may return one room for several names. */
  readonly names: Set<string> = new Set();
  /** Each is set when that step begins. */
  opened: Promise<void> | undefined;
  closed: Promise<void> | undefined;
  /** The name under which it is stored. */
  readonly #name: string;
  readonly #hosting: Hosting;
  #journal: Journal | undefined;
  #cancelIdle: (() => void) | undefined;

  constructor(core: RoomCore, name: string, hosting: Hosting) {
    if (served.has(core)) throw new TypeError("Cannot serve a room that another server has");
    served.add(core);
    this.core = core;
    this.#name = name;
    this.#hosting = hosting;
  }

  /** Whether it is open, and closing it would lose nothing. */
  get idle(): boolean {
    const { host, membership, table, lockedByAdmin } = this.core;
    if (host === undefined || this.closed !== undefined || membership.seats.size > 0) return false;
    return this.#journal !== undefined || (table.byId.size === 0 && !lockedByAdmin);
  }

  open(): void {
    this.opened = this.#open();
  }

  async #open(): Promise<void> {
    const { core } = this;
    const { settings, store, single, events } = this.#hosting;
    const name = this.#name;
    try {
      this.#journal = store && await openJournal({
        store,
        name,
        platform: settings.platform,
        table: core.table,
        room: core.storing,
        migrate: core.options.migrate,
        failed: (error) => this.#failed(error),
      });
    } catch (error) {
      this.#release();
      if (!single) discard(core);
      throw error;
    }
    const host = { ...settings, name, emptied: () => this.#watchIdle(), stop: () => events.stop() };
    core.open(host, this.#journal, this.#journal?.restored);
    this.#log("opened");
    this.#watchIdle();
  }

  #failed(error: PropwireError): void {
    const { settings, store, events } = this.#hosting;
    this.closed ??= this.#close(true);
    if (store!.route === undefined) events.failed(error);
    else settings.logger.error(`propwire: gave up the room ${quote(this.#name)}:`, error);
  }

  #watchIdle(): void {
    const { settings, single } = this.#hosting;
    this.#cancelIdle?.();
    if (single || this.closed !== undefined) return;
    this.#cancelIdle = settings.platform.after(IDLE_TIME, () => {
      if (this.idle) this.close();
      else if (this.core.membership.seats.size === 0) this.#watchIdle();
    });
  }

  close(): Promise<void> {
    return this.closed ??= this.#close(false);
  }

  async #close(failed: boolean): Promise<void> {
    const { core } = this;
    await this.opened!.catch(() => {});
    this.#cancelIdle?.();
    if (core.host === undefined) return;
    core.halt();
    // A failure of this last write has gone to `#failed`.
    await this.#journal?.close().catch(() => failed = true);
    if (failed) core.close("store-failed", "The server cannot store this room");
    else core.close("server-closed", "The server has closed");
    this.#release();
    this.#hosting.events.closed(core);
    this.#log("closed");
  }

  #release(): void {
    this.#hosting.forget();
    served.delete(this.core);
  }

  #log(news: string): void {
    const { settings, single } = this.#hosting;
    if (!single) settings.logger.info?.(`room ${quote(this.#name)}: ${news}`);
  }
}
