// A server's columns of `t.vec3()`, with a short way for the write that games make most. Hot path.
import { MAX_STEPS } from "../../schema/codec.ts";
import { nearest } from "../../schema/codecs/lanes.ts";
import type { Vec3 } from "../../schema/type.ts";
import { MARKS } from "./number_column.ts";
import { PositionColumn, SteppedPositionColumn } from "./position_column.ts";

// A local constant is folded into optimised code; an imported one is loaded on every use.
const SET = MARKS.PRESENT;
const CHANGED = MARKS.PRESENT | MARKS.DIRTY | MARKS.WAS_PRESENT;
/** Somewhat less than the largest float32. */
const LARGEST = 3e38;
const LIMIT = MAX_STEPS;
const { abs, fround } = Math;

export class ServerPositions extends PositionColumn {
  /**
   * Does the usual write, and returns true: the first move in this tick, to an ordinary place, of an
   * object that has a position. Leaves any other to `assign`.
   */
  move(slot: number, value: unknown): boolean {
    const { marks, data, dirty, dirtyCount } = this;
    if (typeof value !== "object" || value === null) return false;
    if (slot >= this.span || marks[slot] !== SET) return false;
    if (dirtyCount === 0 || dirtyCount === dirty.length) return false;
    const { x, y, z } = value as Partial<Vec3>;
    if (typeof x !== "number" || typeof y !== "number" || typeof z !== "number") return false;
    if (!(abs(x) + abs(y) + abs(z) < LARGEST)) return false;
    const at = slot * 3;
    if (data[at] === fround(x) && data[at + 1] === fround(y) && data[at + 2] === fround(z)) {
      return false;
    }
    data[at] = x;
    data[at + 1] = y;
    data[at + 2] = z;
    marks[slot] = CHANGED;
    dirty[dirtyCount] = slot;
    this.dirtyCount = dirtyCount + 1;
    return true;
  }

  override assign(slot: number, value: unknown): boolean {
    return this.move(slot, value) || super.assign(slot, value);
  }
}

/** The same for `t.vec3({ step })`. */
export class ServerSteppedPositions extends SteppedPositionColumn {
  move(slot: number, value: unknown): boolean {
    const { marks, data, prior, dirty, dirtyCount } = this;
    if (typeof value !== "object" || value === null) return false;
    if (slot >= this.span || marks[slot] !== SET) return false;
    if (dirtyCount === 0 || dirtyCount === dirty.length) return false;
    const { x, y, z } = value as Partial<Vec3>;
    if (typeof x !== "number" || typeof y !== "number" || typeof z !== "number") return false;
    const { perUnit } = this.steps;
    const a = nearest(x * perUnit), b = nearest(y * perUnit), c = nearest(z * perUnit);
    if (!(abs(a) + abs(b) + abs(c) <= LIMIT)) return false;
    const at = slot * 3, oldA = data[at], oldB = data[at + 1], oldC = data[at + 2];
    if (a === oldA && b === oldB && c === oldC) return false;
    prior[at] = oldA;
    prior[at + 1] = oldB;
    prior[at + 2] = oldC;
    data[at] = a;
    data[at + 1] = b;
    data[at + 2] = c;
    marks[slot] = CHANGED;
    dirty[dirtyCount] = slot;
    this.dirtyCount = dirtyCount + 1;
    return true;
  }

  override assign(slot: number, value: unknown): boolean {
    return this.move(slot, value) || super.assign(slot, value);
  }
}
