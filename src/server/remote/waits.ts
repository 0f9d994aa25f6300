// Pauses that all end when their owner stops, so that a closed server leaves no timer.
import type { Platform } from "../../base/platform.ts";

export class Waits {
  stopped = false;
  readonly #platform: Platform;
  readonly #ends = new Set<() => void>();

  constructor(platform: Platform) {
    this.#platform = platform;
  }

  /** `started` is given the function that ends it early. */
  pause(ms: number, started?: (end: () => void) => void): Promise<void> {
    if (this.stopped) return Promise.resolve();
    return new Promise((resolve) => {
      const end = (): void => {
        cancel?.();
        this.#ends.delete(end);
        resolve();
      };
      const cancel = ms < Infinity ? this.#platform.after(ms, end) : undefined;
      this.#ends.add(end);
      started?.(end);
    });
  }

  /** The pause after so many tries in vain. Partly random, so that two servers fall out of step. */
  backOff(tries: number): Promise<void> {
    const ms = Math.min(10 * 2 ** tries, 2000);
    return this.pause(ms * (0.5 + this.#platform.random(1)[0] / 512));
  }

  stop(): void {
    this.stopped = true;
    for (const end of this.#ends) end();
  }
}
