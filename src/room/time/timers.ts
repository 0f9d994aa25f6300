// `room.after` and `room.every`. They run like handlers, and count only while the room is open.
import { guarded } from "../../base/handlers.ts";
import { show } from "../../base/text.ts";
import type { Environment } from "../environment.ts";
import type { TaskQueue } from "./task_queue.ts";

interface Timer {
  readonly delay: number;
  /** The ms to its next run, as of when the room closed or it was added. */
  left: number;
  /** When it runs next, while it counts. */
  due?: number;
  readonly repeats: boolean;
  readonly handler: () => unknown;
  /** Whether a run waits in the task queue. */
  queued: boolean;
  cancel?: () => void;
}

export class Timers {
  readonly #env: Environment;
  readonly #tasks: TaskQueue;
  readonly #timers = new Set<Timer>();

  constructor(env: Environment, tasks: TaskQueue) {
    this.#env = env;
    this.#tasks = tasks;
  }

  /** Returns a function that cancels it. */
  add(kind: "after" | "every", delay: number, handler: () => unknown): () => void {
    const repeats = kind === "every";
    if (typeof delay !== "number" || !(repeats ? delay >= 1 : delay > -Infinity)) {
      const expected = `a number of milliseconds${repeats ? ", at least 1" : ""}`;
      throw new TypeError(`room.${kind} expected ${expected}, received ${show(delay)}`);
    }
    if (typeof handler !== "function") {
      throw new TypeError(`room.${kind} expected a function to run, received ${show(handler)}`);
    }
    const timer: Timer = { delay, left: delay, repeats, handler, queued: false };
    this.#timers.add(timer);
    if (this.#env.host !== undefined && !this.#env.halted) {
      this.#arm(timer, this.#env.now() + delay);
    }
    return () => {
      timer.cancel?.();
      this.#timers.delete(timer);
    };
  }

  /** The room has opened. */
  start(): void {
    for (const timer of this.#timers) this.#arm(timer, this.#env.now() + timer.left);
  }

  /** The room is closing. Its timers wait, in case it is opened again. */
  stop(): void {
    for (const timer of this.#timers) {
      if (timer.due === undefined) continue;
      timer.cancel!();
      timer.left = Math.max(0, timer.due - this.#env.now());
      timer.due = timer.cancel = undefined;
    }
  }

  #arm(timer: Timer, due: number): void {
    const env = this.#env;
    timer.due = due;
    timer.cancel = env.host!.platform.after(due - env.now(), () => {
      const late = env.now() - due;
      // A platform's timer may fire early, and by days if the delay is very long.
      if (late < -0.001) return this.#arm(timer, due);
      // Runs whose time has passed are skipped, not made up.
      const skipped = Math.max(0, Math.floor(late / timer.delay));
      if (timer.repeats) this.#arm(timer, due + (skipped + 1) * timer.delay);
      if (timer.queued) return;
      timer.queued = true;
      this.#tasks.add(() => this.#run(timer));
    });
  }

  #run(timer: Timer): void {
    const { handler } = timer;
    timer.queued = false;
    if (!this.#timers.has(timer) || timer.due === undefined) return;
    if (!timer.repeats) this.#timers.delete(timer);
    guarded(handler, this.#env.report);
  }
}
