// When a message must leave a client to be in time for the server's next tick. A server that reads at
// the tick gains nothing from an earlier one, so the steps of `repeat` until then can share a packet.

/** A message leaves at least this many ms early, for timers and for the server's own work. */
const MARGIN = 3;
/** How many ms the quickest arrival may drift for each tick, and what is kept of a late one. */
const DRIFT = 0.02;
const MEMORY = 0.95;

export class TickDeadline {
  /** The local clock less that of `tick` frames, for the quickest recent tick. */
  #offset = Infinity;
  /** About the most by which recent ticks were later than that. */
  #jitter = 0;
  #time = NaN;
  #onGrid = false;

  /** The tick of `time` on the server's clock has arrived at `now`. */
  ticked(time: number, now: number, interval: number): void {
    const ticks = (time - this.#time) / interval;
    // A room that ends ticks early wants its input early too.
    this.#onGrid = ticks > 0.5 && Math.abs(ticks - Math.round(ticks)) * interval < 1.5;
    this.#time = time;
    this.#offset = Math.min(this.#offset + DRIFT, now - time);
    this.#jitter = Math.max(this.#jitter * MEMORY, now - time - this.#offset);
  }

  /** How many ms a message may wait at `now`, and still be in the tick that it would have been in. */
  slack(now: number, rtt: number, interval: number): number {
    if (!this.#onGrid) return 0;
    const sinceTick = (now + rtt - this.#offset - this.#time) % interval;
    return interval - (sinceTick + interval) % interval - MARGIN - this.#jitter;
  }
}
