// The recent values of one property of one object, and which of them its target shows.
import type { Playhead } from "./playhead.ts";
import { gather, type Geometry, spread } from "./geometry.ts";

// Changes fewer ms apart than this count as one, which also bounds a track's length.
const INSTANT = 1;

const blended = new Float64Array(4);

export class Track {
  readonly geometry: Geometry;
  readonly playhead: Playhead;
  /**
   * The value shown, then one or more samples up to `#end`, each a time and a value. They lie flat
   * so that a moving object leaves nothing for the garbage collector.
   */
  readonly #parts: number[] = [];
  #end = 0;
  #era = NaN;

  /** Makes a track at rest, whose target shows `value`. */
  constructor(geometry: Geometry, playhead: Playhead, value: unknown) {
    this.geometry = geometry;
    this.playhead = playhead;
    this.rest(value);
  }

  /** Whether there is anywhere left to go after the last `step`. */
  get moving(): boolean {
    return this.#end > 2 * this.geometry.width + 1;
  }

  /** The value that the last `step` reached. */
  get value(): unknown {
    return gather(this.#parts, this.geometry.width);
  }

  /** The numbers of `value`. */
  get shownNumbers(): number[] {
    return this.#parts.slice(0, this.geometry.width);
  }

  /** The numbers of the newest value. */
  get newestNumbers(): number[] {
    return this.#parts.slice(this.#end - this.geometry.width, this.#end);
  }

  /** Forgets all motion: the target shows `value`. */
  rest(value: unknown): void {
    const { width } = this.geometry;
    spread(value, width, this.#parts, 0);
    this.#end = width;
    this.#era = this.playhead.era;
    this.#append(-Infinity, value);
  }

  /**
   * Adds the change being heard, which was made `age` ms before its tick. If it goes further than
   * `teleport`, nothing leads up to it.
   */
  add(value: unknown, teleport: number, age: number): void {
    this.#dropPast();
    const { playhead, geometry } = this;
    const parts = this.#parts;
    const stride = geometry.width + 1;
    let time = playhead.tickTime - age;
    if (time - parts[this.#end - stride] < INSTANT) {
      time = parts[this.#end - stride];
      if (this.moving) this.#end -= stride;
    }
    const last = this.#end - stride;
    const next = this.#end;
    this.#append(time, value);
    // Written so that NaN and the infinities jump too.
    const glides = geometry.distance(parts, last + 1, next + 1) <= teleport;
    const start = glides ? Math.min(playhead.startOf(parts[last], time), time) : time;
    if (start <= parts[last]) return;
    // The old value holds until `start`.
    parts[next] = start;
    for (let i = 1; i < stride; i++) parts[next + i] = parts[last + i];
    this.#append(time, value);
  }

  /** Moves to the playhead. Returns whether that changed `value`. */
  step(): boolean {
    this.#dropPast();
    const { geometry, playhead: { position } } = this;
    const { width } = geometry;
    const parts = this.#parts;
    const a = width, b = a + width + 1;
    let between = false;
    if (this.moving && position > parts[a]) {
      for (let i = 1; i <= width; i++) between ||= !Object.is(parts[a + i], parts[b + i]);
    }
    if (between) {
      geometry.blend(parts, a + 1, b + 1, (position - parts[a]) / (parts[b] - parts[a]), blended);
    }
    let changed = false;
    for (let i = 0; i < width; i++) {
      const part = between ? blended[i] : parts[a + 1 + i];
      changed ||= !Object.is(part, parts[i]);
      parts[i] = part;
    }
    return changed;
  }

  #append(time: number, value: unknown): void {
    const { width } = this.geometry;
    this.#parts[this.#end] = time;
    spread(value, width, this.#parts, this.#end + 1);
    this.#end += width + 1;
  }

  /** Keeps the last sample that the playhead has reached, and those after it. */
  #dropPast(): void {
    const { era, position } = this.playhead;
    const parts = this.#parts;
    const first = this.geometry.width, stride = first + 1, end = this.#end;
    let keep = first;
    if (era !== this.#era) {
      this.#era = era;
      keep = end - stride;
      parts[keep] = -Infinity;
    }
    while (keep + stride < end && parts[keep + stride] <= position) keep += stride;
    if (keep === first) return;
    for (let i = keep; i < end; i++) parts[first + i - keep] = parts[i];
    this.#end = end - (keep - first);
  }
}
