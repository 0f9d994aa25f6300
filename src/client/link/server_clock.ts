// The room's clock as a client reads it, and the moment that it gives each message.
import { SlewedClock } from "../../base/clock.ts";
import { PropwireError } from "../../base/errors.ts";
import type { Platform } from "../../base/platform.ts";
import type { Timeline } from "../../model/timeline.ts";
import { type Moment, NO_MOMENT, roundTime } from "../../wire/time.ts";

/** How many readings are kept. Jitter only ever adds delay, so the quickest of them is believed. */
const READINGS = 8;

export class ServerClock {
  readonly #platform: Platform;
  readonly #timeline: Timeline;
  readonly #clock: SlewedClock;
  #readings: { rtt: number; offset: number }[] = [];
  #quickest = { rtt: Infinity, offset: 0 };
  #last: Moment = NO_MOMENT;
  /** The era of the mirror in which the server was found to have restarted. */
  #outdatedEra = -1;

  constructor(platform: Platform, timeline: Timeline) {
    this.#platform = platform;
    this.#timeline = timeline;
    this.#clock = new SlewedClock(platform);
  }

  /** The quickest recent round trip, in ms. */
  get rtt(): number {
    return this.#quickest.rtt;
  }

  /** `client.now`. */
  now(): number {
    if (this.#readings.length > 0) return this.#clock.now();
    throw new PropwireError("unsupported", "This server does not share its clock: update it");
  }

  /** Starts on a new link, perhaps to another machine, whose welcome gave the time `now`. */
  welcomed(now: number | undefined, rtt: number, restarted: boolean): void {
    if (restarted) this.#outdatedEra = this.#timeline.era;
    if (now === undefined) return;
    this.#readings = [];
    this.read(now, rtt);
    // It was not timed itself, so any probe is better.
    this.#readings[0].rtt = Math.max(rtt * 2, 1);
  }

  /** The server's clock said `now`, in an answer that took `rtt` ms. */
  read(now: number, rtt: number): void {
    const readings = this.#readings;
    const offset = now + rtt / 2 - this.#platform.now();
    // Readings that this one rules out are from before either clock was set, or slept.
    this.#readings = [
      ...readings.filter((old) => Math.abs(old.offset - offset) <= (old.rtt + rtt) / 2 + 1),
      { rtt, offset },
    ].slice(-READINGS);
    this.#quickest = this.#readings.reduce((best, next) => next.rtt <= best.rtt ? next : best);
    this.#clock.aim(this.#quickest.offset);
  }

  /** The moment of a message that is sent now, or that counts as sent at `time`. */
  moment(time?: number): Moment | undefined {
    if (this.#readings.length === 0) return undefined;
    const timeline = this.#timeline, last = this.#last;
    const tick = timeline.time;
    const shown = timeline.era === this.#outdatedEra ? undefined : timeline.shown;
    const now = time ?? this.#clock.now();
    // The writes of one frame share a moment.
    const same = time === undefined ? now - last.time < 1 : now <= last.time;
    if (same && tick === last.tick && shown === last.shown) return last;
    return this.#last = { time: Math.max(roundTime(now), last.time), tick, shown };
  }
}
