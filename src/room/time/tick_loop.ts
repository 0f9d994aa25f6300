// Runs a room's ticks: its `tick` handlers, then the publisher. It counts and times them.
// After a tick with nothing to do it sleeps, and counts the ticks that pass without running them.
import type { Environment } from "../environment.ts";
import type { TickReader } from "../inbound/tick_reader.ts";
import type { TaskQueue } from "./task_queue.ts";
import type { Ticker, TickGrid } from "./tick_grid.ts";

interface Parts {
  readonly env: Environment;
  readonly tasks: TaskQueue;
  readonly reader: Pick<TickReader, "busy" | "direct" | "pull">;
  /** Runs the `tick` handlers. */
  ticked(seconds: number): void;
  /** Whether the next tick has work even if nothing calls `wake`. */
  busy(): boolean;
  /** `due` is the tick's time, if it was due at one. */
  endTick(due?: number): void;
}

export class TickLoop implements Ticker {
  /** In ms. */
  lastTook = 0;
  overruns = 0;
  readonly #parts: Parts;
  /** The seconds that the `tick` handlers have not been told of. */
  #untold = 0;
  #grid: TickGrid | undefined;
  #tickRate = 0;
  /** The place on the grid of the last tick, run or slept through. */
  #place = 0;
  #asleep = false;
  /** The ticks so far, but for those of the present sleep. */
  #count = 0;
  /** Whether `wake` was called since the last tick on the grid. */
  #woken = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get count(): number {
    return this.#count + (this.#asleep ? this.#grid!.passed - this.#place : 0);
  }

  /** Something has happened that the next tick must see. Every write calls it. */
  wake(): void {
    if (this.#woken) return;
    this.#woken = true;
    if (!this.#asleep) return;
    this.#endSleep();
    this.#grid!.wake(this);
  }

  start(tickRate: number): void {
    const grid = this.#grid = this.#parts.env.host!.tickGrids.at(this.#tickRate = tickRate);
    grid.join(this);
    this.#place = grid.passed;
  }

  stop(): void {
    if (this.#asleep) this.#endSleep();
    this.#grid?.leave(this);
    this.#grid = undefined;
  }

  #endSleep(): void {
    const { passed } = this.#grid!;
    this.#count += passed - this.#place;
    this.#place = passed;
    this.#asleep = false;
  }

  get direct(): boolean {
    return this.#parts.reader.direct;
  }

  pull(): number {
    const { env, reader } = this.#parts;
    return reader.busy ? reader.pull(env.now()) : 0;
  }

  tick(place: number, due: number): void {
    const { env, reader, busy, endTick } = this.#parts, intervals = place - this.#place;
    // It woke, or opened, after the time of this tick.
    if (intervals <= 0) return;
    this.#place = place;
    this.overruns += intervals - 1;
    try {
      this.#timed(() => {
        this.#runHandlers(intervals / this.#tickRate);
        endTick(due);
      });
    } catch (error) {
      env.report(error);
    }
    this.#asleep = this.#grid !== undefined && !this.#woken && !reader.busy && !busy();
    if (this.#asleep) this.#grid!.sleep(this);
    this.#woken = false;
  }

  /** Ends the tick now, and writes to everyone. */
  flush(): void {
    this.#timed(() => this.#parts.endTick());
  }

  #runHandlers(seconds: number): void {
    const { env, tasks, ticked } = this.#parts;
    const queued = this.#untold > 0;
    this.#untold += seconds;
    if (queued) return;
    tasks.add(() => {
      const untold = this.#untold;
      this.#untold = 0;
      if (!env.halted) ticked(untold);
    });
  }

  #timed(tick: () => void): void {
    const { env } = this.#parts;
    const start = env.now();
    tick();
    this.#count++;
    this.lastTook = Math.max(0, env.now() - start);
  }
}
