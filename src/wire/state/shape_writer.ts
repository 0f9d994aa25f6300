// Writes the `t.any()` values of one frame for the feature `shapes`: the keys of a shape are spelt out
// once, and an object that has kept its shape is sent as the fields that changed. Hot path.
import type { Writer } from "../../base/writer.ts";
import { SCALAR } from "../../model/columns/shape.ts";
import { RESHAPED, ShapedValue } from "../../model/columns/shaped_value.ts";
import type { ValueColumn } from "../../model/columns/value_column.ts";
import * as cbor from "../../schema/codecs/cbor.ts";
import { fieldOf, keysOf, valuesOf, VERY_MANY_KEYS } from "../../schema/values/held.ts";
import { UPDATE } from "./state.ts";

// A local constant is folded into optimised code; an imported one is loaded on every use.
const NONE = SCALAR, UPDATE_HEAD = UPDATE, FLOAT64 = cbor.FLOAT64;

function beginUpdate(writer: Writer, mask: number): void {
  writer.byte(UPDATE_HEAD);
  if (mask < 128) writer.byte(mask);
  else writer.uint(mask);
}

/** Writes the scalars that have a bit in `fields`. */
function writeScalars(writer: Writer, value: ShapedValue, fields: number): void {
  const { numeric, numbers } = value;
  for (; fields !== 0; fields &= fields - 1) {
    const bit = fields & -fields, i = 31 - Math.clz32(bit);
    if ((numeric & bit) === 0) {
      cbor.writeCbor(writer, value.others[i]);
      continue;
    }
    const number = numbers[i];
    // Most fractions need all their bits, and are written here so that they are not boxed for a call.
    // A float32 holds every integer below 2^24, so a smaller number that it lacks is a fraction.
    if (
      Math.fround(number) === number ||
      !(Math.abs(number) < 2 ** 24 || number - Math.floor(number) > 0)
    ) {
      cbor.writeNumber(writer, number);
      continue;
    }
    writer.reserve(9);
    const { view, length } = writer;
    view.setUint8(length, FLOAT64);
    view.setFloat64(length + 1, number);
    writer.length = length + 9;
  }
}

/** The shapes are forgotten with the frame, so its bytes tell nothing of any other. */
export class ShapeWriter {
  /** Whether anything was written that is not plain CBOR. */
  used = false;
  readonly #writer: Writer;
  /** Without the feature, it writes plain CBOR. */
  readonly #agreed: boolean;
  /** The keys of each map that has a number, and those numbers by first key. */
  readonly #shapes: (readonly string[])[] = [];
  readonly #numbers = new Map<string, number[]>();

  constructor(writer: Writer, agreed: boolean) {
    this.#writer = writer;
    this.#agreed = agreed;
  }

  /** Writes a slot's value: as a change since the last commit, or `whole`. */
  write(column: ValueColumn, slot: number, whole: boolean): void {
    const stored = column.stored(slot);
    if (!(stored instanceof ShapedValue)) return this.#writeHeld(column.held(slot));
    const { shape, changed } = stored;
    if (whole || !this.#agreed || changed === RESHAPED) {
      return this.#writeFields(stored, 0, shape.keys.length);
    }
    this.used = true;
    if (shape.containers > 1) return this.#writeUpdate(stored, 0, shape.keys.length);
    beginUpdate(this.#writer, changed);
    writeScalars(this.#writer, stored, changed);
  }

  #writeUpdate(value: ShapedValue, from: number, to: number): void {
    const { changed, shape: { spans } } = value;
    let mask = 0;
    for (let i = from, bit = 1; i < to; bit <<= 1) {
      const fields = 1 + Math.max(spans[i], 0);
      if ((changed >> i) & ((1 << fields) - 1)) mask |= bit;
      i += fields;
    }
    beginUpdate(this.#writer, mask);
    for (let i = from; mask !== 0; mask >>= 1) {
      const span = spans[i++];
      if (span === NONE) {
        if (mask & 1) writeScalars(this.#writer, value, 1 << (i - 1));
        continue;
      }
      if (mask & 1) this.#writeUpdate(value, i, i + span);
      i += span;
    }
  }

  #writeFields(value: ShapedValue, from: number, to: number): void {
    const { keys, spans, ownKeys } = value.shape;
    const spelt = this.#beginMap(ownKeys[from]);
    for (let i = from; i < to; i++) {
      if (spelt) cbor.writeCbor(this.#writer, keys[i]);
      if (spans[i] === NONE) writeScalars(this.#writer, value, 1 << i);
      else this.#writeFields(value, i + 1, (i += spans[i]) + 1);
    }
    if (spelt) this.#number(ownKeys[from]);
  }

  #writeHeld(held: unknown): void {
    const writer = this.#writer;
    if (!this.#agreed || typeof held !== "object" || held === null || held instanceof Uint8Array) {
      return cbor.writeCbor(writer, held);
    }
    if (Array.isArray(held)) {
      cbor.writeHead(writer, cbor.ARRAY, held.length);
      for (let i = 0; i < held.length; i++) this.#writeHeld(held[i]);
      return;
    }
    const keys = keysOf(held), spelt = this.#beginMap(keys);
    const values = keys.length > VERY_MANY_KEYS ? valuesOf(held) : undefined;
    for (let i = 0; i < keys.length; i++) {
      if (spelt) cbor.writeCbor(writer, keys[i]);
      this.#writeHeld(values ? values[i] : fieldOf(held, keys[i]));
    }
    if (spelt) this.#number(keys);
  }

  /** Writes a map's head or its shape's number. Returns whether its keys have to be spelt out. */
  #beginMap(keys: readonly string[]): boolean {
    const numbers = keys.length > 0 ? this.#numbers.get(keys[0]) : undefined;
    for (let i = 0; numbers !== undefined && i < numbers.length; i++) {
      if (!sameKeys(keys, this.#shapes[numbers[i]])) continue;
      cbor.writeHead(this.#writer, cbor.TAG, cbor.FIRST_SHAPE_TAG + numbers[i]);
      this.used = true;
      return false;
    }
    cbor.writeHead(this.#writer, cbor.MAP, keys.length);
    return true;
  }

  /** A map has been spelt out. */
  #number(keys: readonly string[]): void {
    if (!this.#agreed || !cbor.isNumbered(keys.length, this.#shapes)) return;
    const number = this.#shapes.push(keys) - 1, numbers = this.#numbers.get(keys[0]);
    if (numbers === undefined) this.#numbers.set(keys[0], [number]);
    else numbers.push(number);
  }
}

function sameKeys(a: readonly string[], b: readonly string[]): boolean {
  if (a === b) return true;
  if (a.length !== b.length) return false;
  for (let i = a.length - 1; i > 0; i--) if (a[i] !== b[i]) return false;
  return true;
}
