// A server's column of values. It also weighs them, for the room's limits and for whoever writes.
import { ENTRY_OVERHEAD } from "../../base/limits.ts";
import { Collection, growthOf, resultOf } from "../../schema/items/collection.ts";
import { checkEdit, type ItemEdit } from "../../schema/items/items.ts";
import { equalHeld, isContainer } from "../../schema/values/held.ts";
import { LazyValue, wholeOf } from "../../schema/values/lazy_value.ts";
import type { Extent } from "../../schema/values/size.ts";
import { CONTAINER_BYTES, weightOf, weightOfExtent } from "../weight.ts";
import type { ShapeTally } from "./shape_tally.ts";
import { ValueColumn } from "./value_column.ts";

/** A `t.any()` value up to this weight, such as four numbers, is sent whole without a search. */
const TINY = CONTAINER_BYTES + ENTRY_OVERHEAD + 128;
/** What the engine spends on a `Collection`, and on each of its cells. */
const COLLECTION_BYTES = 400, CELL_BYTES = 120;
/** What an edit of one item weighs on a meter, besides the item. */
const EDIT_WEIGHT = 20;
/** Beyond this weight a list or map is mostly items, which take about twice what they weigh. */
const MANY_ITEMS = 512;

/** What a stored value of this weight takes besides. */
function overheadOf(stored: unknown, weight: number): number {
  if (stored instanceof Collection) return stored.overhead;
  return weight > MANY_ITEMS && !(stored instanceof LazyValue) && isContainer(stored) ? weight : 0;
}

export class ServerColumn extends ValueColumn {
  /** Set by the first shaped write. */
  shapes: ShapeTally | undefined;

  override held(slot: number): unknown {
    const stored = this.stored(slot);
    if (!this.anyLazy) return stored;
    if (stored instanceof Collection) this.ledger.meter?.readWhole(stored.editor, stored.size);
    return wholeOf(stored);
  }

  override put(slot: number, held: unknown): boolean {
    const { ledger } = this, stored = this.stored(slot);
    const old = held === undefined ? stored : wholeOf(stored);
    if (equalHeld(old, held)) return false;
    const weight = weightOf(held), before = this.weight(slot), kind = this.codec.itemTypes?.kind;
    ledger.bytes += weight - before;
    ledger.overhead += overheadOf(held, weight) - overheadOf(stored, before);
    this.shapes?.release(stored);
    // Items are compared with those before. Text and bytes are only copied.
    if (ledger.meter) ledger.meter.weight += isContainer(held) ? weight + before : weight / 8;
    const patched = kind !== undefined && typeof held === "object" &&
      (kind !== "any" || weight > TINY);
    this.store(
      slot,
      stored,
      held,
      !patched ? undefined : stored instanceof Collection ? stored : old,
    );
    return true;
  }

  override keepAs(slot: number, form: LazyValue): void {
    this.ledger.overhead -= overheadOf(this.stored(slot), this.weight(slot));
    this.shapes?.release(this.stored(slot));
    super.keepAs(slot, form);
    if (form instanceof Collection) this.#recount(form);
  }

  /** What a slot's value counts for in `limits.roomBytes`. */
  weight(slot: number): number {
    const stored = this.stored(slot);
    return stored instanceof LazyValue ? weightOfExtent(stored) : weightOf(stored);
  }

  /** About the memory that `open` would take, to index a slot's value by item. */
  costToOpen(slot: number): number {
    return this.stored(slot) instanceof Collection ? 0 : this.weight(slot);
  }

  /** How large an edit would make a slot's value, which is set. Throws unless the edit fits. */
  measureEdit(slot: number, edit: ItemEdit, nesting: number): Extent {
    const stored = this.stored(slot);
    checkEdit(this.codec, stored instanceof Collection ? stored.outline : wholeOf(stored), edit);
    const open = this.open(slot)!;
    const { size, containers } = growthOf(
      edit.item,
      open.find(edit.item),
      resultOf(this.codec, edit),
      nesting,
    );
    return { size: open.size + size, containers: open.containers + containers };
  }

  /** Carries out an edit that was measured. Returns whether that was a change. */
  editItem(slot: number, edit: ItemEdit): boolean {
    const collection = this.open(slot)!, { ledger } = this;
    if (equalHeld(collection.find(edit.item), resultOf(this.codec, edit))) return false;
    const weight = weightOfExtent(collection);
    this.willEdit(slot, collection);
    collection.edit(edit);
    ledger.bytes += weightOfExtent(collection) - weight;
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
    const stored = this.stored(slot);
    if (typeof held !== "number" || !(stored instanceof Collection)) return false;
    const cell = stored.cells?.get(item as string);
    if (typeof cell?.held !== "number" || Object.is(cell.held, held)) return false;
    this.willEdit(slot, stored);
    stored.swap(cell, held);
    return true;
  }

  override willEdit(slot: number, collection: Collection): void {
    const { meter } = this.ledger;
    if (meter) {
      collection.editor = meter.author;
      meter.weight += EDIT_WEIGHT;
    }
    super.willEdit(slot, collection);
  }
}
