// Calls users' code so that its errors are reported and break nothing.
import type { Logger } from "./logger.ts";
import { quote, show } from "./text.ts";

/** Takes an error that user code threw or rejected with. It never throws. */
export type Report = (error: unknown) => void;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** Reports the rejection of what user code returned, if that is a promise. */
export function watchResult(result: unknown, report: Report): void {
  if (isThenable(result)) result.then(undefined, report);
}

/** Runs user code so that neither a throw nor a rejection gets past `report`. */
export function guarded(action: () => unknown, report: Report): void {
  try {
    watchResult(action(), report);
  } catch (error) {
    report(error);
  }
}

interface Entry {
  readonly handler: (...args: unknown[]) => unknown;
  active: boolean;
}

/** Users' handlers by name. A handler may add or remove handlers, throw or reject. */
export class Handlers {
  /** Hears of each handler that is added. */
  onAdded: (() => void) | undefined;
  // Each list is replaced, never changed, so that a running `emit` is not disturbed.
  readonly #lists = new Map<string, readonly Entry[]>();
  readonly #names: readonly string[] | undefined;

  /** With `names`, any other name is refused. */
  constructor(names?: readonly string[]) {
    this.#names = names;
  }

  add(name: string, handler: unknown): () => void {
    if (this.#names?.includes(name) === false) {
      throw new TypeError(
        `Cannot listen for ${show(name)}: expected one of ${this.#names.join(", ")}. ` +
          "For your own events, use events.on()",
      );
    }
    if (typeof handler !== "function") {
      throw new TypeError(
        `Cannot listen for ${quote(name)}: expected a function, received ${show(handler)}`,
      );
    }
    const entry = { handler, active: true } as Entry;
    this.#lists.set(name, [...this.#lists.get(name) ?? [], entry]);
    this.onAdded?.();
    return () => {
      entry.active = false;
      const rest = this.#lists.get(name)?.filter((other) => other !== entry) ?? [];
      if (rest.length > 0) this.#lists.set(name, rest);
      else this.#lists.delete(name);
    };
  }

  has(name: string): boolean {
    return this.#lists.has(name);
  }

  /**
   * Calls each handler of `name`, through `around` if that is given. `args` is asked once per
   * handler, so each can get a copy.
   */
  emit(
    name: string,
    args: () => unknown[],
    report: Report,
    around?: (call: () => unknown) => unknown,
  ): void {
    const entries = this.#lists.get(name);
    if (entries === undefined) return;
    for (const entry of entries) {
      const { handler } = entry;
      if (!entry.active) continue;
      const call = () => handler(...args());
      guarded(around ? () => around(call) : call, report);
    }
  }

  /** Gives `error` to the "error" handlers, or to the logger if there are none or they fail. */
  report(error: unknown, logger: Logger): void {
    const log = (error: unknown) => logger.error("propwire: unhandled error:", error);
    if (this.has("error")) this.emit("error", () => [error], log);
    else log(error);
  }
}
