// A column of anything that does not fit a typed array.
import { grown } from "../../base/arrays.ts";
import { ENTRY_OVERHEAD } from "../../base/limits.ts";
import { Collection } from "../../schema/items/collection.ts";
import { isContainer } from "../../schema/values/held.ts";
import {
  checkEdit,
  type Item,
  itemChanges,
  type ItemEdit,
  itemOf,
} from "../../schema/items/items.ts";
import { identical, reuse } from "../../schema/values/sameness.ts";
import { sizeOf } from "../../schema/values/size.ts";
import { Unbuilt } from "../../schema/items/unbuilt.ts";
import { Column } from "./column.ts";
import { sameHeld } from "../entry.ts";
import type { ShapeTally } from "./shape_tally.ts";
import { SlotMap } from "./slot_map.ts";

/** About what the engine spends on an array, an object or a byte string, however small. */
export const CONTAINER_BYTES = 150;

/** What a held value counts for in `limits.roomBytes`. */
export function weightOf(held: unknown): number {
  return held === undefined ? 0 : sizeOf(held, Infinity, CONTAINER_BYTES) + ENTRY_OVERHEAD;
}

/** A `t.any()` value up to this weight, such as four numbers, is sent whole without a search. */
const TINY = CONTAINER_BYTES + ENTRY_OVERHEAD + 128;

/** What the engine spends on a `Collection`, and on each of its cells. */
const COLLECTION_BYTES = 400;
const CELL_BYTES = 120;

/** What an edit of one item weighs on a meter, besides the item. */
const EDIT_WEIGHT = 20;

/** Beyond this weight a list or map is mostly items, which take about twice what they weigh. */
const MANY_ITEMS = 512;

/** What a stored value of this weight takes besides. */
function overheadOf(stored: unknown, weight: number): number {
  if (stored instanceof Collection) return stored.overhead;
  return weight > MANY_ITEMS && !(stored instanceof Unbuilt) && isContainer(stored) ? weight : 0;
}

const weightOfUnbuilt = ({ size, containers }: Unbuilt): number =>
  size + containers * CONTAINER_BYTES + ENTRY_OVERHEAD;

const wholeOf = (value: unknown): unknown => value instanceof Unbuilt ? value.whole() : value;

export class ValueColumn extends Column {
  override readonly isAny: boolean = this.codec.description.type === "any";
  /** Set by the first shaped write, so that a client needs none of that code. */
  shapes: ShapeTally | undefined;
  /** Held values or `Unbuilt` ones, such as a `Collection` for one that has been edited by item. */
  readonly #values = new SlotMap();
  /**
   * What each dirty slot held at the last commit, or the `Collection` that can tell. A column that
   * does not remember keeps only those that a patch can start from.
   */
  #prior = new SlotMap();
  /** The collections that were edited since the last commit. */
  readonly #edited: Collection[] = [];
  /** Whether a slot was touched twice since the last commit. If none was, each has changed. */
  #retouched = false;
  /** One bit for each slot below `32 * length`: is it dirty? Higher slots are in `#farDirty`. */
  #dirtyBits: Int32Array = new Int32Array(0);
  #farDirty: Set<number> | undefined;
  /** Whether a value has ever been `Unbuilt`. Asking each value is slow if they have many shapes. */
  #anyUnbuilt = false;

  /** How many slots are set. */
  get size(): number {
    return this.#values.size;
  }

  /** Whether a dirty slot may have a patch. */
  get patchable(): boolean {
    return this.#prior.size > 0;
  }

  has(slot: number): boolean {
    return this.#values.get(slot) !== undefined;
  }

  isDirty(slot: number): boolean {
    return (this.#dirtyBits[slot >> 5] & (1 << slot)) !== 0 || this.#farDirty?.has(slot) === true;
  }

  held(slot: number): unknown {
    const stored = this.#values.get(slot);
    if (!this.#anyUnbuilt) return stored;
    if (stored instanceof Collection) this.ledger.meter?.readWhole(stored.editor, stored.size);
    return wholeOf(stored);
  }

  get(slot: number): unknown {
    const held = this.held(slot);
    return held === undefined ? undefined : this.codec.share(held);
  }

  put(slot: number, held: unknown): boolean {
    const values = this.#values, { ledger } = this;
    const stored = values.get(slot);
    const old = held === undefined ? stored : wholeOf(stored);
    // A mirror takes even a new order of the same keys, since that is what its server holds.
    if (sameHeld(this.codec, old, held) && (!ledger.remembers || identical(old, held))) {
      return false;
    }
    let keeps = true;
    if (ledger.remembers) {
      // An object that changes its zone is cleared, and then sent whole.
      if (typeof held === "object") held = reuse(old ?? this.previousHeld(slot), held);
    } else {
      const weight = weightOf(held), before = this.weight(slot);
      ledger.bytes += weight - before;
      ledger.overhead += overheadOf(held, weight) - overheadOf(stored, before);
      this.shapes?.release(stored);
      const kind = this.codec.parts?.kind;
      keeps = kind !== undefined && typeof held === "object" && (kind !== "any" || weight > TINY);
      // Items are compared with those before. Text and bytes are only copied.
      if (ledger.meter) ledger.meter.weight += isContainer(held) ? weight + before : weight / 8;
    }
    if (old === undefined) values.add(slot, held);
    else if (held !== undefined) values.replace(slot, held);
    else {
      values.remove(slot);
      this.anyUnset = true;
    }
    this.touch(slot, !keeps ? undefined : stored instanceof Collection ? stored : wholeOf(old));
    return true;
  }

  /** A slot's value in the form in which it is kept. */
  stored(slot: number): unknown {
    return this.#values.get(slot);
  }

  /** Keeps the value that a slot has in another form. */
  unbuild(slot: number, form: Unbuilt): void {
    this.#anyUnbuilt = true;
    if (!this.ledger.remembers) {
      this.ledger.overhead -= overheadOf(this.stored(slot), this.weight(slot));
      this.shapes?.release(this.stored(slot));
    }
    this.#values.replace(slot, form);
  }

  /** As `put` on a mirror, for a held value that is known to differ from the one that the slot has. */
  replace(slot: number, held: object): void {
    this.touch(slot, this.#values.get(slot));
    this.#values.replace(slot, held);
  }

  /** What a slot's value counts for in `limits.roomBytes`. */
  weight(slot: number): number {
    const stored = this.#values.get(slot);
    return stored instanceof Unbuilt ? weightOfUnbuilt(stored) : weightOf(stored);
  }

  /** One held item of a slot's value, or `undefined` if there is none. Never throws. */
  item(slot: number, item: Item): unknown {
    const stored = this.#values.get(slot);
    return stored instanceof Collection ? stored.item(item) : itemOf(wholeOf(stored), item);
  }

  /** As `checkEdit` of `schema/items.ts`, against a slot's value. */
  checkEdit(slot: number, edit: ItemEdit): void {
    const stored = this.#values.get(slot);
    checkEdit(this.codec, stored instanceof Collection ? stored.outline : wholeOf(stored), edit);
  }

  /**
   * What a checked edit would make of a slot's value: its `size`, for `limits.valueBytes`, and the
   * `growth` of its weight, for `limits.roomBytes`. Throws a `RangeError` if the item would lie
   * deeper than `nesting`.
   */
  measureEdit(slot: number, edit: ItemEdit, nesting: number): { size: number; growth: number } {
    const unset = !this.has(slot);
    if (unset && edit.type === "delete") return { size: 0, growth: 0 };
    const collection = unset ? Collection.startedBy(this.codec, edit) : this.open(slot)!;
    const { size, containers } = collection.growthBy(edit, nesting);
    const growth = size + containers * CONTAINER_BYTES;
    return {
      size: collection.size + size,
      growth: unset ? growth + weightOfUnbuilt(collection) : growth,
    };
  }

  /**
   * Carries out a checked edit. Returns whether that was a change. An unset slot gets its first
   * value from `Table.put` instead, with `withEdit(codec, undefined, edit)`.
   */
  editItem(slot: number, edit: ItemEdit): boolean {
    const collection = this.open(slot);
    if (collection === undefined || !collection.isChangedBy(edit)) return false;
    const weight = weightOfUnbuilt(collection);
    this.willEdit(slot, collection);
    collection.edit(edit);
    const { ledger } = this;
    if (!ledger.remembers) ledger.bytes += weightOfUnbuilt(collection) - weight;
    if (ledger.meter) ledger.meter.weight += weightOf(edit.held);
    this.#recount(collection);
    return true;
  }

  #recount(collection: Collection): void {
    const overhead = COLLECTION_BYTES + CELL_BYTES * (collection.cells?.size ?? 0) +
      collection.size;
    this.ledger.overhead += overhead - collection.overhead;
    collection.overhead = overhead;
  }

  /**
   * Does the usual edit, and returns true: a checked number in place of an entry's or field's number,
   * which fits any limit. Leaves any other to `editItem`, and changes nothing.
   */
  editNumber(slot: number, { item, held }: ItemEdit): boolean {
    const stored = this.#values.get(slot);
    if (typeof held !== "number" || !(stored instanceof Collection)) return false;
    const cell = stored.cells?.get(item as string);
    if (typeof cell?.held !== "number" || Object.is(cell.held, held)) return false;
    this.willEdit(slot, stored);
    stored.swap(cell, held);
    return true;
  }

  /** A slot's value in the form that is edited by item, if it is an array or an object. */
  open(slot: number): Collection | undefined {
    const stored = this.#values.get(slot);
    if (stored instanceof Collection) return stored;
    if (this.codec.parts === undefined || !isContainer(stored)) return undefined;
    const collection = new Collection(this.codec, wholeOf(stored) as object);
    this.unbuild(slot, collection);
    this.#recount(collection);
    return collection;
  }

  /** Call before changing what `open` gave. */
  willEdit(slot: number, collection: Collection): void {
    const { meter } = this.ledger;
    if (meter) {
      collection.editor = meter.author;
      meter.weight += EDIT_WEIGHT;
    }
    if (!collection.edited) this.#edited.push(collection);
    this.touch(slot, collection);
    this.#retouched = true;
  }

  /** Marks a slot as changed. Returns whether it was clean, in which case `prior` is kept. */
  touch(slot: number, prior?: unknown): boolean {
    if (!this.#markDirty(slot)) {
      this.#retouched = true;
      return false;
    }
    this.list(slot);
    if (prior !== undefined) this.#prior.add(slot, prior);
    return true;
  }

  /** Returns false if the slot was dirty already. */
  #markDirty(slot: number): boolean {
    const word = slot >> 5;
    if (this.#farDirty?.has(slot)) return false;
    if (word >= this.#dirtyBits.length) {
      if (word > this.size * 4) {
        (this.#farDirty ??= new Set()).add(slot);
        return true;
      }
      this.#dirtyBits = grown(this.#dirtyBits, word + 1);
    }
    const bits = this.#dirtyBits[word];
    this.#dirtyBits[word] = bits | (1 << slot);
    return (bits & (1 << slot)) === 0;
  }

  /** The held value at the last commit, for a dirty slot, if the column has kept it. */
  previousHeld(slot: number): unknown {
    const prior = this.#prior.get(slot);
    return this.#anyUnbuilt && prior instanceof Collection ? prior.previous() : prior;
  }

  /** A dirty slot's collection, if nothing but edits of it has happened since the last commit. */
  editedOnly(slot: number): Collection | undefined {
    const prior = this.#prior.get(slot);
    return prior instanceof Collection && prior === this.#values.get(slot) ? prior : undefined;
  }

  previous(slot: number): unknown {
    const held = this.previousHeld(slot);
    return held === undefined ? undefined : this.codec.share(held);
  }

  changed(slot: number): boolean {
    if (!this.#retouched) return true;
    return this.editedOnly(slot)?.differs() ?? !identical(this.previousHeld(slot), this.held(slot));
  }

  /**
   * For a dirty slot of a mirror: `itemChanges` of `schema/items.ts` since the last commit, whether
   * the value came as a patch or whole.
   */
  itemChanges(slot: number): ItemEdit[] {
    const isRecord = this.codec.parts?.kind === "record";
    return this.editedOnly(slot)?.changes() ??
      itemChanges(this.previousHeld(slot), this.held(slot), isRecord);
  }

  settle(slot: number): void {
    const stored = this.#values.get(slot);
    if (stored instanceof Collection) stored.commit();
    if (this.#prior.get(slot) !== undefined) this.#prior.remove(slot);
    if (stored !== undefined) this.#prior.add(slot, stored);
    this.#retouched = true;
  }

  commit(): void {
    const { dirty, dirtyCount } = this;
    const bits = this.#dirtyBits;
    for (let i = 0; i < dirtyCount; i++) if (dirty[i] >> 5 < bits.length) bits[dirty[i] >> 5] = 0;
    this.dirtyCount = 0;
    this.#farDirty = undefined;
    if (this.#prior.size > 0) this.#prior.empty(dirty, dirtyCount);
    for (let collection; (collection = this.#edited.pop());) collection.commit();
    this.#retouched = false;
    if (dirty.length > this.size * 4 + 64) {
      this.dirty = new Int32Array(0);
      this.#dirtyBits = new Int32Array(0);
      this.#prior = new SlotMap();
    }
  }
}
