// Where a view draws a value that this client predicted or wrote: at the value itself, less the
// changes still being played. Each step plays over its own length, and each correction over `smooth`,
// so they simply add up. A value is its few numbers here, and times are local.
import type { Cause } from "../model/timeline.ts";
import { type Geometry, TURN } from "./geometry.ts";
import { FRAME_AGE } from "./playhead.ts";

interface DrawingStyle {
  readonly geometry: Geometry;
  /** How long a correction takes, in ms. */
  readonly smooth: number;
  /** The longest change that glides. */
  readonly teleport: number;
}

/** A change that the drawing makes evenly over `length` ms from `start` on. */
interface Change {
  readonly by: readonly number[];
  readonly start: number;
  readonly length: number;
}

const blended = new Float64Array(4);

export class Drawing {
  readonly #style: DrawingStyle;
  #changes: Change[] = [];

  constructor(style: DrawingStyle) {
    this.#style = style;
  }

  get moving(): boolean {
    return this.#changes.length > 0;
  }

  /** Hears of a change from `previous` to `value`, while interpolation had got to `shown`. */
  hear(cause: Cause, now: number, shown: number[], previous: number[], value: number[]): void {
    const { geometry, smooth, teleport } = this.#style;
    // Written so that NaN and the infinities jump too.
    const glides = geometry.distance([...previous, ...value], 0, value.length) <= teleport;
    if (cause.kind === "jump" || !glides) return void (this.#changes = []);
    this.#dropPlayed(now - FRAME_AGE);
    // What the view had yet to interpolate when prediction began is made up like a correction.
    if (geometry.distance([...shown, ...previous], 0, value.length) <= teleport) {
      this.#add(shown, previous, now, smooth);
    }
    if (cause.kind === "step") this.#add(previous, value, cause.at, cause.length);
    else this.#add(previous, value, now, smooth);
  }

  #add(from: number[], to: number[], start: number, length: number): void {
    const { turns } = this.#style.geometry;
    // q and -q are one rotation. What is being played keeps the sign of the newest.
    if (turns && to.length === 4 && to.reduce((sum, part, i) => sum + part * from[i], 0) < 0) {
      from = from.map((part) => -part);
      this.#changes = this.#changes.map((old) => ({ ...old, by: old.by.map((part) => -part) }));
    }
    const by = to.map((part, i) => part - from[i]);
    if (turns && to.length === 1) by[0] -= Math.round(by[0] / TURN) * TURN;
    if (length > 0 && by.some((part) => part !== 0)) this.#changes.push({ by, start, length });
  }

  #dropPlayed(time: number): void {
    this.#changes = this.#changes.filter(({ start, length }) => start + length > time);
  }

  /** Where to draw `value` at `time`. It may change the array. */
  draw(value: number[], time: number): number[] {
    this.#dropPlayed(time);
    if (!this.moving) return value;
    for (const { by, start, length } of this.#changes) {
      const left = Math.min(1, 1 - (time - start) / length);
      by.forEach((part, i) => value[i] -= part * left);
    }
    // Blending a value with itself rounds an integer, wraps an angle and gives a rotation length 1.
    this.#style.geometry.blend(value, 0, 0, 0, blended);
    return value.map((_, i) => blended[i]);
  }
}
