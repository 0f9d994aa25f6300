// Calls `expired` once, when `feed` has not been called for `patience` ms.
import type { Platform } from "./platform.ts";

const LATE = 50;

export class Watchdog {
  /** When it was last fed. */
  fedAt = 0;
  readonly #platform: Platform;
  #cancel: () => void;
  #excused: number | undefined;

  constructor(platform: Platform, patience: number, expired: () => void) {
    this.#platform = platform;
    this.fedAt = platform.now();
    // Feeding only notes the time; the timer is set again when it finds that it is early.
    const check = () => {
      const left = this.fedAt + patience - platform.now();
      if (left > 0.001) this.#cancel = platform.after(left, check);
      else if (left < -LATE && this.#excused !== this.fedAt) {
        // This process was held up, so what would feed the dog may be waiting to be read.
        this.#excused = this.fedAt;
        this.#cancel = platform.after(LATE, check);
      } else expired();
    };
    this.#cancel = platform.after(patience, check);
  }

  feed(): void {
    this.fedAt = this.#platform.now();
  }

  stop(): void {
    this.#cancel();
  }
}
