// A column of `t.vec3()`, which is most of what a game sends. It behaves as any `NumberColumn`, but
// does the usual cases in code that sees one type of array and calls no `Lanes`. Hot path.
import type { SteppedVec3Lanes } from "../../schema/codecs/lanes.ts";
import type { Vec3 } from "../../schema/type.ts";
import { MARKS, NumberColumn } from "./number_column.ts";

// A local constant is folded into optimised code; an imported one is loaded on every use.
const SET = MARKS.PRESENT;
const CHANGED = MARKS.PRESENT | MARKS.DIRTY | MARKS.WAS_PRESENT;
const { abs } = Math;

export class PositionColumn extends NumberColumn {
  /** Opens in one tight loop the slots that have a position and are clean, as most are in a tick. */
  override openAll(slots: Int32Array, count: number): Int32Array {
    const { marks, data, prior, span } = this;
    if (!this.keepsPrior || slots[0] >= span || marks[slots[0]] !== SET) {
      return super.openAll(slots, count);
    }
    this.open(slots[0]);
    this.expect(count, span);
    const { dirty } = this;
    let { dirtyCount } = this, i = 1;
    for (; i < count; i++) {
      const slot = slots[i], at = slot * 3;
      if (slot >= span || marks[slot] !== SET) break;
      marks[slot] = CHANGED;
      dirty[dirtyCount++] = slot;
      prior[at] = data[at];
      prior[at + 1] = data[at + 1];
      prior[at + 2] = data[at + 2];
    }
    this.dirtyCount = dirtyCount;
    return i === count ? slots : super.openAll(slots, count);
  }

  override get(slot: number): Vec3 | undefined {
    const { marks, data } = this;
    if (slot >= this.span) return super.get(slot) as Vec3 | undefined;
    if ((marks[slot] & SET) === 0) return undefined;
    return { x: data[slot * 3], y: data[slot * 3 + 1], z: data[slot * 3 + 2] };
  }

  override previous(slot: number): unknown {
    if (slot >= this.span || this.marks[slot] !== CHANGED) return super.previous(slot);
    const { prior } = this;
    return { x: prior[slot * 3], y: prior[slot * 3 + 1], z: prior[slot * 3 + 2] };
  }

  override changed(slot: number): boolean {
    return (slot < this.span && this.marks[slot] === CHANGED &&
      abs(this.data[slot * 3] - this.prior[slot * 3]) > 0) ||
      super.changed(slot);
  }
}

/** The same for `t.vec3({ step })`, whose lanes are counts of steps. */
export class SteppedPositionColumn extends PositionColumn {
  protected readonly steps = (this.lanes as SteppedVec3Lanes).steps;

  override get(slot: number): Vec3 | undefined {
    if (slot >= this.span) return super.get(slot);
    return (this.marks[slot] & SET) === 0 ? undefined : this.#position(this.data, slot * 3);
  }

  override previous(slot: number): unknown {
    if (slot >= this.span || this.marks[slot] !== CHANGED) return super.previous(slot);
    return this.#position(this.prior, slot * 3);
  }

  #position(counts: Float32Array | Float64Array, at: number): Vec3 {
    const steps = this.steps;
    return {
      x: steps.value(counts[at]),
      y: steps.value(counts[at + 1]),
      z: steps.value(counts[at + 2]),
    };
  }
}
