// The kinds of value that can move, each as a few numbers in a flat array.

import type { Codec, TypeDescription } from "../schema/codec.ts";
import type { Quat } from "../schema/type.ts";

/** How one kind of value gets from one place to another. `a` and `b` are offsets into `parts`. */
export interface Geometry {
  readonly width: number;
  /** Whether it is a rotation, whose distances are in radians. */
  readonly turns: boolean;
  distance(parts: readonly number[], a: number, b: number): number;
  /** Writes to `out` the value `share` of the way from `a` to `b`. */
  blend(parts: readonly number[], a: number, b: number, share: number, out: Float64Array): void;
}

function straight(width: number): Geometry {
  return {
    width,
    turns: false,
    distance(parts, a, b) {
      let square = 0;
      for (let i = 0; i < width; i++) square += (parts[b + i] - parts[a + i]) ** 2;
      return Math.sqrt(square);
    },
    blend(parts, a, b, share, out) {
      for (let i = 0; i < width; i++) out[i] = parts[a + i] + (parts[b + i] - parts[a + i]) * share;
    },
  };
}

const NUMBER = straight(1);
const VECTORS = [straight(2), straight(3), straight(4)];

const INTEGER: Geometry = {
  ...NUMBER,
  blend(parts, a, b, share, out) {
    out[0] = Math.round(parts[a] + (parts[b] - parts[a]) * share) + 0;
  },
};

export const TURN = 2 * Math.PI;

/** The same angle, above -π and up to π. */
function wrapped(angle: number): number {
  return angle - Math.ceil(angle / TURN - 0.5) * TURN;
}

const ANGLE: Geometry = {
  width: 1,
  turns: true,
  distance: (parts, a, b) => Math.abs(wrapped(parts[b] - parts[a])),
  blend(parts, a, b, share, out) {
    out[0] = wrapped(parts[a] + wrapped(parts[b] - parts[a]) * share);
  },
};

function dot(parts: ArrayLike<number>, a: number, b: number): number {
  let sum = 0;
  for (let i = 0; i < 4; i++) sum += parts[a + i] * parts[b + i];
  return sum;
}

/** Half the angle between two rotations. Rounding leaves their lengths a little off 1. */
function arc(parts: readonly number[], a: number, b: number): number {
  const cosine = Math.abs(dot(parts, a, b)) / Math.sqrt(dot(parts, a, a) * dot(parts, b, b));
  return Math.acos(Math.min(cosine, 1));
}

const QUATERNION: Geometry = {
  width: 4,
  turns: true,
  distance: (parts, a, b) => 2 * arc(parts, a, b),
  blend(parts, a, b, share, out) {
    const angle = Math.max(arc(parts, a, b), 1e-6);
    const from = Math.sin(angle * (1 - share));
    // q and -q are one rotation; the nearer of the two is the short way round.
    const to = Math.sin(angle * share) * (dot(parts, a, b) < 0 ? -1 : 1);
    for (let i = 0; i < 4; i++) out[i] = parts[a + i] * from + parts[b + i] * to;
    const length = Math.sqrt(dot(out, 0, 0));
    for (let i = 0; i < 4; i++) out[i] /= length;
  },
};

function isA(type: string, codec: Codec | undefined): boolean {
  const description = codec?.description;
  return ((description?.of as TypeDescription | undefined) ?? description)?.type === type;
}

/** The geometry of a key's numbers: only the type of its property or its setter can tell. */
export function numberGeometry(property: Codec | undefined, setter: Codec | undefined): Geometry {
  if (isA("int", setter)) return INTEGER;
  if (isA("angle", setter) || isA("angle", property)) return ANGLE;
  return isA("int", property) ? INTEGER : NUMBER;
}

/** The geometry of an object that has the numbers x and y, maybe z, maybe w too, and nothing else. */
export function vectorGeometry(value: unknown): Geometry | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  const { x, y, z, w } = value as Partial<Quat>;
  if (typeof x !== "number" || typeof y !== "number") return undefined;
  let width = 0;
  for (const _ in value) width++;
  if (width === 2) return VECTORS[0];
  if (typeof z !== "number") return undefined;
  if (width === 3) return VECTORS[1];
  if (width > 4 || typeof w !== "number") return undefined;
  return Math.abs(x * x + y * y + z * z + w * w - 1) < 0.25 ? QUATERNION : VECTORS[2];
}

/** Writes the `width` numbers of `value` to `parts`, from `at` on. */
export function spread(value: unknown, width: number, parts: number[], at: number): void {
  if (width === 1) return void (parts[at] = value as number);
  const vector = value as Quat;
  parts[at] = vector.x;
  parts[at + 1] = vector.y;
  if (width > 2) parts[at + 2] = vector.z;
  if (width > 3) parts[at + 3] = vector.w;
}

/** The value whose numbers open `parts`. */
export function gather(parts: readonly number[], width: number): unknown {
  if (width === 1) return parts[0];
  if (width === 2) return { x: parts[0], y: parts[1] };
  if (width === 3) return { x: parts[0], y: parts[1], z: parts[2] };
  return { x: parts[0], y: parts[1], z: parts[2], w: parts[3] };
}
