// A repeating timer that does not drift, and that can sleep without losing its place.
import { guarded, type Report } from "../../base/handlers.ts";
import type { Platform } from "../../base/platform.ts";

/** Gets the time that it was due, and how many intervals have passed, not counting those slept. */
type Tick = (due: number, intervals: number) => void;

/**
 * Calls `tick` on a fixed grid of times, so that it does not drift. Ticks whose time has passed are
 * skipped, not made up, so that an overrun cannot spiral: the next follows it once waiting input
 * has had its turn. What `tick` throws goes to `report`, if there is one.
 */
export class Interval {
  readonly #platform: Platform;
  readonly #length: number;
  readonly #tick: Tick;
  readonly #report: Report | undefined;
  readonly #start: number;
  #state: "awake" | "asleep" | "stopped" = "awake";
  #count = 0;
  #cancel: (() => void) | undefined;

  constructor(platform: Platform, length: number, tick: Tick, report?: Report) {
    this.#platform = platform;
    this.#length = length;
    this.#tick = tick;
    this.#report = report;
    this.#start = platform.now();
    this.#cancel = platform.after(length, this.#fire);
  }

  /** The place on the grid of the last tick, run or slept through. */
  get last(): number {
    return this.#count;
  }

  /** The place of the last tick whose time has come. */
  get passed(): number {
    return Math.max(this.#count, this.#place);
  }

  /** Sets no timer until `wake`. */
  sleep(): void {
    if (this.#state !== "awake") return;
    this.#state = "asleep";
    this.#cancel?.();
    this.#cancel = undefined;
  }

  /** Goes on at the next time on the grid. */
  wake(): void {
    if (this.#state !== "asleep") return;
    this.#count = this.passed;
    this.#state = "awake";
    this.#arm();
  }

  stop(): void {
    this.#state = "stopped";
    this.#cancel?.();
  }

  get #place(): number {
    return Math.floor((this.#platform.now() - this.#start) / this.#length);
  }

  #arm(): void {
    const delay = this.#start + (this.#count + 1) * this.#length - this.#platform.now();
    this.#cancel ??= this.#platform.after(Math.max(0, delay), this.#fire);
  }

  readonly #fire = (): void => {
    const last = this.#count, count = this.#count = Math.max(last + 1, this.#place);
    const run = (): void => this.#tick(this.#start + count * this.#length, count - last);
    this.#cancel = undefined;
    try {
      if (this.#report === undefined) run();
      else guarded(run, this.#report);
    } finally {
      if (this.#state === "awake") this.#arm();
    }
  };
}

/** Starts an `Interval` that never sleeps. Returns a function that stops it. */
export function startInterval(
  platform: Platform,
  length: number,
  tick: Tick,
  report?: Report,
): () => void {
  const interval = new Interval(platform, length, tick, report);
  return () => interval.stop();
}
