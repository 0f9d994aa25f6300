// Edits of items over a value that they leave as it is. It answers what the result would hold, how
// large it would be and whether a further edit fits, at the cost of the edits alone.
import type { Codec } from "../../schema/codec.ts";
import { ABSENT, Collection, growthOf, NOTHING, resultOf } from "../../schema/items/collection.ts";
import { isContainer } from "../../schema/values/held.ts";
import { checkEdit, type Item, type ItemEdit } from "../../schema/items/items.ts";
import { type Extent, ITEM } from "../../schema/values/size.ts";

const EMPTY_CONTAINER: Extent = { size: ITEM, containers: 1 };

export class Layer {
  extent: Extent;
  readonly #codec: Codec;
  /** A value without items stays as it is, and so does `undefined` until an edit starts it. */
  #base: unknown;
  readonly #written = new Map<Item, unknown>();
  /** Of a list. Its items are copied once one is deleted, since the indices then shift. */
  #length = 0;
  #items: unknown[] | undefined;

  /** `base` is a held value or its `Collection`. */
  constructor(codec: Codec, base: unknown) {
    this.#codec = codec;
    const open = base instanceof Collection
      ? base
      : isContainer(base)
      ? new Collection(codec, base)
      : undefined;
    this.#base = open ?? base;
    this.#length = open?.list?.length ?? 0;
    this.extent = open ? { size: open.size, containers: open.containers } : NOTHING;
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

  /** What an edit would make of the value. Throws if it does not fit. */
  measure(edit: ItemEdit, nesting: number): Extent {
    const base = this.#base, length = this.#length, { type, item } = edit;
    const outline = base instanceof Collection ? base.outline : base;
    if (!Array.isArray(outline) || typeof item === "string") checkEdit(this.#codec, outline, edit);
    else if (
      type === "push" ? length >= (this.#codec.itemTypes!.maxLength ?? Infinity) : item! >= length
    ) {
      checkEdit(this.#codec, new Array(length), edit);
    }
    const from = base === undefined && type !== "delete" ? EMPTY_CONTAINER : this.extent;
    const { size, containers } = growthOf(
      item,
      this.find(item),
      resultOf(this.#codec, edit),
      nesting,
    );
    return { size: from.size + size, containers: from.containers + containers };
  }

  /** Carries out an edit that was measured. */
  add(edit: ItemEdit, extent: Extent): void {
    const { type, item = this.#length } = edit;
    if (this.#base === undefined && type === "delete") return;
    this.#base ??= Collection.startedBy(this.#codec, edit);
    this.extent = extent;
    if (type === "push") this.#length++;
    if (type === "delete" && typeof item === "number") {
      this.#length--;
      (this.#items ??= this.#copyList()).splice(item, 1);
    } else if (this.#items !== undefined) this.#items[item as number] = edit.held;
    else this.#written.set(item, resultOf(this.#codec, edit));
  }

  #copyList(): unknown[] {
    const items = (this.#base as Collection).list!.slice();
    for (const [index, held] of this.#written) items[index as number] = held;
    return items;
  }
}
