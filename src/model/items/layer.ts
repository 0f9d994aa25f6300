// Edits of items over a value that they leave as it is. It answers what the result would hold, how
// large it would be and whether a further edit fits, at the cost of the edits alone.
import type { Codec } from "../../schema/codec.ts";
import { ABSENT, Collection } from "../../schema/items/collection.ts";
import { isContainer } from "../../schema/values/held.ts";
import { checkEdit, type Item, type ItemEdit } from "../../schema/items/items.ts";
import { sizeOfItem, sizeOfName } from "../../schema/values/size.ts";
import { weightOf } from "../columns/value_column.ts";

const EMPTY_WEIGHT = weightOf([]);

/** What a value counts for in `limits.valueBytes`, and in `limits.roomBytes`. */
export interface Measure {
  readonly size: number;
  readonly weight: number;
}

export class Layer implements Measure {
  size: number;
  weight: number;
  readonly #codec: Codec;
  /** A value without items stays as it is, and so does `undefined` until an edit starts it. */
  #base: unknown;
  readonly #written = new Map<Item, unknown>();
  /** Of a list. Its items are copied once one is deleted, since the indices then shift. */
  #length = 0;
  #items: unknown[] | undefined;

  /** `base` is a held value or its `Collection`, and weighs `weight`. */
  constructor(codec: Codec, base: unknown, weight: number) {
    this.#codec = codec;
    const open = base instanceof Collection
      ? base
      : isContainer(base)
      ? new Collection(codec, base)
      : undefined;
    this.#base = open ?? base;
    this.#length = open?.list?.length ?? 0;
    this.size = open?.size ?? 0;
    this.weight = weight;
  }

  /** A held item, or `ABSENT`. */
  find(item: Item | undefined): unknown {
    const base = this.#base, items = this.#items;
    if (item === undefined || !(base instanceof Collection)) return ABSENT;
    if (items !== undefined) {
      return typeof item === "number" && item in items ? items[item] : ABSENT;
    }
    return this.#written.has(item) ? this.#written.get(item) : base.find(item);
  }

  #resultOf({ type, held }: ItemEdit): unknown {
    const gone = type === "delete" || (held === undefined && this.#codec.parts!.kind === "record");
    return gone ? ABSENT : held;
  }

  /** What an edit would make of the value. Throws if it does not fit. */
  measure(edit: ItemEdit, nesting: number): Measure {
    const base = this.#base, length = this.#length, { type, item } = edit;
    const outline = base instanceof Collection ? base.outline : base;
    if (!Array.isArray(outline) || typeof item === "string") checkEdit(this.#codec, outline, edit);
    else if (
      type === "push" ? length >= (this.#codec.parts!.maxLength ?? Infinity) : item! >= length
    ) {
      checkEdit(this.#codec, new Array(length), edit);
    }
    let { size, weight } = this;
    if (base === undefined && type !== "delete") {
      size = sizeOfItem(undefined, nesting);
      weight = EMPTY_WEIGHT;
    }
    const count = (held: unknown, sign: number, depth: number) => {
      if (held === ABSENT) return;
      const name = typeof item === "string" ? sizeOfName(item) : 0;
      size += sign * (name + sizeOfItem(held, depth));
      weight += sign * (name + weightOf([held]) - EMPTY_WEIGHT);
    };
    count(this.#resultOf(edit), 1, nesting);
    count(this.find(item), -1, Infinity);
    return { size, weight };
  }

  /** Carries out an edit that was measured. */
  add(edit: ItemEdit, { size, weight }: Measure): void {
    const { type, item = this.#length } = edit;
    if (this.#base === undefined && type === "delete") return;
    this.#base ??= Collection.startedBy(this.#codec, edit);
    this.size = size;
    this.weight = weight;
    if (type === "push") this.#length++;
    if (type === "delete" && typeof item === "number") {
      this.#length--;
      (this.#items ??= this.#copyList()).splice(item, 1);
    } else if (this.#items !== undefined) this.#items[item as number] = edit.held;
    else this.#written.set(item, this.#resultOf(edit));
  }

  #copyList(): unknown[] {
    const items = (this.#base as Collection).list!.slice();
    for (const [index, held] of this.#written) items[index as number] = held;
    return items;
  }
}
