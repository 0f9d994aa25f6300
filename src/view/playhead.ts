// The moment on the server's clock that a view shows: `delay` behind the newest tick that could
// have arrived. Without a timeline, the local clock stands in for the server's.
//
// Jitter only ever makes a tick late, so the quickest recent arrival gives the clocks' offset.
import { systemPlatform } from "../base/platform.ts";
import type { Timeline } from "../model/timeline.ts";

export const DEFAULT_DELAY = 100;
// A window of arrivals ends once it has both this many ticks and this many ms.
const WINDOW_TICKS = 8;
const WINDOW_TIME = 1000;
// How much faster or slower than real time motion runs while the clock is being corrected.
const SLEW = 0.1;
// An error of more ms than this would take too long to work off, and is corrected at once.
const LARGEST_SLEW = 250;
// How many ms the time of a frame may lie before its callback runs.
export const FRAME_AGE = 50;

export class Playhead {
  /** The moment shown. Within an era it never goes back. */
  position = -Infinity;
  /** The time of the change being heard. */
  tickTime = NaN;
  /** Times from different eras cannot be compared. */
  era = NaN;
  /** The time of the last frame, on the local clock. */
  frameTime = 0;
  readonly #timeline: Timeline | undefined;
  readonly #delay: number | undefined;
  #eraBegan = NaN;
  /** The local clock minus the server's, as applied. It follows the least of the two windows. */
  #offset = Infinity;
  #least = Infinity;
  #leastBefore = Infinity;
  #windowBegan = 0;
  #windowTicks = 0;
  #advancedAt = 0;
  /** How far before the present the next frame may ask to be shown. */
  #leeway = 0;

  constructor(timeline: Timeline | undefined, delay: number | undefined) {
    this.#timeline = timeline;
    this.#delay = delay;
    if (timeline === undefined) this.era = 0;
  }

  get #interval(): number {
    return this.#timeline?.interval ?? 0;
  }

  get #lag(): number {
    return this.#delay ?? Math.max(DEFAULT_DELAY, 2 * this.#interval);
  }

  /** When the motion began that led from a value set at `previous` to one set at `time`. */
  startOf(previous: number, time: number): number {
    const interval = this.#interval;
    // After a longer silence the value was at rest, and moved only in the last tick.
    const paused = time - previous > this.#lag + interval / 2;
    return Math.max(paused ? time - (interval || this.#lag) : previous, this.position);
  }

  /** Notes that a change is being heard. Returns false if it opens an era: no motion led to it. */
  hear(): boolean {
    const timeline = this.#timeline;
    if (timeline === undefined) {
      this.tickTime = systemPlatform.now();
      this.position = Math.max(this.position, this.tickTime - this.#leeway - this.#lag);
      return true;
    }
    this.#followEra(timeline);
    if (timeline.time !== this.tickTime) {
      this.tickTime = timeline.time;
      this.#measure(timeline.now());
    }
    return timeline.time !== this.#eraBegan;
  }

  /** Moves to a frame's `time` on the local clock, or to the present. */
  advance(time?: number): void {
    const timeline = this.#timeline;
    const present = (timeline ?? systemPlatform).now();
    const now = this.frameTime = Math.min(time ?? present, present);
    this.#leeway = time === undefined ? 0 : FRAME_AGE;
    if (timeline === undefined) this.position = Math.max(this.position, now - this.#lag);
    else {
      this.#followEra(timeline);
      this.#moveTo(now);
    }
  }

  /** Tells the timeline that a frame shows the position. */
  show(): void {
    this.#timeline?.prediction?.frame(this.frameTime);
    if (this.#timeline === undefined) return;
    this.#timeline.shown = this.position === -Infinity ? undefined : this.position;
  }

  // The server may have restarted with another clock. A snapshot is slow to arrive, or was heard
  // long after it did, so it is not measured.
  #followEra(timeline: Timeline): void {
    if (timeline.era === this.era) return;
    this.era = timeline.era;
    this.tickTime = this.#eraBegan = timeline.live ? NaN : timeline.time;
    this.#offset = this.#least = this.#leastBefore = Infinity;
    this.#windowTicks = 0;
    this.position = -Infinity;
  }

  #measure(now: number): void {
    if (this.#windowTicks >= WINDOW_TICKS && now - this.#windowBegan >= WINDOW_TIME) {
      this.#leastBefore = this.#least;
      this.#least = Infinity;
      this.#windowTicks = 0;
    }
    if (this.#windowTicks++ === 0) this.#windowBegan = now;
    this.#least = Math.min(this.#least, now - this.tickTime);
    this.#moveTo(now - this.#leeway);
  }

  #moveTo(now: number): void {
    const estimate = Math.min(this.#least, this.#leastBefore);
    if (estimate === Infinity) return;
    const error = estimate - this.#offset;
    const most = Math.max(0, now - this.#advancedAt) * SLEW;
    if (Math.abs(error) > LARGEST_SLEW) this.#offset = estimate;
    else this.#offset += Math.min(Math.max(error, -most), most);
    this.#advancedAt = Math.max(this.#advancedAt, now);
    const shown = this.#timeline!.shownAt?.(now, this.#lag) ?? now - this.#offset - this.#lag;
    this.position = Math.max(this.position, shown);
  }
}
