// `pack` and `unpack` run for every write and every read of a number. Each layout has a class of
// its own, so that its methods stay small and see one shape; errors are built out of line.

import { type Lanes, MAX_STEPS } from "../codec.ts";
import { outOfRange, wrongKind } from "../values/held.ts";
import type { Quat, Vec2, Vec3 } from "../type.ts";

type Data = Float32Array | Float64Array;
type Unchecked = { readonly [Part in keyof Quat]?: unknown };

/** A step as a fraction. Dividing last makes 115 steps of 0.01 read 1.15, which a product does not. */
function fractionOf(step: number): readonly [numerator: number, denominator: number] {
  for (let power = 1; power <= 1e22; power *= 10) {
    const digits = Math.round(step * power);
    if (digits <= 1e9 && digits / power === step) return [digits, power];
  }
  const parts = Math.round(1 / step);
  return 1 / parts === step ? [1, parts] : [step, 1];
}

/** What a number type allows. */
export interface Range {
  /** The bounds on values; infinities where there are none. */
  readonly min: number;
  readonly max: number;
  /** The least and greatest lane whose value is within them. */
  readonly low: number;
  readonly high: number;
  /** The allowed values in words. */
  readonly expected: string;
}

function badNumber(expected: string, value: unknown): Error {
  return typeof value === "number" ? outOfRange(expected, value) : wrongKind(expected, value);
}

function overflows(value: number): boolean {
  return Math.abs(Math.fround(value)) === Infinity && Math.abs(value) !== Infinity;
}

/** The lane for a `value` that rounded out of range: the nearest inside, if `value` was inside. */
function roundInward(range: Range, value: number, lane: number): number {
  if (!(value >= range.min && value <= range.max)) throw outOfRange(range.expected, value);
  return Math.min(Math.max(lane, range.low), range.high);
}

export class IntLanes implements Lanes {
  readonly kind = "int";
  readonly width = 1;

  constructor(private readonly range: Range) {}

  pack(value: unknown, out: Float64Array): void {
    const { range } = this;
    if (typeof value === "number" && value >= range.low && value <= range.high) {
      if (Math.floor(value) === value) return void (out[0] = value + 0);
    }
    throw badNumber(range.expected, value);
  }

  unpack(data: Data, at: number): number {
    return data[at];
  }
}

export class FloatLanes implements Lanes {
  readonly width = 1;

  constructor(readonly kind: "float32" | "float64", private readonly range: Range) {}

  pack(value: unknown, out: Float64Array): void {
    const { range } = this;
    if (typeof value !== "number") throw wrongKind(range.expected, value);
    const lane = this.kind === "float32" ? Math.fround(value) : value;
    if (lane >= range.low && lane <= range.high && lane - lane === 0) out[0] = lane;
    else out[0] = this.unusual(value, lane);
  }

  private unusual(value: number, lane: number): number {
    const { range } = this;
    if (Number.isNaN(value) && range.min === -Infinity && range.max === Infinity) return NaN;
    if (lane !== value && overflows(value)) throw outOfRange("a number that fits a float32", value);
    return roundInward(range, value, lane);
  }

  unpack(data: Data, at: number): number {
    return data[at];
  }
}

/**
 * `Math.round`, but never -0, which a count cannot hold. V8 compiles that to a branch on the
 * fraction, which the processor guesses wrong for every other position.
 */
export function nearest(value: number): number {
  const whole = Math.floor(value + 0.5);
  // The sum itself is rounded, so it can reach the next integer too soon.
  return whole - 0.5 > value ? whole - 1 : whole;
}

/** Conversion between numbers and counts of one step. */
export class Steps {
  readonly numerator: number;
  readonly denominator: number;
  readonly perUnit: number;

  constructor(step: number) {
    const [numerator, denominator] = fractionOf(step);
    this.numerator = numerator;
    this.denominator = denominator;
    this.perUnit = denominator / numerator;
  }

  count(value: number): number {
    return nearest(value * this.perUnit);
  }

  value(count: number): number {
    return count * this.numerator / this.denominator;
  }
}

export class SteppedLanes implements Lanes {
  readonly kind = "steps";
  readonly width = 1;

  constructor(private readonly steps: Steps, private readonly range: Range) {}

  pack(value: unknown, out: Float64Array): void {
    const { range } = this;
    if (typeof value !== "number") throw wrongKind(range.expected, value);
    const count = this.steps.count(value);
    out[0] = count >= range.low && count <= range.high ? count : roundInward(range, value, count);
  }

  unpack(data: Data, at: number): number {
    return this.steps.value(data[at]);
  }
}

const VEC2 = "an object with the numbers x and y";
const VEC3 = "an object with the numbers x, y and z";
const QUAT = "an object with the numbers x, y, z and w";
const FLOAT_PARTS = "parts that fit a float32";

function tooFar(steps: Steps, parts: Vec2 | Vec3): RangeError {
  return outOfRange(`finite parts within ±${steps.value(MAX_STEPS)}`, parts);
}

export class FloatVec2Lanes implements Lanes {
  readonly kind = "float32";
  readonly width = 2;

  pack(value: unknown, out: Float64Array): void {
    if (typeof value !== "object" || value === null) throw wrongKind(VEC2, value);
    const { x, y } = value as Unchecked;
    if (typeof x !== "number" || typeof y !== "number") throw wrongKind(VEC2, value);
    if (overflows(x) || overflows(y)) throw outOfRange(FLOAT_PARTS, { x, y });
    out[0] = Math.fround(x);
    out[1] = Math.fround(y);
  }

  unpack(data: Data, at: number): Vec2 {
    return { x: data[at], y: data[at + 1] };
  }
}

export class FloatVec3Lanes implements Lanes {
  readonly kind = "float32";
  readonly width = 3;

  pack(value: unknown, out: Float64Array): void {
    if (typeof value !== "object" || value === null) throw wrongKind(VEC3, value);
    const { x, y, z } = value as Unchecked;
    if (typeof x !== "number" || typeof y !== "number" || typeof z !== "number") {
      throw wrongKind(VEC3, value);
    }
    if (overflows(x) || overflows(y) || overflows(z)) throw outOfRange(FLOAT_PARTS, { x, y, z });
    out[0] = Math.fround(x);
    out[1] = Math.fround(y);
    out[2] = Math.fround(z);
  }

  unpack(data: Data, at: number): Vec3 {
    return { x: data[at], y: data[at + 1], z: data[at + 2] };
  }
}

// A local constant is folded into optimised code; an imported one is loaded on every use.
const LIMIT = MAX_STEPS;

export class SteppedVec2Lanes implements Lanes {
  readonly kind = "steps";
  readonly width = 2;

  constructor(private readonly steps: Steps) {}

  pack(value: unknown, out: Float64Array): void {
    if (typeof value !== "object" || value === null) throw wrongKind(VEC2, value);
    const { x, y } = value as Unchecked;
    if (typeof x !== "number" || typeof y !== "number") throw wrongKind(VEC2, value);
    const { steps } = this;
    const a = steps.count(x), b = steps.count(y);
    if (!(Math.abs(a) <= LIMIT && Math.abs(b) <= LIMIT)) throw tooFar(steps, { x, y });
    out[0] = a;
    out[1] = b;
  }

  unpack(data: Data, at: number): Vec2 {
    const { steps } = this;
    return { x: steps.value(data[at]), y: steps.value(data[at + 1]) };
  }
}

export class SteppedVec3Lanes implements Lanes {
  readonly kind = "steps";
  readonly width = 3;

  constructor(readonly steps: Steps) {}

  pack(value: unknown, out: Float64Array): void {
    if (typeof value !== "object" || value === null) throw wrongKind(VEC3, value);
    const { x, y, z } = value as Unchecked;
    if (typeof x !== "number" || typeof y !== "number" || typeof z !== "number") {
      throw wrongKind(VEC3, value);
    }
    const { steps } = this;
    const a = steps.count(x), b = steps.count(y), c = steps.count(z);
    if (!(Math.abs(a) <= LIMIT && Math.abs(b) <= LIMIT && Math.abs(c) <= LIMIT)) {
      throw tooFar(steps, { x, y, z });
    }
    out[0] = a;
    out[1] = b;
    out[2] = c;
  }

  unpack(data: Data, at: number): Vec3 {
    const { steps } = this;
    return {
      x: steps.value(data[at]),
      y: steps.value(data[at + 1]),
      z: steps.value(data[at + 2]),
    };
  }
}

const ANGLE_STEP = Math.PI / 32768;

export class AngleLanes implements Lanes {
  readonly kind = "steps";
  readonly width = 1;

  pack(value: unknown, out: Float64Array): void {
    const count = typeof value === "number" ? Math.round(value / ANGLE_STEP) : NaN;
    if (!(Math.abs(count) <= LIMIT)) throw badNumber("an angle in radians, within ±2e10", value);
    out[0] = ((count + 32767) & 65535) - 32767;
  }

  unpack(data: Data, at: number): number {
    return data[at] * ANGLE_STEP;
  }
}

const QUAT_STEPS = 8000;

export class QuatLanes implements Lanes {
  readonly kind = "steps";
  readonly width = 4;

  pack(value: unknown, out: Float64Array): void {
    if (typeof value !== "object" || value === null) throw wrongKind(QUAT, value);
    const { x, y, z, w } = value as Unchecked;
    if (
      typeof x !== "number" || typeof y !== "number" || typeof z !== "number" ||
      typeof w !== "number"
    ) throw wrongKind(QUAT, value);
    const a = Math.round(x * QUAT_STEPS) + 0, b = Math.round(y * QUAT_STEPS) + 0;
    const c = Math.round(z * QUAT_STEPS) + 0, d = Math.round(w * QUAT_STEPS) + 0;
    // Judged after rounding, so that a held value always passes again.
    const square = a * a + b * b + c * c + d * d;
    if (!(square >= 7200 * 7200 && square <= 8800 * 8800)) {
      throw outOfRange("a quaternion of length 1 (normalise it first)", { x, y, z, w });
    }
    out[0] = a;
    out[1] = b;
    out[2] = c;
    out[3] = d;
  }

  unpack(data: Data, at: number): Quat {
    return {
      x: data[at] / QUAT_STEPS,
      y: data[at + 1] / QUAT_STEPS,
      z: data[at + 2] / QUAT_STEPS,
      w: data[at + 3] / QUAT_STEPS,
    };
  }
}
