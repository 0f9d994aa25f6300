// Messages between rooms. It builds this folder's parts, and is what the server sees of them.
import { PropwireError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { failure, ignoreDamage, RepeatedFailure } from "../../journal/failure.ts";
import type { SharedStore } from "../../journal/store.ts";
import type { RoomCore } from "../../room/core.ts";
import { checkNotActing } from "../../room/environment.ts";
import { RoomEnded } from "../../room/members/final_close.ts";
import type { ServerRemote } from "../../room/remote/types.ts";
import { lasting, Ledger, type LedgerEntries, pack, unpack } from "../../room/storage/ledger.ts";
import { serverClosing, TemporaryRefusal } from "../admission/refusal.ts";
import type { Matching } from "../matching/matching.ts";
import type { Directory } from "../rooms/directory.ts";
import type { Settings } from "../settings.ts";
import type { DormantRooms } from "../upkeep/dormant.ts";
import type { Arriving } from "./arrivals.ts";
import { checkSpace, letterOf, makeCall } from "./calls.ts";
import { ClosedRooms, hasRoutes } from "./closed_rooms.ts";
import { Courier, type Roads } from "./courier.ts";
import { HANDLED, type Letter } from "./entries.ts";
import type { Batch, Done, Errand, Outcome } from "./errands.ts";
import { follow, settleForward } from "./forwards.ts";
import { Keeper } from "./keeper.ts";
import { type Office, OpenRoom } from "./open_room.ts";
import { forgetRoute } from "./reception.ts";
import { Switchboard } from "./switchboard.ts";
import { Waits } from "./waits.ts";

/** How long another server gets for a batch before it is sent again, in ms. */
const PATIENCE = 2000;
/** The time between looks at the kept rooms and at a cluster's other nodes, in ms. */
const BEAT = 1000;

interface Parts {
  readonly settings: Settings;
  readonly store: SharedStore | undefined;
  readonly directory: Directory;
  readonly dormant: DormantRooms | undefined;
  /** Whether this server is making a backup. */
  backingUp(): boolean;
  readonly matching: Pick<Matching, "open"> | undefined;
}

export class Post {
  /** How many events this server has yet to deliver. */
  waiting = 0;
  readonly #parts: Parts;
  readonly #waits: Waits;
  readonly #switchboard: Switchboard;
  readonly #office: Office;
  readonly #closed: ClosedRooms;
  readonly #open = new Map<RoomCore, OpenRoom>();
  /** The server's own courier, and those who wait for its events. */
  #own: Courier | undefined;
  readonly #promises = new Map<number, (error?: unknown) => void>();
  #promised = 0;
  /** Ends the wait of `finishOwn`. */
  #ownFinished: (() => void) | undefined;
  /** The rooms that closed with events waiting while the server was closing. */
  readonly #leftBehind: string[] = [];
  #closing = false;

  constructor(parts: Parts) {
    const { settings: { platform, limits }, store, directory, dormant } = this.#parts = parts;
    const waits = this.#waits = new Waits(platform);
    const look = (room: string) => void dormant?.look(room);
    const board = this.#switchboard = new Switchboard(platform, {
      run: (errand) => this.#run(errand).catch(() => ({})),
      look,
    });
    const roads: Roads = {
      platform,
      ask: (errand) => board.ask(errand, PATIENCE),
      paused: () => parts.backingUp() || (store?.exchange?.paused() ?? false),
      count: (more) => this.waiting += more,
    };
    this.#office = {
      roads,
      limits,
      waits,
      watchers: new Map(),
      settled: (ledger, letter, dropped) => {
        if (!letter.own) return [];
        const member = unpack<Arriving>(letter.value);
        this.#office.watchers.get(member.ticket)?.(!dropped);
        return settleForward(ledger, member, dropped ? "dropped" : "arrived", platform.date());
      },
      hasStore: store !== undefined,
      healthy: () => store?.problem === undefined,
      sending: () => this.#sending(),
      open: (prefix, options) => {
        checkNotActing("open a room");
        return parts.matching?.open(prefix, options) ?? Promise.reject(
          new PropwireError("unsupported", "Cannot open a room: the server needs the option lobby"),
        );
      },
      call: (call, options) => {
        checkNotActing("call a room");
        this.#checkNodes();
        return makeCall({ platform, waits, ask: (...all) => board.ask(...all) }, call, options);
      },
    };
    const settled = (room: string, ledger: Ledger, letter: Letter, dropped?: PropwireError) => {
      this.#office.settled(ledger, letter, !!dropped);
      if (dropped) this.#logDrop(room, dropped);
    };
    this.#closed = new ClosedRooms({ store, directory, roads, waits, look, settled });
    directory.memory.include(this.#closed);
    if (dormant) dormant.onLedger = (name, entries) => this.#closed.found(name, entries);
    directory.attach = (core, name, entries) => this.#attach(core, name, entries);
  }

  /** Call once the store has started, and before any room opens. */
  listen(): void {
    this.#switchboard.start(this.#parts.store?.exchange);
  }

  /** Opens the kept rooms, and looks after them from then on. */
  async start(): Promise<void> {
    const { settings, store, directory, dormant } = this.#parts;
    const keeper = new Keeper(directory, store, settings), exchange = store?.exchange;
    await keeper.start();
    const watch = async (): Promise<void> => {
      while (!this.#closing) {
        keeper.check();
        if (await exchange?.mayBeStranded().catch(() => false)) dormant?.survey.request();
        await this.#waits.pause(BEAT);
      }
    };
    if (exchange || settings.keep.length > 0) watch();
  }

  /** `server.remote`. */
  face(): ServerRemote {
    const { limits } = this.#office;
    return {
      open: this.#office.open,
      emit: (room, name, payload) => this.#emit(room, letterOf(room, name, payload, limits)),
      call: (to, name, input, options) =>
        this.#office.call(
          { do: "call", to, ...letterOf(to, name, input, limits) },
          options,
        ) as Promise<never>,
    };
  }

  #emit(room: string, letter: Letter): Promise<void> {
    checkNotActing("emit to a room");
    const promise = new Promise<void>((resolve, reject) => {
      if (this.#waits.stopped) throw serverClosing();
      const id = ++this.#promised, bytes = pack({ ...letter, id });
      this.#checkNodes();
      if (this.#own === undefined) {
        this.#parts.directory.memory.include(this.#own = this.#ownCourier());
      }
      checkSpace(this.#own.bytes, bytes, this.#office.limits);
      this.#promises.set(id, (error) => error ? reject(error) : resolve());
      this.#own.send(room, bytes);
    });
    // A program need not wait for it, so a failure is logged and must not end the process.
    promise.catch((error) => this.#logDrop(undefined, error));
    return promise;
  }

  /** The room to which a member of this one was transferred, if it was. It may throw a refusal. */
  async follow(name: string, secret: Uint8Array): Promise<string | undefined> {
    const { directory } = this.#parts;
    // Damage is reported by the opening that comes next.
    const read = () =>
      directory.forClient(
        name,
        this.#closed.readShared(name).catch(ignoreDamage).catch((error) => {
          throw failure("Cannot read it", error);
        }),
      );
    let entries = directory.opened(name) || directory.isPermanent(name) ? undefined : await read();
    if (entries === undefined) {
      const hosted = await directory.hosted(name);
      await hosted?.closed;
      entries = hosted?.closed
        ? await read()
        : hosted && this.#open.get(hosted.core)?.ledger.entries;
    }
    return follow(entries, secret);
  }

  #ownCourier(): Courier {
    return new Courier({
      name: undefined,
      ledger: new Ledger(false),
      open: true,
      commit: () => Promise.resolve(),
      holds: () => true,
      settled: (letter, dropped) => {
        const { id } = letter as Letter & { id: number };
        this.#promises.get(id)!(dropped);
        this.#promises.delete(id);
      },
      rested: () => this.#own!.idle && this.#ownFinished?.(),
    }, this.#office.roads);
  }

  #logDrop(room: string | undefined, error: unknown): void {
    const sender = room === undefined ? "the server" : `the room ${quote(room)}`;
    this.#parts.settings.logger.error(`propwire: an event of ${sender} may not arrive:`, error);
  }

  #checkNodes(): void {
    if ((this.#parts.store?.format ?? Infinity) >= 2) return;
    throw new PropwireError(
      "unsupported",
      "Cannot send to a room while a node of release 0.2 or older is in the cluster: upgrade it",
    );
  }

  #sending(): void {
    const { store, dormant, directory } = this.#parts;
    this.#checkNodes();
    if (store && !dormant && !directory.single) {
      const message = "Cannot emit to a room: with expire, the store needs a readRoom method";
      throw new PropwireError("unsupported", message);
    }
    store?.exchange?.noteUse();
  }

  #attach(core: RoomCore, name: string, entries?: LedgerEntries): (failed: boolean) => void {
    this.#closed.drop(name);
    entries ??= this.#closed.takeKept(name);
    if (hasRoutes(entries)) this.#parts.store?.exchange?.noteUse();
    const room = new OpenRoom(core, name, entries, this.#office), { ledger } = room;
    this.#open.set(core, room);
    return (failed) => {
      this.#open.delete(core);
      room.close(failed);
      if (this.#office.hasStore) {
        // After a failure, the store may have what memory has given up.
        if (!failed && !lasting(ledger.entries)) return;
        if (this.#closing) this.#leftBehind.push(name);
        else this.#parts.dormant?.lookOnceClosed(name);
      } else this.#closed.keep(name, lasting(ledger.entries));
    };
  }

  async #run(errand: Errand): Promise<Outcome> {
    const { store, directory } = this.#parts, { to } = errand;
    if (await store?.route?.(to, true) !== undefined) return {};
    const hosted = await directory.hosted(to);
    if (errand.do !== "call" && !directory.isPermanent(to) && (!hosted || hosted.closed)) {
      await hosted?.closed;
      const outcome = await this.#runClosed(errand);
      if (outcome) return outcome;
    }
    let core: RoomCore | undefined, why = `There is no room ${quote(to)}`;
    try {
      if (!directory.isLobby(to)) core = await directory.open(to);
    } catch (error) {
      if (!(error instanceof RoomEnded)) return await this.#notOpened(errand, error);
      why = error.message;
    }
    if (core) return await this.#open.get(core)?.reception.run(errand) ?? {};
    if (this.#closing) return {};
    if (errand.do === "forget" && directory.isPermanent(to)) return { handled: errand.last };
    const error = ["no-such-room", why] as const;
    if (errand.do === "call" || directory.isPermanent(to)) return { error };
    // It may have handled some just before it ended.
    return await this.#runClosed(errand) ?? { error };
  }

  /** Does what needs no open room. A repeat must not make a forgotten room anew. */
  async #runClosed(errand: Batch | Done): Promise<Outcome | undefined> {
    if (errand.do === "forget") {
      const forget = (all: Map<string, Uint8Array>) =>
        forgetRoute(all, (key) => all.delete(key), errand);
      return await this.#closed.edit(errand.to, forget) ? { handled: errand.last } : {};
    }
    const entries = await this.#closed.read(errand.to),
      known = entries?.get(HANDLED + errand.route);
    if (entries === undefined) return {};
    const handled = known ? unpack<number>(known) : 0;
    return handled >= errand.first ? { handled } : undefined;
  }

  async #notOpened(errand: Errand, error: unknown): Promise<Outcome> {
    const { store, settings } = this.#parts, { to } = errand, calls = errand.do === "call";
    if (error instanceof TemporaryRefusal) {
      // No other server will open it, and a handler that waits for the call holds up the closing.
      if (calls && this.#closing && !settings.clustered) {
        return { error: ["closed", `Cannot call the room ${quote(to)}: the server is closing`] };
      }
      return calls && error.code === "limit-exceeded" ? { error: [error.code, error.message] } : {};
    }
    // Two servers may set out to open one room.
    if (store?.problem !== undefined || await store?.route?.(to, true) !== undefined) return {};
    const stores = error instanceof PropwireError && error.code === "store-failed";
    if (!(error instanceof RepeatedFailure)) {
      settings.logger.error(`propwire: cannot open the room ${quote(to)}:`, error);
    }
    if (!calls || (stores && settings.clustered)) return {};
    const message = `The room ${quote(to)} cannot open: see its server's log`;
    return { error: [stores ? "store-failed" : "no-such-room", message] };
  }

  get sendsOwn(): boolean {
    return this.#own?.idle === false;
  }

  /**
   * Gives the server's own routes a moment to end, while rooms are open. Only memory holds them, so no
   * later server could tell their rooms to forget them, and those could never expire or be deleted.
   */
  async finishOwn(): Promise<void> {
    this.#own?.hurry();
    await this.#waits.pause(PATIENCE, (end) => this.#ownFinished = end);
  }

  /** The server begins to close its rooms. */
  closing(): void {
    this.#closing = true;
  }

  /** The rooms have closed, and the store has not. */
  async stop(): Promise<void> {
    this.#closing = true;
    this.#waits.stop();
    this.#switchboard.stop([...this.#leftBehind, ...this.#closed.names]);
    this.#own?.stop();
    for (const settle of this.#promises.values()) settle(serverClosing());
    await this.#closed.stop();
  }
}
