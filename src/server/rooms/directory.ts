// A server's rooms by name: it finds the one that a client asks for, and makes each once.
import { PropwireError } from "../../base/errors.ts";
import { quote, show } from "../../base/text.ts";
import { RepeatedFailure } from "../../journal/failure.ts";
import { isStored, refuseEnded } from "../../journal/forgetting.ts";
import type { RoomListing, SharedStore, Store } from "../../journal/store.ts";
import type { RoomCore } from "../../room/core.ts";
import { dismissalOf, RoomEnded } from "../../room/members/final_close.ts";
import { coreOf } from "../../room/room.ts";
import type { FinalClose } from "../../room/storage/types.ts";
import { type Attach, discard, HostedRoom, type HostedRoomEvents } from "./hosted_room.ts";
import { ServerMemory } from "./memory.ts";
import type { Settings } from "../settings.ts";
import { roomMoved, serverClosing, TemporaryRefusal } from "../admission/refusal.ts";
import type { RoomContext, RoomFactory } from "../types.ts";

/** What a server's lobby adds to its directory. */
export interface DirectoryLobby {
  /** The name at which `room()` is served. It is this server's own, and is never stored. */
  readonly name: string;
  room(): unknown;
  /** These four are told of every other room. */
  opened(core: RoomCore): void;
  changed(name: string): void;
  ended(name: string, ending: FinalClose): void;
  closed(core: RoomCore, name: string): void;
  /** What a queue or `remote.open` told the function of a room that is stored, if either did. */
  founding(name: string): Promise<Omit<RoomContext, "stored"> | undefined>;
  /** Whether a room must stay open for a client that is on its way. */
  expects(name: string): boolean;
  /** A room to close when space is short and none is idle. */
  abandoned(): RoomCore | undefined;
}

/** Hears of the rooms that have a place in the store. Only one that has opened is heard to close. */
interface DirectoryWatcher {
  opened(name: string, core: RoomCore): void;
  closed(name: string, core: RoomCore): void;
}

/** How many ended rooms are remembered, to tell their members who were away. */
const ENDINGS = 1000;

export class Directory {
  /** The rooms that ended last, by name. */
  readonly #ended = new Map<string, FinalClose>();
  /** Whether the server was given one room in place of a factory. */
  readonly single: boolean;
  readonly memory: ServerMemory;
  /** Set once clients are to get no room that would be new. */
  draining = false;
  watcher: DirectoryWatcher | undefined;
  attach: Attach | undefined;
  readonly #settings: Settings;
  readonly #store: SharedStore | undefined;
  readonly #events: HostedRoomEvents;
  readonly #factory: (name: string, context?: RoomContext) => ReturnType<RoomFactory>;
  readonly #lobby: DirectoryLobby | undefined;
  readonly #byName = new Map<string, Promise<HostedRoom | undefined>>();
  readonly #hosted = new Map<RoomCore, HostedRoom>();
  /** By the name under which each is stored. */
  readonly #opened = new Map<string, HostedRoom>();
  /** The names that may not open just now, each with the end of that. */
  readonly #barred = new Map<string, Promise<unknown>>();
  /** The waits for the handlers of rooms that never opened. */
  readonly #discards = new Set<Promise<void>>();
  #members = 0;
  #closing = false;
  /** The store's problem, once it has been logged. */
  #logged: string | undefined;

  constructor(
    source: unknown,
    settings: Settings,
    store: Store | undefined,
    events: HostedRoomEvents,
    lobby?: DirectoryLobby,
  ) {
    this.single = coreOf(source) !== undefined;
    if (!this.single && typeof source !== "function") {
      throw new TypeError(
        `serve expected a Room, or a function that makes one, received ${show(source)}`,
      );
    }
    if (this.single && lobby !== undefined) {
      throw new TypeError("serve expected a function that makes rooms, since it has a lobby");
    }
    this.#lobby = lobby;
    const onlyRoom = (name: string) => name === "" ? source : undefined;
    this.#factory = (this.single ? onlyRoom : source) as RoomFactory;
    this.memory = new ServerMemory(
      { ...settings.limits, ...this.single && { rooms: 1 } },
      {
        roomMemories: () => Array.from(this.#hosted.keys(), (core) => core.memory),
        closeIdle: (bytes) => this.#closeIdle(bytes),
      },
    );
    this.#settings = settings;
    this.#store = store;
    this.#events = events;
  }

  /** The rooms that are open. */
  get cores(): RoomCore[] {
    return [...this.#hosted.keys()].filter((core) => core.env.host !== undefined);
  }

  /** How many members all rooms have. */
  get members(): number {
    return this.#members;
  }

  list(): RoomListing[] {
    return this.cores.map(({ env: { host }, status }) => ({
      name: host!.name,
      members: status.members.size,
    })).filter(({ name }) => !this.isLobby(name));
  }

  /** Remembers that a room has ended, here or on another server. */
  noteEnding(name: string, ending: FinalClose): void {
    // A name that is used again counts from its latest end.
    this.#ended.delete(name);
    this.#ended.set(name, ending);
    if (this.#ended.size > ENDINGS) this.#ended.delete(this.#ended.keys().next().value!);
  }

  /** What a member of a room that has ended is told, by the digest of its secret. */
  async dismissalOf(name: string, secret: Uint8Array): Promise<PropwireError | undefined> {
    // Until an end is stored, a crash would bring the room back.
    await (await this.hosted(name))?.endSettled;
    const ending = this.#ended.get(name);
    return ending && dismissalOf(ending, secret);
  }

  isLobby(name: string): boolean {
    return name === this.#lobby?.name;
  }

  /** What to tell a client that asked for a room that there is not. */
  missing(name: string): string {
    const missing = `There is no room ${quote(name)}`;
    if (this.single && name !== "") {
      return `${missing}: this server has one room, so leave the path out of the URL`;
    }
    if (!this.single && name === "") {
      return `${missing}: put a room's name in the URL's path, as in /lobby`;
    }
    // The name of a matched room has a slash, so this is no stale invitation.
    if (this.#lobby !== undefined && !name.includes("/")) {
      return `${missing}: to be seated in a room of that kind, connect with match: {}`;
    }
    return missing;
  }

  /** The URL of the other server to which a client for this room has to go, if there is one. */
  async route(name: string, forwarded: boolean): Promise<string | undefined> {
    if (this.#store?.route === undefined || (this.single && name !== "")) return undefined;
    if (this.isLobby(name)) return undefined;
    return await this.forClient(name, this.#store.route(name, forwarded));
  }

  /** Whether a room is open or stored. */
  async has(name: string): Promise<boolean> {
    return this.#byName.has(name) || this.isLobby(name) ||
      !!await this.forClient(name, this.#store?.has(name));
  }

  /** The room for a client. One that only resumes is not given a room that would be new. */
  async find(name: string, create: boolean): Promise<RoomCore | undefined> {
    if (!create && !await this.has(name)) return undefined;
    if (this.draining && !await this.has(name)) throw serverClosing();
    const opening = this.open(name).catch(async (error) => {
      // Two servers may set out to open one room. That the other won is nobody's fault.
      const winner = await this.#store?.route?.(name, true).catch(() => undefined);
      throw winner ? roomMoved() : error;
    });
    return await this.forClient(name, opening);
  }

  /** Opens a room under a new name, for a match. */
  make(name: string, made: RoomContext): Promise<RoomCore | undefined> {
    return this.forClient(name, this.open(name, made));
  }

  /** Keeps from a client what is meant for whoever runs the server. */
  async forClient<Value>(
    name: string,
    work: Promise<Value> | undefined,
  ): Promise<Value | undefined> {
    try {
      if (this.#store?.problem === undefined) this.#logged = undefined;
      return await work;
    } catch (error) {
      if (error instanceof TemporaryRefusal || error instanceof RoomEnded) throw error;
      // While a store is down every client keeps redialing, and one line says it all.
      const problem = this.#store?.problem;
      const repeated = error instanceof RepeatedFailure;
      if (!repeated && (problem === undefined || problem !== this.#logged)) {
        this.#settings.logger.error(`propwire: cannot open the room ${quote(name)}:`, error);
      }
      this.#logged = problem;
      if (!(error instanceof PropwireError && error.code === "store-failed")) return undefined;
      throw new TemporaryRefusal("store-failed", "The server cannot load this room: see its log");
    }
  }

  /** The room with a name, opened if need be. */
  async open(name: string, made?: RoomContext): Promise<RoomCore | undefined> {
    while (true) {
      if (this.#closing) throw serverClosing();
      if (this.#barred.has(name)) {
        await this.#barred.get(name);
        continue;
      }
      let making = this.#byName.get(name);
      const forget = (): void => {
        if (this.#byName.get(name) === making) this.#byName.delete(name);
      };
      if (making === undefined) {
        if (!this.isLobby(name)) this.#ensureSpace();
        this.#byName.set(name, making = this.#make(name, made));
        making.then((hosted) => hosted ?? forget(), forget);
      }
      const hosted = await making;
      if (hosted?.closed === undefined) return hosted?.core;
      await hosted.closed;
      forget();
    }
  }

  /** Whether a room is one that lasts as long as the server. */
  isPermanent(name: string): boolean {
    return this.isLobby(name) || (this.single && name === "");
  }

  /** The room that has a name here, once it has opened. It may be closing. */
  async hosted(name: string): Promise<HostedRoom | undefined> {
    return await this.#byName.get(name)?.catch(() => undefined);
  }

  /** The same, without waiting for a room function, which may never answer. */
  opened(name: string): HostedRoom | undefined {
    return this.#opened.get(name);
  }

  /** Runs `action` and keeps the room from opening meanwhile, unless it is open or opening. */
  async whileClosed<Result>(
    name: string,
    action: () => Promise<Result>,
  ): Promise<Result | undefined> {
    while (this.#barred.has(name)) await this.#barred.get(name);
    if (this.#byName.has(name) || this.isPermanent(name)) return undefined;
    const result = action();
    this.#barred.set(name, result.catch(() => {}).then(() => this.#barred.delete(name)));
    return await result;
  }

  #isSpare(room: HostedRoom): boolean {
    return room.idle &&
      ![...room.names].some((name) => this.isPermanent(name) || this.#lobby?.expects(name));
  }

  #closeIdle(bytes: number): number {
    let freed = 0;
    for (const room of this.#hosted.values()) {
      const { memory, status, options } = room.core;
      // One that nobody has entered has a client on its way, and one that is to end must live to.
      const waits = !status.entered || options.closeWhenEmpty !== undefined;
      if (freed < bytes && !waits && this.#isSpare(room)) room.close();
      if (room.closed !== undefined) freed += memory.bytes;
    }
    return freed;
  }

  /** Throws unless another room may open, closing an idle one if that helps. */
  #ensureSpace(): void {
    const { rooms } = this.#settings.limits;
    const lobby = this.#lobby;
    const open = this.#byName.size - (lobby && this.#byName.has(lobby.name) ? 1 : 0);
    if (this.single || open < rooms) return;
    const hosted = [...this.#hosted.values()];
    const closing = hosted.filter(({ closed }) => closed !== undefined).length;
    if (open - closing < rooms) return;
    const idle = hosted.find((room) => this.#isSpare(room)) ??
      this.#hosted.get(lobby?.abandoned()!);
    if (idle !== undefined) return void idle.close();
    throw new TemporaryRefusal(
      "limit-exceeded",
      `The server has no room for more rooms: limits.rooms is ${rooms}`,
    );
  }

  async #ask(name: string, made: RoomContext | undefined): Promise<unknown> {
    // Without a lobby there is no second argument: a program's function may have one of its own.
    if (this.#lobby === undefined) return await this.#factory(name);
    if (this.isLobby(name)) return this.#lobby.room();
    if (made !== undefined) return await this.#factory(name, made);
    const stored = !!this.#store && await isStored(this.#store, name);
    return await this.#factory(name, { ...stored && await this.#lobby.founding(name), stored });
  }

  async #make(name: string, made: RoomContext | undefined): Promise<HostedRoom | undefined> {
    // Ahead of the room function, which may build a whole world for the store to replace.
    if (this.#store && !made && !this.single && !this.isLobby(name)) {
      await refuseEnded(this.#store, name);
    }
    const room = await this.#ask(name, made);
    if (room === undefined || room === null) return undefined;
    const core = coreOf(room);
    if (core === undefined) throw new TypeError(`The factory returned ${show(room)}, not a Room`);
    if (this.#closing) {
      if (!this.single) this.#discard(core, name);
      throw serverClosing();
    }
    const hosted = this.#hosted.get(core) ?? this.#host(core, name);
    hosted.names.add(name);
    await hosted.opened;
    return hosted;
  }

  #host(core: RoomCore, name: string): HostedRoom {
    const isLobby = this.isLobby(name);
    let hasOpened = false;
    const hosted = new HostedRoom(core, name, {
      settings: this.#settings,
      store: isLobby ? undefined : this.#store,
      memory: this.memory,
      single: this.single || isLobby,
      events: this.#events,
      attach: isLobby ? undefined : this.attach,
      discard: () => this.#discard(core, name),
      ended: () => {
        const ending = core.status.ending!;
        // With nobody to tell, it would only push out the endings that someone waits for.
        if (ending.secrets.length === 0) return;
        for (const name of hosted.names) this.noteEnding(name, ending);
        this.#lobby?.ended(name, ending);
      },
      forget: () => {
        for (const name of hosted.names) this.#byName.delete(name);
        this.#hosted.delete(core);
        this.#opened.delete(name);
        this.#lobby?.closed(core, name);
        if (hasOpened) this.watcher?.closed(name, core);
      },
    });
    let counted = 0;
    core.onChange = () => {
      this.#members += core.status.members.size - counted;
      counted = core.status.members.size;
      this.#lobby?.changed(name);
    };
    this.#hosted.set(core, hosted);
    this.#opened.set(name, hosted);
    hosted.open();
    // A failure goes to whoever asked for the room.
    hosted.opened!.then(() => {
      if (isLobby) return;
      hasOpened = true;
      this.#lobby?.opened(core);
      this.watcher?.opened(name, core);
    }, () => {});
    return hosted;
  }

  #discard(core: RoomCore, name: string): void {
    const done = discard(core, name, this.#settings).finally(() => this.#discards.delete(done));
    this.#discards.add(done);
  }

  /** Closes every room, and opens no more. */
  async close(): Promise<void> {
    this.#closing = true;
    await Promise.all([...this.#hosted.values()].map((hosted) => hosted.close()));
    for (const done of this.#discards) await done;
  }
}
