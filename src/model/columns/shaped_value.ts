// A small object in a `t.any()` column of a server, kept as a shape and arrays that each write fills
// again. So a write allocates nothing, and shows which fields it changed. Hot path.
import { utf8Length } from "../../base/text.ts";
import { fieldOf, type Fields, isPlain } from "../../schema/values/held.ts";
import { reuse } from "../../schema/values/sameness.ts";
import { LazyValue } from "../../schema/values/lazy_value.ts";
import { LARGEST_SHAPED, MOST_FIELDS, SCALAR, type Shape, shapeOf } from "./shape.ts";

const { hasOwnProperty } = Object.prototype;
// A local constant is folded into optimised code; an imported one is loaded on every use.
const MOST = MOST_FIELDS, NONE = SCALAR;
const NO_KEYS: readonly string[] = [];

type Scalar = string | boolean | null;

/** In `changed`: the value has another shape than at the last commit, or may have. */
export const RESHAPED = -1;

/** A user's object, each field of which has been read once. */
export class Scan {
  // As in `Shape` and `ShapedValue`, but only the first `count` places are in use.
  readonly keys: string[] = Array.from({ length: MOST_FIELDS }, () => "");
  readonly spans: number[] = this.keys.map(() => SCALAR);
  readonly numbers: number[] = Array.from(this.keys, () => NaN);
  readonly others: Scalar[] = Array.from(this.keys, () => null);
  numeric = 0;
  count = 0;
  textBytes = 0;
  #nested = false;
  #likely: Shape | undefined;
  /** How many of the first keys are those of `#likely`. They are not in `keys`. */
  #agreed = 0;

  /**
   * Returns false unless `value` is a small object of numbers, text, booleans, nulls and such objects.
   * It is quickest if the value has the `likely` shape.
   */
  read(value: unknown, likely?: Shape): boolean {
    this.count =
      this.numeric =
      this.textBytes =
      this.#agreed =
        0;
    this.#nested = false;
    this.#likely = likely;
    return isPlain(value) && this.#readFields(value) && this.count > 0;
  }

  #readFields(fields: Fields): boolean {
    const { keys, spans, numbers, others } = this;
    const expected = this.#likely?.keys ?? NO_KEYS;
    let { count, numeric } = this, agreed = this.#agreed;
    for (const key in fields) {
      const i = count++;
      if (i === MOST || !hasOwnProperty.call(fields, key)) return false;
      const given = fieldOf(fields, key);
      if (i === agreed && i < expected.length && expected[i] === key) agreed++;
      else keys[i] = key;
      spans[i] = NONE;
      if (typeof given === "number") {
        numbers[i] = given;
        numeric |= 1 << i;
      } else if (typeof given === "string") {
        if (given.length > LARGEST_SHAPED) return false;
        const size = utf8Length(others[i] = given);
        if (size > given.length && !given.isWellFormed()) return false;
        this.textBytes += size;
      } else if (typeof given === "boolean" || given === null) others[i] = given;
      else {
        this.count = count;
        this.#agreed = agreed;
        this.#nested = true;
        if (!isPlain(given) || !this.#readFields(given)) return false;
        spans[i] = this.count - count;
        others[i] = null;
        count = this.count;
        agreed = this.#agreed;
      }
    }
    this.count = count;
    this.#agreed = agreed;
    this.numeric |= numeric;
    return true;
  }

  shape(): Shape {
    const { keys, spans, count } = this, likely = this.#likely, agreed = this.#agreed;
    if (likely === undefined) return shapeOf(keys, spans, count);
    if (agreed === count && count === likely.keys.length) {
      let same = this.#nested || likely.containers > 1 ? 0 : count;
      while (same < count && spans[same] === likely.spans[same]) same++;
      if (same === count) return likely;
    }
    for (let i = 0; i < agreed; i++) keys[i] = likely.keys[i];
    return shapeOf(keys, spans, count);
  }
}

export class ShapedValue extends LazyValue {
  shape: Shape;
  /** A bit for each field that is in `numbers`. The rest are in `others`. */
  numeric = 0;
  numbers: number[];
  others: Scalar[];
  size = 0;
  /** While its slot is dirty: a bit for each field that has changed, or `RESHAPED`. */
  changed = 0;
  /** The held value, once it was asked for. If `#stale`, an earlier one whose parts may serve again. */
  #held: object | undefined;
  #stale = false;

  /** The value that was scanned, which is `held`. */
  constructor(shape: Shape, scan: Scan, held: object) {
    super();
    this.shape = shape;
    this.numbers = scan.numbers.slice(0, scan.count);
    this.others = [];
    this.#reshape(shape, scan);
    this.size = shape.size + scan.textBytes;
    this.#held = held;
  }

  get containers(): number {
    return this.shape.containers;
  }

  /** Becomes the value that was scanned. Returns a bit for each field that differs, or `RESHAPED`. */
  take(shape: Shape, scan: Scan): number {
    const same = shape === this.shape && scan.numeric === this.numeric;
    const differing = same ? this.#copy(scan) : this.#reshape(shape, scan);
    if (differing === 0) return 0;
    this.size = shape.size + scan.textBytes;
    if (shape.containers === 1) this.#held = undefined;
    this.#stale = true;
    return differing;
  }

  #copy({ count, numeric, numbers, others }: Scan): number {
    const { numbers: ownNumbers, others: ownOthers } = this;
    let differing = 0;
    for (let i = 0, bit = 1; i < count; i++, bit <<= 1) {
      if (numeric & bit) {
        const old = ownNumbers[i], number = ownNumbers[i] = numbers[i];
        if (old < number || old > number || !Object.is(old, number)) differing |= bit;
      } else if (ownOthers[i] !== others[i]) {
        ownOthers[i] = others[i];
        differing |= bit;
      }
    }
    return differing;
  }

  /** As `#copy`, if the keys are others, or other fields are numbers. */
  #reshape(shape: Shape, scan: Scan): number {
    const { count, numeric } = scan, retyped = numeric ^ this.numeric;
    if (count > this.numbers.length) this.numbers = scan.numbers.slice(0, count);
    if (count > this.others.length && numeric !== (1 << count) - 1) {
      const { others } = this;
      this.others = scan.others.slice(0, count);
      others.forEach((other, i) => this.others[i] = other);
    }
    const differing = this.#copy(scan) | retyped, { others } = this;
    // Text that is no longer in use must not be kept alive.
    for (let i = 0; i < others.length; i++) if (i >= count || numeric & (1 << i)) others[i] = null;
    const kept = shape === this.shape;
    this.shape = shape;
    this.numeric = numeric;
    return kept ? differing : RESHAPED;
  }

  whole(): object {
    if (this.#held !== undefined && !this.#stale) return this.#held;
    const built = this.#build(0, this.shape.keys.length);
    this.#stale = false;
    return this.#held = reuse(this.#held, built) as object;
  }

  #build(from: number, to: number): object {
    const { shape: { keys, spans }, numeric, numbers, others } = this;
    const fields: Fields = {};
    for (let i = from; i < to; i++) {
      const key = keys[i], span = spans[i];
      if (span === SCALAR) fields[key] = numeric & (1 << i) ? numbers[i] : others[i];
      else fields[key] = this.#build(i + 1, (i += span) + 1);
    }
    return Object.freeze(fields);
  }
}
