// A column of numbers or vectors in a typed array. The lanes of an unset slot are zero.
// A slot's *place* in the array is the slot itself, unless few objects have the key.
// Hot path: every write of a number or vector on a server, and every one that a mirror receives.
import { grown } from "../../base/arrays.ts";
import type { Codec, Lanes } from "../../schema/codec.ts";
import { Column, type Ledger } from "./column.ts";
import { SlotHash } from "./slot_hash.ts";

const PRESENT = 1;
const DIRTY = 2;
const WAS_PRESENT = 4;
/** The bits of a slot's mark. */
export const MARKS = { PRESENT, DIRTY, WAS_PRESENT } as const;

// Values pass through here on their way in, so that no number is boxed.
const packed = new Float64Array(4);

/** Places are hashed if an array by slot would be longer than `SHORT`, and mostly empty. */
const SHORT = 256;
const MOST_SLOTS_PER_VALUE = 16;
let hashedPlaces: Int32Array = new Int32Array(0);

export class NumberColumn extends Column {
  readonly lanes: Lanes;
  readonly width: number = 0;
  data: Float32Array | Float64Array;
  /** The lanes of each dirty slot at the last commit. Empty if neither steps nor listeners need it. */
  prior: Float32Array | Float64Array;
  protected marks: Uint8Array = new Uint8Array(0);
  /** Every slot below this is its own place. */
  protected span = 0;
  protected readonly keepsPrior: boolean;
  #hash: SlotHash | undefined;

  constructor(key: string, codec: Codec, lanes: Lanes, ledger: Ledger) {
    super(key, codec, ledger);
    this.lanes = lanes;
    this.width = lanes.width;
    this.data = lanes.kind === "float32" ? new Float32Array(0) : new Float64Array(0);
    this.prior = this.data;
    this.keepsPrior = ledger.isMirror || lanes.kind === "steps";
  }

  /** Where a slot's mark is, and times `width` its lanes. For an unset slot it may lie past the end. */
  placeOf(slot: number): number {
    return this.#hash === undefined ? slot : this.#hash.find(slot);
  }

  /** The places of `slots[0..count)`, in an array that holds until the next call on any column. */
  placesOf(slots: Int32Array, count: number): Int32Array {
    const hash = this.#hash;
    if (hash === undefined) return slots;
    const places = hashedPlaces = grown(hashedPlaces, count);
    for (let i = 0; i < count; i++) places[i] = hash.find(slots[i]);
    return places;
  }

  /** Gives a slot a place. That may move all others, and replace `data` and `prior`. */
  #claim(slot: number, coming = 1): number {
    if (slot < this.span) return slot;
    const place = this.#hash?.claim(slot) ?? -1;
    if (place >= 0) return place;
    this.#rearrange(slot + 1, coming);
    return this.#claim(slot);
  }

  /** Makes room for `coming` more values, in slots below `span`. */
  #rearrange(span: number, coming: number): void {
    const { marks, data, prior, width } = this, old = this.#hash;
    let count = coming;
    for (let place = 0; place < marks.length; place++) {
      if (marks[place] === 0) continue;
      count++;
      if (old !== undefined) span = Math.max(span, old.slotAt(place) + 1);
    }
    // Positions change most often, so speed counts for more with them.
    const thin = span > SHORT && span > count * MOST_SLOTS_PER_VALUE * (width === 3 ? 2 : 1);
    const hash = this.#hash = thin ? new SlotHash(count) : undefined;
    // An array by slot that only grows keeps its contents where they are.
    const kept = hash === old ? marks.length : 0;
    this.marks = grown(marks.subarray(0, kept), hash?.length ?? span);
    this.span = thin ? 0 : this.marks.length;
    this.data = grown(data.subarray(0, kept * width), this.marks.length * width);
    if (this.keepsPrior) this.prior = grown(prior.subarray(0, kept * width), this.data.length);
    // Each place has its lanes, a mark, and room in `dirty`.
    this.ledger.overhead += this.data.byteLength - data.byteLength + this.prior.byteLength -
      prior.byteLength + 5 * (this.marks.length - marks.length);
    for (let from = kept; from < marks.length; from++) {
      if (marks[from] === 0) continue;
      const slot = old?.slotAt(from) ?? from, to = hash?.claim(slot) ?? slot;
      this.marks[to] = marks[from];
      for (let lane = 0; lane < width; lane++) {
        this.data[to * width + lane] = data[from * width + lane];
        if (this.keepsPrior) this.prior[to * width + lane] = prior[from * width + lane];
      }
    }
  }

  /** Opens a mirror's `slots[0..count)`. Returns their places, as `placesOf` does. */
  openAll(slots: Int32Array, count: number): Int32Array {
    // The last is mostly the highest, so the arrays grow in one step.
    this.#claim(slots[count - 1], count);
    this.open(slots[0]);
    // A snapshot's slots are all unset, which takes no more than this loop.
    const { marks, dirty, span } = this;
    let { dirtyCount } = this, i = 1;
    for (; i < count && dirtyCount < dirty.length && slots[i] < span && !marks[slots[i]]; i++) {
      marks[dirty[dirtyCount++] = slots[i]] = PRESENT | DIRTY;
    }
    this.dirtyCount = dirtyCount;
    for (; i < count; i++) {
      const slot = slots[i];
      this.#open(slot, slot < this.span ? slot : this.#claim(slot, count - i));
    }
    return this.placesOf(slots, count);
  }

  /** Marks a slot as set and dirty, and returns its place. The caller then writes its lanes in `data`. */
  open(slot: number): number {
    const place = this.#claim(slot);
    this.#open(slot, place);
    return place;
  }

  #open(slot: number, place: number): void {
    const marks = this.marks;
    const mark = marks[place];
    if (mark & DIRTY) {
      marks[place] = mark | PRESENT;
      return;
    }
    marks[place] = mark ? PRESENT | DIRTY | WAS_PRESENT : PRESENT | DIRTY;
    this.list(slot);
    // A mirror never asks what an unset slot held, and so a snapshot leaves `prior` untouched.
    if (this.keepsPrior && (mark !== 0 || !this.ledger.isMirror)) this.#keepPrior(place);
  }

  // Here and in `assign`, a loop over at most four lanes would cost more than copying them does.
  #keepPrior(place: number): void {
    const { data, prior, width } = this;
    const at = place * width;
    prior[at] = data[at];
    if (width > 1) prior[at + 1] = data[at + 1];
    if (width > 2) prior[at + 2] = data[at + 2];
    if (width > 3) prior[at + 3] = data[at + 3];
  }

  /** Checks, rounds and stores a user's value. Returns whether that was a change. */
  assign(slot: number, value: unknown): boolean {
    this.lanes.pack(value, packed);
    const place = slot < this.span ? slot : this.#claim(slot);
    const { data, width } = this;
    const at = place * width;
    if (Object.is(data[at], packed[0]) && this.#holdsPacked(place)) return false;
    this.#open(slot, place);
    data[at] = packed[0];
    if (width > 1) data[at + 1] = packed[1];
    if (width > 2) data[at + 2] = packed[2];
    if (width > 3) data[at + 3] = packed[3];
    return true;
  }

  #holdsPacked(place: number): boolean {
    const { data, width } = this;
    for (let lane = 1; lane < width; lane++) {
      if (!Object.is(data[place * width + lane], packed[lane])) return false;
    }
    return this.#is(place, PRESENT);
  }

  #is(place: number, bit: number): boolean {
    return place < this.marks.length && (this.marks[place] & bit) !== 0;
  }

  has(slot: number): boolean {
    return this.#is(this.placeOf(slot), PRESENT);
  }

  isDirty(slot: number): boolean {
    return this.#is(this.placeOf(slot), DIRTY);
  }

  held(slot: number): unknown {
    return this.get(slot);
  }

  get(slot: number): unknown {
    const place = this.placeOf(slot);
    return this.#is(place, PRESENT) ? this.lanes.unpack(this.data, place * this.width) : undefined;
  }

  put(slot: number, held: unknown): boolean {
    if (held !== undefined) return this.assign(slot, held);
    const place = this.placeOf(slot);
    if (!this.#is(place, PRESENT)) return false;
    this.#open(slot, place);
    this.marks[place] &= ~PRESENT;
    this.anyUnset = true;
    for (let at = place * this.width, end = at + this.width; at < end; at++) this.data[at] = 0;
    return true;
  }

  previous(slot: number): unknown {
    const place = this.placeOf(slot);
    if ((this.marks[place] & WAS_PRESENT) === 0) return undefined;
    return this.lanes.unpack(this.prior, place * this.width);
  }

  changed(slot: number): boolean {
    const place = this.placeOf(slot), mark = this.marks[place] & ~DIRTY;
    if (mark !== (PRESENT | WAS_PRESENT)) return mark !== 0;
    const { data, prior, width } = this;
    for (let at = place * width, end = at + width; at < end; at++) {
      if (!Object.is(data[at], prior[at])) return true;
    }
    return false;
  }

  settle(slot: number): void {
    const place = this.placeOf(slot);
    this.marks[place] = this.#is(place, PRESENT) ? PRESENT | DIRTY | WAS_PRESENT : DIRTY;
    this.#keepPrior(place);
  }

  commit(): void {
    const { dirty, dirtyCount, marks } = this, hash = this.#hash;
    if (hash === undefined) {
      for (let i = 0; i < dirtyCount; i++) marks[dirty[i]] &= PRESENT;
    } else for (let i = 0; i < dirtyCount; i++) marks[hash.find(dirty[i])] &= PRESENT;
    this.dirtyCount = 0;
  }
}

/** Undoes the table's last `assign`, which replaced `previous`. As a method, every page would carry it. */
export function takeBack(
  column: NumberColumn,
  slot: number,
  previous: unknown,
  wasDirty: boolean,
): void {
  column.assign(slot, previous);
  if (wasDirty) return;
  column["marks"][column.placeOf(slot)] = PRESENT;
  if (--column.dirtyCount === 0) column["ledger"].dirtyColumns.pop();
}
