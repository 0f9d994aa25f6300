// Calls for fixed steps when they are due. While frames are drawn, they take the steps: so a key that
// is pressed shows in the very next. Otherwise a timer does.
import type { Platform } from "../base/platform.ts";

/** The most steps' input that is made up at once after a pause, such as of a hidden tab. */
export const MOST_AT_ONCE = 5;

/** Without a frame for this many ms, the timer takes the steps again. */
const LONGEST_FRAME = 25;

interface Paced {
  /** How many ms' worth of steps are made up at once. */
  readonly span: number;
  /** The ms until the next step is due. */
  wait(): number;
  /** Takes the steps that were due `age` ms ago. */
  take(age: number): void;
}

export class Pacer {
  readonly #platform: Platform;
  readonly #paced: Paced;
  #framedAt = -Infinity;
  #cancel: (() => void) | undefined;

  constructor(platform: Platform, paced: Paced) {
    this.#platform = platform;
    this.#paced = paced;
    this.#cancel = platform.after(0, this.#fire);
  }

  /** For how many more ms the steps are left to the next frame. */
  get #framed(): number {
    // A fast rate cannot wait for frames, or more steps would be due than are made up.
    if (this.#paced.span < 2 * LONGEST_FRAME) return 0;
    return this.#framedAt + LONGEST_FRAME - this.#platform.now();
  }

  /** Takes the steps that are due, unless a frame is about to. */
  nudge(): void {
    if (this.#framed <= 0.001) this.#paced.take(0);
  }

  readonly #fire = (): void => {
    this.nudge();
    this.#cancel &&= this.#platform.after(Math.max(this.#framed, this.#paced.wait()), this.#fire);
  };

  /** A view is about to draw the frame of `time` on the local clock. */
  frame(time: number): void {
    this.#framedAt = this.#platform.now();
    this.#paced.take(Math.min(this.#framedAt - time, LONGEST_FRAME));
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }
}
