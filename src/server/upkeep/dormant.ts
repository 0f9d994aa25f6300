// Keeps the promises of rooms that are stored but not open, as after a restart or when they have
// made space: it forgets them when `closeWhenEmpty` says so, and tells matching of their members.
import { quote } from "../../base/text.ts";
import { blankRecord } from "../../journal/forgetting.ts";
import type { SharedStore } from "../../journal/store.ts";
import { readSummary, type RoomSummary, summaryOf } from "../../journal/summary.ts";
import type { RoomCore } from "../../room/core.ts";
import { lasting, type LedgerEntries } from "../../room/storage/ledger.ts";
import type { Terms } from "../../room/storage/types.ts";
import type { RoomOptions } from "../../room/types.ts";
import type { Directory } from "../rooms/directory.ts";
import type { Settings } from "../settings.ts";
import { Survey } from "./survey.ts";

/** The pause before another look at a room that is in use or cannot be read doubles, in ms. */
const FIRST_PAUSE = 1000, LONGEST_PAUSE = 600_000;
/** How long the server that was deleting a room gets to finish that, in ms. */
const DELETING_TIME = 10_000;

/** A stored room that is not open here. */
export interface DormantRoom extends RoomSummary {
  /** Since when its members could have come back, unless another server still holds it. */
  readonly since: number | undefined;
}

interface Watch {
  version?: string;
  since?: number;
  pause: number;
  cancel?: () => void;
}

type Rooms = Pick<Directory, "whileClosed" | "opened" | "isPermanent" | "find" | "watcher">;

/** The options that still matter while a room is not open, if it has any. */
function termsOf(options: RoomOptions, settings: Settings): Terms | undefined {
  const { closeWhenEmpty = Infinity, timeout = settings.timeout, identity } = options;
  if (closeWhenEmpty === Infinity && identity === undefined) return undefined;
  return {
    ...timeout < Infinity && { timeout },
    ...closeWhenEmpty < Infinity && { closeWhenEmpty, date: Math.ceil(settings.platform.date()) },
  };
}

export class DormantRooms {
  readonly survey: Survey;
  /** Hears of each room that has members with identities, and when it no longer counts. */
  onSeats: ((name: string, room: DormantRoom | undefined) => void) | undefined;
  /** Hears of each room with a ledger that no server has open. */
  onLedger: ((name: string, entries: LedgerEntries) => void) | undefined;
  /** The rooms that are closing, and are to be looked at then. */
  readonly #closing = new Set<string>();
  readonly #store: SharedStore;
  readonly #directory: Rooms;
  readonly #settings: Settings;
  readonly #watches = new Map<string, Watch>();
  readonly #looks = new Set<Promise<unknown>>();
  #stopped = false;

  constructor(store: SharedStore, directory: Rooms, settings: Settings) {
    this.#store = store;
    this.#directory = directory;
    this.#settings = settings;
    this.survey = new Survey(store, settings, (name) => this.look(name));
    directory.watcher = {
      opened: (name, { options, checkpoints }) => {
        checkpoints.terms = () => termsOf(options, settings);
        if (options.closeWhenEmpty !== undefined) this.survey.keepUp();
        this.drop(name);
      },
      closed: (name, { options, status }) => {
        const hasTerms = (options.closeWhenEmpty ?? options.identity) !== undefined;
        if (this.#closing.delete(name) || (!status.ending && hasTerms)) this.look(name);
      },
    };
  }

  lookOnceClosed(name: string): void {
    this.#closing.add(name);
  }

  /** The room has opened, or is gone. */
  drop(name: string): void {
    this.#watches.get(name)?.cancel?.();
    if (this.#watches.delete(name)) this.onSeats?.(name, undefined);
  }

  /** Opens a room here, unless another server holds it or it does not open. Never rejects. */
  async wake(name: string): Promise<RoomCore | "held" | undefined> {
    if (await this.#isHeld(name)) return "held";
    return await this.#directory.find(name, false).catch(() => undefined);
  }

  /** Reads what is stored of a room now, and acts on it. Never rejects. */
  async look(name: string): Promise<void> {
    if (this.#stopped || this.#directory.isPermanent(name)) return;
    const looking = this.#look(name).catch(() => this.#retryLater(name));
    this.#looks.add(looking);
    await looking;
    this.#looks.delete(looking);
  }

  async #look(name: string): Promise<void> {
    const directory = this.#directory;
    const held = await this.#isHeld(name);
    const looked = await directory.whileClosed(name, async () => {
      const summary = await readSummary(this.#store, name);
      if (summary === undefined) this.drop(name);
      else await this.#judge(name, summary, held);
      return true;
    });
    // One that is opening may yet fail to.
    if (!looked && directory.opened(name)?.core.env.host === undefined) this.#retryLater(name);
  }

  /** A node that has died holds its rooms until its lease ends. */
  async #isHeld(name: string): Promise<boolean> {
    return await this.#store.route?.(name, true).then((url) => url !== undefined, () => true) ??
      false;
  }

  async #judge(name: string, summary: RoomSummary, held: boolean): Promise<void> {
    const { members, ending, terms, version } = summary;
    const ledger = lasting(summary.ledger);
    if (ledger && !held) this.onLedger?.(name, ledger);
    const seats = this.onSeats && !ending && members.some(({ identity }) => identity !== undefined);
    const lapses = ending
      ? ending.forget && this.#store.deleteRoom !== undefined && !ledger
      : terms?.closeWhenEmpty !== undefined;
    if (!seats && !lapses && !(ledger && held)) return this.drop(name);
    const watch = this.#watch(name);
    if (held || watch.version !== version) watch.since = undefined;
    watch.version = version;
    if (!held) watch.since ??= this.#settings.platform.now();
    this.onSeats?.(name, seats ? { ...summary, since: watch.since } : undefined);
    if (held) return this.#retryLater(name);
    if (!lapses) return;
    this.survey.keepUp();
    const left = this.#timeLeft(summary, watch.since!);
    if (left > 0) return this.#lookAfter(name, Math.ceil(left));
    await this.#forget(name, version).catch((error) => {
      this.#settings.logger.error(`propwire: cannot forget the room ${quote(name)}:`, error);
      throw error;
    });
  }

  /** Members get their whole timeout from when they could come back, as if the room had opened. */
  #timeLeft({ members, ending, terms }: RoomSummary, since: number): number {
    const { platform } = this.#settings;
    if (ending) return since + DELETING_TIME - platform.now();
    const { timeout, closeWhenEmpty, date } = terms!;
    return members.length === 0
      ? date! + closeWhenEmpty! - platform.date()
      : since + (timeout ?? Infinity) + closeWhenEmpty! - platform.now();
  }

  /** With the log open no other server can write, so a room that has just been used is spared. */
  async #forget(name: string, version: string): Promise<void> {
    const store = this.#store;
    let log, ledger;
    try {
      log = await store.open(name, () => {});
    } catch (error) {
      // Every node of a cluster knows of the room, and they all come at the same time.
      if (this.#settings.clustered) return this.#retryLater(name);
      throw error;
    }
    try {
      const summary = summaryOf(await log.read());
      if (summary?.version !== version) return this.#retryLater(name);
      await log.replace(blankRecord(ledger = lasting(summary.ledger)));
    } finally {
      await log.close();
    }
    try {
      if (!ledger) await store.deleteRoom?.(name);
    } catch (error) {
      if (this.#settings.clustered) return this.#retryLater(name);
      throw error;
    }
    this.drop(name);
    this.#settings.logger.info?.(`room ${quote(name)}: forgotten`);
  }

  #watch(name: string): Watch {
    const watch = this.#watches.get(name) ?? { pause: FIRST_PAUSE };
    this.#watches.set(name, watch);
    return watch;
  }

  #retryLater(name: string): void {
    const watch = this.#watch(name);
    // At random, so that two nodes which got in each other's way do not again.
    this.#lookAfter(name, watch.pause * (1 + this.#settings.platform.random(1)[0] / 256));
    watch.pause = Math.min(watch.pause * 2, LONGEST_PAUSE);
  }

  #lookAfter(name: string, ms: number): void {
    const watch = this.#watch(name);
    watch.cancel?.();
    if (this.#stopped || ms === Infinity) return;
    watch.cancel = this.#settings.platform.after(ms, () => this.look(name));
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    for (const { cancel } of this.#watches.values()) cancel?.();
    await Promise.all([this.survey.stop(), ...this.#looks]);
  }
}
