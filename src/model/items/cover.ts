// An item write that is laid over a property and can be taken back: a client's until it is answered,
// an action's until it commits, a proposal's while it is judged.
import { inContext } from "../../base/errors.ts";
import type { Codec } from "../../schema/codec.ts";
import { ABSENT, Collection } from "../../schema/items/collection.ts";
import { equalHeld } from "../../schema/values/held.ts";
import { type Item, itemOf, withEdit } from "../../schema/items/items.ts";
import type { Extent } from "../../schema/values/size.ts";
import type { Column } from "../columns/column.ts";
import type { ValueColumn } from "../columns/value_column.ts";
import type { Entry, ItemWrite } from "../entry.ts";
import type { Rules } from "../rules.ts";
import { Layer } from "./layer.ts";
import { cannotEdit } from "./write.ts";

/** What a cover uses of its object. A slot of -1 has nothing in any column. */
export interface Covered {
  readonly id: string;
  readonly slot: number;
  readonly table: { readonly rules: Rules; find(key: string): Column | undefined };
}

/**
 * An entry whose whole value is built only if `held` is read. It stands for one value, like any
 * entry, so it must be laid anew when the column beneath it changes.
 */
export class ItemCover implements Entry {
  readonly key: string;
  readonly codec: Codec;
  readonly write: ItemWrite;
  /** What it lies on; `undefined` for the column. */
  readonly below: Entry | undefined;
  /** The whole value under all the item writes; `undefined` for the column's. */
  readonly root: Entry | undefined;
  readonly extent: Extent;
  readonly formerExtent: Extent;
  /** What was in the item's place before, or `ABSENT`. */
  readonly replaced: unknown;
  /** The column that it rests on, unless that had no value or a `root` hides it. */
  readonly #column: ValueColumn | undefined;
  readonly #slot: number;
  /** Passed on to the next cover, so that a run of writes costs each only its item. */
  #layer: Layer | undefined;
  #whole: { readonly held: unknown } | undefined;

  /** Throws unless the write fits what `below` shows, or else the object's column. */
  constructor(object: Covered, write: ItemWrite, below: Entry | undefined) {
    const { key, codec, item, seen } = write, { slot, table } = object;
    const under = asCover(below);
    const column = below === undefined && slot >= 0 ? table.find(key) : undefined;
    this.key = key;
    this.codec = codec;
    this.write = write;
    this.below = below;
    this.root = under ? under.root : below;
    this.#slot = under ? under.#slot : slot;
    this.#column = under ? under.#column : column?.has(slot) ? column as ValueColumn : undefined;
    const layer = under ? under.#ownLayer() : this.#bareLayer(), found = layer.find(item);
    try {
      if (seen !== undefined && (found === ABSENT || !equalHeld(found, seen.held))) {
        throw new RangeError("that index no longer holds the item that the client saw");
      }
      const { size } = this.extent = layer.measure(write, table.rules.limits.nesting);
      if (size > layer.extent.size) table.rules.checkBytes(size);
    } catch (error) {
      throw inContext(error, cannotEdit(object.id, write));
    }
    this.formerExtent = layer.extent;
    this.replaced = found;
    layer.add(write, this.extent);
    if (under) under.#layer = undefined;
    this.#layer = layer;
  }

  /** As the constructor, but gives `undefined` for a write that does not fit. */
  static ifFits(
    object: Covered,
    write: ItemWrite,
    below: Entry | undefined,
  ): ItemCover | undefined {
    try {
      return new ItemCover(object, write, below);
    } catch {
      return undefined;
    }
  }

  /** Whether the item is as it was before the write. */
  get changesNothing(): boolean {
    const { type, held } = this.write;
    return equalHeld(this.replaced, type === "delete" ? ABSENT : held);
  }

  /** The write as a client sends it. One by index names the item that it saw, since lists shift. */
  get asSeen(): ItemWrite {
    const { write } = this;
    return typeof write.item === "number" ? { ...write, seen: { held: this.replaced } } : write;
  }

  #bareLayer(): Layer {
    const column = this.#column, slot = this.#slot;
    return new Layer(this.codec, column ? column.open(slot) ?? column.held(slot) : this.root?.held);
  }

  #ownLayer(): Layer {
    if (this.#layer !== undefined) return this.#layer;
    const layer = this.#bareLayer();
    for (const cover of coversOf(this)) layer.add(cover.write, cover.extent);
    return this.#layer = layer;
  }

  /** One held item of the result. */
  item(item: Item): unknown {
    if (this.#whole !== undefined) return itemOf(this.#whole.held, item);
    const held = this.#ownLayer().find(item);
    return held === ABSENT ? undefined : held;
  }

  get held(): unknown {
    return this.whole(false);
  }

  /** As `held`. If `stale`, it was laid before the tick in hand, which may have changed its column. */
  whole(stale: boolean): unknown {
    if (this.#whole !== undefined) return this.#whole.held;
    const covers = coversOf(this, (cover) => cover.#whole !== undefined);
    const { below } = covers[0], column = this.#column, slot = this.#slot;
    let held = below
      ? below.held
      : stale && column?.isDirty(slot)
      ? column.previousHeld(slot)
      : column?.held(slot);
    let next = 0;
    while (next < covers.length && (held === undefined || covers.length === 1)) {
      held = withEdit(this.codec, held, covers[next++].write);
    }
    if (next < covers.length) {
      const collection = new Collection(this.codec, held as object);
      while (next < covers.length) collection.edit(covers[next++].write);
      held = collection.whole();
    }
    // Only the top cover keeps its whole value, or a run of writes would keep every version alive.
    const under = asCover(below);
    if (under) under.#whole = undefined;
    this.#whole = { held };
    return held;
  }
}

/** `top` and the covers under it, oldest first. It ends above the first for which `stop` is true. */
export function coversOf(
  top: Entry | undefined,
  stop?: (cover: ItemCover) => boolean,
): ItemCover[] {
  const covers: ItemCover[] = [];
  for (let at = asCover(top); at && !stop?.(at); at = asCover(at.below)) covers.push(at);
  return covers.reverse();
}

/** `entry`, if it is the result of an item write. */
export function asCover(entry: Entry | undefined): ItemCover | undefined {
  return entry instanceof ItemCover ? entry : undefined;
}
