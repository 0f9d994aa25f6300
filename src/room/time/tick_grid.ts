// One timer for all of a server's rooms that tick at one rate. The process wakes once for them all, and
// does the same work for each in a row, while its code is in the processor's cache: first the reads,
// then the messages that they bring, then the ticks and their writes.
import type { Platform } from "../../base/platform.ts";
import { Interval } from "./interval.ts";

/**
 * Rooms are taken in batches of about this many pulled links. Input waits for its whole batch, and
 * the data of a larger one has left the cache by the time of its ticks.
 */
const BATCH_LINKS = 16;
/** After this many ms of ticks, sockets and timers have a turn. */
const LONGEST_RUN = 10;
/** They have one sooner between batches, where it takes no timer. */
const LONGEST_BATCHES = 4;

/** The ways to wait for what links have read. */
interface Waits {
  /** Calls `action` once sockets have had their turn. */
  nextTurn(action: () => void): void;
  /** Enough for links that are `direct`. A turn costs as much as reading several. */
  afterMicrotasks(action: () => void): void;
}

/** A room on the grid. Neither method throws. */
export interface Ticker {
  /** Reads its busy links, and returns their number. */
  pull(): number;
  /** Whether those links are all `direct`. */
  readonly direct: boolean;
  /** `place` counts the grid's ticks, and `due` is the time of that one. */
  tick(place: number, due: number): void;
}

export class TickGrid {
  readonly #platform: Platform;
  readonly #waits: Waits;
  readonly #length: number;
  readonly #awake = new Set<Ticker>();
  /** The rooms that have yet to be read for the tick in hand, and those that have been. */
  readonly #unread = new Set<Ticker>();
  readonly #read = new Set<Ticker>();
  #interval: Interval | undefined;
  #rooms = 0;
  #place = 0;
  #due = 0;
  #running = false;
  /** When sockets and timers last had a turn. */
  #turnAt = 0;
  #cancelPause: (() => void) | undefined;

  constructor(platform: Platform, waits: Waits, tickRate: number) {
    this.#platform = platform;
    this.#waits = waits;
    this.#length = 1000 / tickRate;
  }

  get unused(): boolean {
    return this.#rooms === 0;
  }

  /** The place of the last tick whose time has come. Only while it has a room. */
  get passed(): number {
    return this.#interval!.passed;
  }

  /** Adds a room, awake. The grid's times count from the first. */
  join(room: Ticker): void {
    if (this.#rooms++ === 0) {
      this.#interval = new Interval(this.#platform, this.#length, this.#fire);
    }
    this.wake(room);
  }

  leave(room: Ticker): void {
    this.sleep(room);
    if (--this.#rooms > 0) return;
    this.#interval!.stop();
    if (this.#cancelPause === undefined) return;
    this.#cancelPause();
    this.#cancelPause = undefined;
    this.#running = false;
  }

  wake(room: Ticker): void {
    this.#awake.add(room);
    this.#interval!.wake();
  }

  sleep(room: Ticker): void {
    for (const rooms of [this.#awake, this.#unread, this.#read]) rooms.delete(room);
    if (this.#awake.size === 0) this.#interval!.sleep();
  }

  readonly #fire = (due: number): void => {
    this.#place = this.#interval!.last;
    this.#due = due;
    // After an overrun, the rooms that missed the last tick are first in line for this one.
    for (const room of this.#awake) if (!this.#read.has(room)) this.#unread.add(room);
    if (!this.#running) this.#run();
  };

  readonly #run = (): void => {
    this.#turnAt = this.#platform.now();
    this.#running = true;
    this.#cancelPause = undefined;
    this.#goOn();
  };

  readonly #goOn = (): void => {
    const platform = this.#platform, deadline = this.#turnAt + LONGEST_RUN;
    while (this.#read.size + this.#unread.size > 0) {
      if (this.#read.size === 0 && this.#pullBatch() > 0) return this.#awaitInput();
      for (const room of this.#read) {
        if (platform.now() > deadline) {
          return void (this.#cancelPause = platform.after(0, this.#run));
        }
        this.#read.delete(room);
        room.tick(this.#place, this.#due);
      }
    }
    this.#running = false;
  };

  /** Goes on when what the batch's links have read has been delivered. */
  #awaitInput(): void {
    const platform = this.#platform, { nextTurn, afterMicrotasks } = this.#waits;
    let direct = platform.now() < this.#turnAt + LONGEST_BATCHES;
    for (const room of this.#read) direct &&= room.direct;
    const delivered = direct
      ? new Promise<void>(afterMicrotasks).then(this.#goOn)
      : new Promise<void>(nextTurn).then(this.#run);
    platform.outside?.(delivered);
  }

  #pullBatch(): number {
    let links = 0;
    for (const room of this.#unread) {
      this.#unread.delete(room);
      this.#read.add(room);
      if ((links += room.pull()) >= BATCH_LINKS) break;
    }
    return links;
  }
}

/** A server's grids, by tick rate. Each lasts as long as a room has it. */
export class TickGrids {
  readonly #platform: Platform;
  readonly #waits: Waits;
  readonly #grids = new Map<number, TickGrid>();

  constructor(platform: Platform, waits: Waits) {
    this.#platform = platform;
    this.#waits = waits;
  }

  at(tickRate: number): TickGrid {
    const grids = this.#grids;
    if (grids.has(tickRate)) return grids.get(tickRate)!;
    for (const [rate, grid] of grids) if (grid.unused) grids.delete(rate);
    const grid = new TickGrid(this.#platform, this.#waits, tickRate);
    grids.set(tickRate, grid);
    return grid;
  }
}
