import { PropwireError } from "../base/errors.ts";
import { quote, show } from "../base/text.ts";
import { type Journal, openJournal } from "../journal/journal.ts";
import type { RoomListing, Store } from "../journal/store.ts";
import type { RoomCore } from "../room/core.ts";
import { coreOf } from "../room/room.ts";
import type { Settings } from "./options.ts";
import { Temporary } from "./refusal.ts";
import type { RoomFactory } from "./types.ts";

/** How long a room made by name stays open with no members, in ms. */
const IDLE_TIME = 60_000;

/** A room that this server has open, or is opening or closing. */
interface Hosted {
  readonly core: RoomCore;
  /** The name under which it is stored. */
  readonly name: string;
  opened?: Promise<void>;
  journal?: Journal;
  closed?: Promise<void>;
  cancelIdle?: () => void;
}

/** What a directory tells its server. */
export interface DirectoryEvents {
  /** An administrator has asked for it. */
  stop(): void;
  /** A store that this server has to itself has failed. */
  failed(error: PropwireError): void;
  /** A room has closed. */
  closed(core: RoomCore): void;
}

/** Rooms that some server has. */
const served = new WeakSet<RoomCore>();

/** A server's rooms by name: it makes each once, loads it from the store, and closes it when idle. */
export class Directory {
  readonly #settings: Settings;
  readonly #store: Store | undefined;
  readonly #events: DirectoryEvents;
  readonly #make: RoomFactory;
  /** Whether the server was given one room in place of a factory. */
  readonly single: boolean;
  readonly #byName = new Map<string, Promise<Hosted | undefined>>();
  /** A factory may return one room for several names. */
  readonly #hosted = new Map<RoomCore, Hosted & { readonly names: Set<string> }>();
  #closing = false;
  /** The store's problem, once it has been logged. */
  #logged: string | undefined;

  constructor(
    source: unknown,
    settings: Settings,
    store: Store | undefined,
    events: DirectoryEvents,
  ) {
    this.single = coreOf(source) !== undefined;
    if (!this.single && typeof source !== "function") {
      throw new TypeError(
        `serve expected a Room, or a function that makes one, received ${show(source)}`,
      );
    }
    this.#make = (this.single ? (name) => name === "" ? source : undefined : source) as RoomFactory;
    this.#settings = settings;
    this.#store = store;
    this.#events = events;
  }

  /** The rooms that are open. */
  get cores(): RoomCore[] {
    return [...this.#hosted.keys()].filter((core) => core.host !== undefined);
  }

  /** How many members all rooms have. */
  get members(): number {
    let members = 0;
    for (const core of this.#hosted.keys()) members += core.membership.seats.size;
    return members;
  }

  list(): RoomListing[] {
    return this.cores.map(({ host, membership }) => ({
      name: host!.name,
      members: membership.seats.size,
    }));
  }

  /** What to tell a client that asked for a room that there is not. */
  missing(name: string): string {
    let hint = "";
    if (name === "" && !this.single) hint = ": put a room's name in the URL's path, as in /lobby";
    if (name !== "" && this.single) {
      hint = ": this server has one room, so leave the path out of the URL";
    }
    return `There is no room ${quote(name)}${hint}`;
  }

  /** The URL of the other server to which a client for this room has to go, if there is one. */
  async route(name: string, forwarded: boolean): Promise<string | undefined> {
    if (this.#store?.route === undefined || (this.single && name !== "")) return undefined;
    return await this.#forClient(name, this.#store.route(name, forwarded));
  }

  /** The room for a client. One that only resumes is not given a room that would be new. */
  async find(name: string, create: boolean): Promise<RoomCore | undefined> {
    if (!create && !this.#byName.has(name)) {
      if (!await this.#forClient(name, this.#store?.has(name))) return undefined;
    }
    const opening = this.open(name).catch(async (error) => {
      // Two servers may set out to open one room. That the other won is nobody's fault.
      const winner = await this.#store?.route?.(name, true).catch(() => undefined);
      throw winner ? new Temporary("unreachable", "The room has moved: try again") : error;
    });
    return await this.#forClient(name, opening);
  }

  /** Keeps from a client what is meant for whoever runs the server. */
  async #forClient<Value>(
    name: string,
    work: Promise<Value> | undefined,
  ): Promise<Value | undefined> {
    try {
      if (this.#store?.problem === undefined) this.#logged = undefined;
      return await work;
    } catch (error) {
      if (error instanceof Temporary) throw error;
      // While a store is down every client keeps redialing, and one line says it all.
      const problem = this.#store?.problem;
      if (problem === undefined || problem !== this.#logged) {
        this.#settings.logger.error(`propwire: cannot open the room ${quote(name)}:`, error);
      }
      this.#logged = problem;
      if (!(error instanceof PropwireError && error.code === "store-failed")) return undefined;
      throw new Temporary("store-failed", "The server cannot load this room: see its log");
    }
  }

  /** The room with a name, opened if need be. */
  async open(name: string): Promise<RoomCore | undefined> {
    while (true) {
      if (this.#closing) throw new Temporary("server-closed", "The server is closing");
      let finding = this.#byName.get(name);
      if (finding === undefined) {
        this.#makeRoom();
        this.#byName.set(name, finding = this.#find(name));
        const forget = () => this.#byName.get(name) === finding && this.#byName.delete(name);
        finding.then((hosted) => hosted ?? forget(), forget);
      }
      const hosted = await finding;
      if (hosted?.closed === undefined) return hosted?.core;
      await hosted.closed;
      if (this.#byName.get(name) === finding) this.#byName.delete(name);
    }
  }

  /** Throws unless there is room for another room, closing an empty one if that helps. */
  #makeRoom(): void {
    const { rooms } = this.#settings.limits;
    if (this.single || this.#byName.size < rooms) return;
    const hosted = [...this.#hosted.values()];
    const closing = hosted.filter(({ closed }) => closed !== undefined).length;
    if (this.#byName.size - closing < rooms) return;
    const idle = hosted.find((room) => this.#isIdle(room));
    if (idle !== undefined) return void this.#close(idle);
    throw new Temporary(
      "limit-exceeded",
      `The server has no room for more rooms: limits.rooms is ${rooms}`,
    );
  }

  async #find(name: string): Promise<Hosted | undefined> {
    const room = await this.#make(name);
    if (room === undefined || room === null) return undefined;
    const core = coreOf(room);
    if (core === undefined) throw new TypeError(`The factory returned ${show(room)}, not a Room`);
    if (this.#closing) return void this.#discard(core);
    let hosted = this.#hosted.get(core);
    if (hosted === undefined) {
      if (served.has(core)) throw new TypeError("Cannot serve a room that another server has");
      served.add(core);
      this.#hosted.set(core, hosted = { core, name, names: new Set() });
      hosted.opened = this.#start(hosted);
    }
    hosted.names.add(name);
    await hosted.opened;
    return hosted;
  }

  async #start(hosted: Hosted): Promise<void> {
    const { core, name } = hosted;
    const { platform, logger } = this.#settings;
    const store = this.#store;
    try {
      hosted.journal = store && await openJournal({
        store,
        name,
        platform,
        table: core.table,
        room: core.saving,
        migrate: core.options.migrate,
        failed: (error) => this.#failed(hosted, error),
      });
    } catch (error) {
      this.#forget(core);
      this.#discard(core);
      throw error;
    }
    const emptied = () => this.#watchIdle(hosted);
    const host = { ...this.#settings, name, emptied, stop: () => this.#events.stop() };
    core.open(host, hosted.journal, hosted.journal?.restored);
    if (!this.single) logger.info?.(`room ${quote(name)}: opened`);
    emptied();
  }

  /** Lets a room that was made and cannot open free what its factory started, such as timers. */
  #discard(core: RoomCore): void {
    if (!this.single && !served.has(core)) core.emit("close");
  }

  #failed(hosted: Hosted, error: PropwireError): void {
    this.#close(hosted, true);
    if (this.#store!.route === undefined) this.#events.failed(error);
    else this.#settings.logger.error(`propwire: gave up the room ${quote(hosted.name)}:`, error);
  }

  /** Whether closing a room would lose nothing. */
  #isIdle({ core, journal, closed }: Hosted): boolean {
    if (core.host === undefined || closed !== undefined || core.membership.seats.size > 0) {
      return false;
    }
    return journal !== undefined || (core.table.byId.size === 0 && !core.lockedByAdmin);
  }

  #watchIdle(hosted: Hosted): void {
    hosted.cancelIdle?.();
    if (this.single || hosted.closed !== undefined) return;
    hosted.cancelIdle = this.#settings.platform.after(IDLE_TIME, () => {
      if (this.#isIdle(hosted)) this.#close(hosted);
      else if (hosted.core.membership.seats.size === 0) this.#watchIdle(hosted);
    });
  }

  #close(hosted: Hosted, failed = false): Promise<void> {
    const { core, name } = hosted;
    return hosted.closed ??= (async () => {
      await hosted.opened!.catch(() => {});
      hosted.cancelIdle?.();
      if (core.host === undefined) return;
      core.halt();
      // A failure of this last write has gone to `#failed`.
      await hosted.journal?.close().catch(() => failed = true);
      if (failed) core.close("store-failed", "The server cannot store this room");
      else core.close("server-closed", "The server has closed");
      this.#forget(core);
      this.#events.closed(core);
      if (!this.single) this.#settings.logger.info?.(`room ${quote(name)}: closed`);
    })();
  }

  #forget(core: RoomCore): void {
    for (const name of this.#hosted.get(core)?.names ?? []) this.#byName.delete(name);
    this.#hosted.delete(core);
    served.delete(core);
  }

  /** Closes every room, and opens no more. */
  async close(): Promise<void> {
    this.#closing = true;
    await Promise.all([...this.#hosted.values()].map((hosted) => this.#close(hosted)));
  }
}
