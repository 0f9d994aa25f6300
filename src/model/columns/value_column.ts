// A column of anything that does not fit a typed array, as a mirror has it. `ServerColumn` adds limits.
import { grown } from "../../base/arrays.ts";
import { Collection } from "../../schema/items/collection.ts";
import { type Item, itemOf } from "../../schema/items/items.ts";
import { isContainer } from "../../schema/values/held.ts";
import { LazyValue, wholeOf } from "../../schema/values/lazy_value.ts";
import { identical, reuse } from "../../schema/values/sameness.ts";
import { Column } from "./column.ts";
import { SlotMap } from "./slot_map.ts";

export class ValueColumn extends Column {
  override readonly isAny: boolean = this.codec.description.type === "any";
  /** Held values, or lazy ones, such as a `Collection` for one that has been edited by item. */
  readonly #values = new SlotMap();
  /**
   * What each dirty slot held at the last commit, or the `Collection` that can tell. A server
   * keeps only those that a patch can start from.
   */
  #prior = new SlotMap();
  /** The collections that were edited since the last commit. */
  readonly #edited: Collection[] = [];
  /** Whether a slot was touched twice since the last commit. If none was, each has changed. */
  #retouched = false;
  /** One bit for each slot below `32 * length`: is it dirty? Higher slots are in `#farDirty`. */
  #dirtyBits: Int32Array = new Int32Array(0);
  #farDirty: Set<number> | undefined;
  /** Whether a value has ever been lazy. Until then, reads skip a slow `instanceof`. */
  protected anyLazy = false;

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
    return this.anyLazy ? wholeOf(stored) : stored;
  }

  get(slot: number): unknown {
    const held = this.held(slot);
    return held === undefined ? undefined : this.codec.share(held);
  }

  put(slot: number, held: unknown): boolean {
    const stored = this.#values.get(slot), old = held === undefined ? stored : wholeOf(stored);
    // A mirror takes even a new order of the same keys, since that is what its server holds.
    if (identical(old, held)) return false;
    // An object that changes its zone is cleared and then sent whole, so it may have only a prior value.
    if (typeof held === "object") held = reuse(old ?? this.previousHeld(slot), held);
    this.store(slot, stored, held, stored);
    return true;
  }

  /** Puts `held` in the place of `stored`, and keeps `prior` if the slot was clean. */
  protected store(slot: number, stored: unknown, held: unknown, prior: unknown): void {
    if (stored === undefined) this.#values.add(slot, held);
    else if (held !== undefined) this.#values.replace(slot, held);
    else {
      this.#values.remove(slot);
      this.anyUnset = true;
    }
    this.touch(slot, prior);
  }

  override built(slot: number): unknown {
    const stored = this.#values.get(slot);
    return stored instanceof LazyValue ? undefined : stored;
  }

  /** A slot's value in the form in which it is kept. */
  stored(slot: number): unknown {
    return this.#values.get(slot);
  }

  /** Keeps the value that a slot has in another form. */
  keepAs(slot: number, form: LazyValue): void {
    this.anyLazy = true;
    this.#values.replace(slot, form);
  }

  /** As `put` on a mirror, for a held value that is known to differ from the one that the slot has. */
  replace(slot: number, held: object): void {
    this.touch(slot, this.#values.get(slot));
    this.#values.replace(slot, held);
  }

  /** One held item of a slot's value, or `undefined` if there is none. Never throws. */
  item(slot: number, item: Item): unknown {
    const stored = this.#values.get(slot);
    return stored instanceof Collection ? stored.item(item) : itemOf(wholeOf(stored), item);
  }

  /** A slot's value in the form that is edited by item, if it is an array or an object. */
  open(slot: number): Collection | undefined {
    const stored = this.#values.get(slot);
    if (stored instanceof Collection) return stored;
    if (this.codec.itemTypes === undefined || !isContainer(stored)) return undefined;
    const collection = new Collection(this.codec, wholeOf(stored) as object);
    this.keepAs(slot, collection);
    return collection;
  }

  /** Call before changing what `open` gave. */
  willEdit(slot: number, collection: Collection): void {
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
    return this.anyLazy && prior instanceof Collection ? prior.previous() : prior;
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
