// One room's stay on a server: it is loaded from the store, served, and closed when idle
// or when its program ends it.
import { PropwireError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { type Journal, openJournal } from "../../journal/journal.ts";
import type { SharedStore } from "../../journal/store.ts";
import type { RoomCore } from "../../room/core.ts";
import { RoomEnded } from "../../room/members/final_close.ts";
import { lasting, type LedgerEntries } from "../../room/storage/ledger.ts";
import { TemporaryRefusal } from "../admission/refusal.ts";
import type { Settings } from "../settings.ts";
import type { ServerMemory } from "./memory.ts";

/** How long a room made by name stays open with no members, in ms. */
const IDLE_TIME = 60_000;
/** How long each step of closing waits for a room's async handlers, in ms. */
const HANDLER_TIME = 5000;

const CLOSED = "The server has closed";
const ONLY_ROOM = "this is the server's only room. Serve a function that makes rooms by name";

/** What its rooms tell a server. */
export interface HostedRoomEvents {
  /** An administrator has asked for it. */
  stop(): void;
  /** A store that this server has to itself has failed. */
  failed(error: PropwireError): void;
  /** A room has closed. */
  closed(core: RoomCore): void;
}

/**
 * Gives a room that is about to open its messages to and from other rooms. The result is called after
 * its last write, with whether the store has failed.
 */
export type Attach = (
  core: RoomCore,
  name: string,
  stored: LedgerEntries | undefined,
) => (failed: boolean) => void;

/** Where a room is hosted. */
interface Hosting {
  readonly settings: Settings;
  readonly store: SharedStore | undefined;
  readonly memory: ServerMemory;
  /** Whether it is the server's only room, which stays open while it is idle. */
  readonly single: boolean;
  readonly events: HostedRoomEvents;
  readonly attach: Attach | undefined;
  /** The room has closed or could not open, so its names are free. */
  forget(): void;
  /** Its program has ended it, and that is stored. */
  ended(): void;
  /** It was made by name, and could not open. */
  discard(): void;
}

/** Rooms that some server has. */
const served = new WeakSet<RoomCore>();

async function awaitHandlers(core: RoomCore, name: string, settings: Settings): Promise<void> {
  for (const handler of await core.pendingHandlers.wait(settings.platform, HANDLER_TIME)) {
    settings.warn(
      `propwire: a ${quote(handler)} handler of the room ${quote(name)} took over ` +
        `${HANDLER_TIME} ms, so closing went on. Make it quicker, and do not await the close in it`,
    );
  }
}

/** Lets a room that was made and cannot open free what its factory started, such as timers. */
export async function discard(core: RoomCore, name: string, settings: Settings): Promise<void> {
  if (served.has(core)) return;
  core.env.logger = settings.logger;
  core.emit("close");
  await awaitHandlers(core, name, settings);
}

export class HostedRoom {
  readonly core: RoomCore;
  /** A factory may return one room for several names. */
  readonly names: Set<string> = new Set();
  /** Each is set when that step begins. */
  opened: Promise<void> | undefined;
  closed: Promise<void> | undefined;
  /** Set once its program has ended it. Resolves when that is stored, or cannot be. */
  endSettled: Promise<void> | undefined;
  #settleEnd: (() => void) | undefined;
  /** The name under which it is stored. */
  readonly #name: string;
  readonly #hosting: Hosting;
  #journal: Journal | undefined;
  #detach: ReturnType<Attach> | undefined;
  #storeFailed = false;
  #cancelIdle: (() => void) | undefined;
  /** Why its end is not in the store, if it is not. */
  #unended: unknown;

  constructor(core: RoomCore, name: string, hosting: Hosting) {
    if (served.has(core)) throw new TypeError("Cannot serve a room that another server has");
    if (core.status.ending) throw new RoomEnded(name, core.status.ending);
    if (hosting.single && core.options.closeWhenEmpty !== undefined) {
      throw new TypeError(`Cannot use closeWhenEmpty: ${ONLY_ROOM}`);
    }
    served.add(core);
    core.allowWrites();
    this.core = core;
    this.#name = name;
    this.#hosting = hosting;
  }

  /** Whether it is open, and closing it would lose nothing. */
  get idle(): boolean {
    const { env: { host }, status: { members, entered, lock }, contents } = this.core;
    if (host === undefined || this.closed !== undefined || members.size > 0) return false;
    if (this.core.studio?.gallery?.watched) return false;
    if (this.#kept) return false;
    if (this.#journal !== undefined) return true;
    // What a room holds before anyone has entered it, its function can make again.
    return !this.core.madeFromData && (!entered || (contents.byId.size === 0 && lock !== "admin"));
  }

  get #kept(): boolean {
    return this.#hosting.settings.keep.some((name) => this.names.has(name) || name === this.#name);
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
        ...core.stored,
        loading: () => single || this.#hosting.memory.checkLoad(),
        failed: (error) => this.#failed(error),
      });
    } catch (error) {
      this.#release();
      if (!single) this.#hosting.discard();
      const { cause } = error as Error;
      throw cause instanceof TemporaryRefusal ? cause : error;
    }
    const host = {
      ...settings,
      memory: this.#hosting.memory,
      name,
      timeout: core.options.timeout ?? settings.timeout,
      emptied: () => this.#watchIdle(),
      end: (message: string, forget: boolean) => this.end(message, forget),
      stop: () => events.stop(),
    };
    this.#detach = this.#hosting.attach?.(core, name, this.#journal?.ledger);
    core.open(host, this.#journal, this.#journal?.restored);
    this.#log("opened");
    this.#watchIdle();
  }

  #failed(error: PropwireError): void {
    const { settings, store, events } = this.#hosting;
    this.#storeFailed = true;
    this.#unended = error;
    this.close();
    if (store!.route === undefined) events.failed(error);
    else settings.logger.error(`propwire: gave up the room ${quote(this.#name)}:`, error);
  }

  #watchIdle(): void {
    const { settings, single } = this.#hosting;
    this.#cancelIdle?.();
    if (single || this.#kept || this.closed !== undefined) return;
    const { options: { closeWhenEmpty = Infinity }, status } = this.core;
    if (closeWhenEmpty < Infinity) {
      // The client for which it was opened gets the time to come in.
      const least = status.entered ? 0 : settings.limits.handshakeTimeout;
      return this.#endIfEmptyAt(settings.platform.now() + Math.max(closeWhenEmpty, least));
    }
    this.#cancelIdle = settings.platform.after(IDLE_TIME, () => {
      if (this.idle) this.close();
      else if (this.core.status.members.size === 0) this.#watchIdle();
    });
  }

  #endIfEmptyAt(due: number): void {
    const { platform, logger } = this.#hosting.settings;
    this.#cancelIdle = platform.after(due - platform.now(), () => {
      if (this.core.status.members.size > 0 || this.closed !== undefined) return;
      // A platform's timer may fire early.
      if (platform.now() < due - 0.001) return this.#endIfEmptyAt(due);
      this.end("", true).catch((error) => {
        if (this.#storeFailed) return;
        logger.error(`propwire: cannot forget the room ${quote(this.#name)}:`, error);
      });
    });
  }

  /** Closes it for good. The first call decides how. */
  async end(message: string, forget: boolean): Promise<void> {
    if (this.#hosting.single) {
      throw new PropwireError("unsupported", `Cannot close the room: ${ONLY_ROOM}`);
    }
    this.core.membership.end(message, forget);
    this.endSettled ??= new Promise((resolve) => this.#settleEnd = resolve);
    await this.close().finally(this.#settleEnd);
    if (this.#unended !== undefined) throw this.#unended;
  }

  /** Stores its changes without waiting for their time. A failure closes the room. */
  async save(): Promise<void> {
    if (this.closed === undefined && this.core.env.host) await this.#journal?.save();
  }

  close(): Promise<void> {
    return this.closed ??= this.#close();
  }

  async #close(): Promise<void> {
    const { core } = this;
    const { settings, events } = this.#hosting;
    await this.opened!.catch(() => {});
    this.#cancelIdle?.();
    if (core.env.host === undefined) return;
    core.halt();
    if (!this.#storeFailed) await this.#windUp();
    core.tasks.drain();
    const { ending } = core.status;
    if (ending && !this.#storeFailed) await this.#dismissAll(ending.message);
    core.checkpoints.sealed = true;
    let suspended = false;
    const suspend = () => {
      suspended = true;
      return core.close("server-closed", CLOSED);
    };
    // A failure of this last write has gone to `#failed`.
    await (ending?.forget ? this.#journal?.erase() : this.#journal?.close(suspend))
      ?.catch(() => this.#storeFailed = true);
    const hasMessages = ending?.forget && lasting(core.checkpoints.ledger?.entries);
    if (ending?.forget && !this.#storeFailed && !hasMessages) {
      await this.#hosting.store?.deleteRoom?.(this.#name).catch((error) => this.#unended = error);
    }
    if (!suspended) {
      if (this.#storeFailed) core.close("store-failed", "The server cannot store this room");
      else suspend();
    }
    this.#detach?.(this.#storeFailed);
    events.closed(core);
    // The room keeps its names meanwhile, so that its successor finds what the handlers saved.
    await awaitHandlers(core, this.#name, settings);
    if (this.#journal?.missed && !ending?.forget) {
      settings.warn(
        `propwire: the model of the room ${quote(this.#name)} changed after its last write, and ` +
          'that is not stored. To keep a change, make it in room.on("closing"), not "close"',
      );
    }
    if (this.#journal && !ending && !this.#journal.missed) {
      core.watchLateWrites(this.#name, settings.warn);
    }
    core.checkpoints.start(undefined);
    this.#release();
    this.#log("closed");
  }

  /** Runs the handlers whose changes belong in the last write. */
  async #windUp(): Promise<void> {
    const { core } = this;
    const { settings } = this.#hosting;
    if (!core.status.ending) {
      await core.requests.pending.wait(settings.platform, HANDLER_TIME);
      core.requests.failOpen();
    }
    core.emitNow("closing");
    await awaitHandlers(core, this.#name, settings);
    if (core.status.ending) return;
    // Those who cannot resume have no later chance to hear that their messages are stored.
    if (core.membership.unresumable().some(({ inbox }) => inbox.stored !== inbox.handled)) {
      await this.#journal?.save();
    }
    if (this.#storeFailed) return;
    core.membership.closeUnresumable(CLOSED);
    await awaitHandlers(core, this.#name, settings);
  }

  async #dismissAll(message: string): Promise<void> {
    // The end is stored before anyone hears of it, so that no crash can bring the room back.
    await this.#journal?.save();
    if (this.#storeFailed) return;
    this.#hosting.ended();
    this.#settleEnd?.();
    // First, so that what becomes of the dismissed members' objects is not shown.
    this.core.studio?.close(message);
    this.core.membership.dismissAll(message);
    await awaitHandlers(this.core, this.#name, this.#hosting.settings);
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
