// Tries the item writes of one message on the values that the room holds, each after the steps before.
import { messageOf } from "../../base/errors.ts";
import type { ItemWrite } from "../../model/entry.ts";
import { DraftedValues } from "../../model/items/drafted_values.ts";
import type { ItemCover } from "../../model/items/cover.ts";
import type { Table } from "../../model/table.ts";
import { isValidated } from "../../schema/codec.ts";

/** How many times `limits.valueBytes` of whole values a message's item writes may go through. */
const MOST_VALUES = 4;
/** A map above this size counts three times, since it takes that much longer to copy than a list. */
const LARGE_MAP = 512 * 1024;

export const TOO_MANY_ITEMS =
  "The proposal has too many item writes for values this large: send them in several";

export class ItemTrial extends DraftedValues {
  /** Whether a `writes` callback may be shown each result. */
  readonly #shown: boolean;
  #spent = 0;

  constructor(table: Table, shown: boolean) {
    super(table);
    this.#shown = shown;
  }

  /** The result of an item write, or a reason to deny it. */
  try(id: string, write: ItemWrite): ItemCover | string {
    const { rules: { limits }, notices } = this.table, { key, codec, type, seen } = write;
    let cover: ItemCover;
    try {
      cover = this.edit(id, write);
    } catch (error) {
      return messageOf(error);
    }
    // A step of a few bytes can cost as much as its value, and a proposal has thousands.
    const costly = this.#shown || isValidated(codec) || notices.needsWhole(key) ||
      (type === "delete" && seen);
    if (!costly) return cover;
    if (this.#spent > MOST_VALUES * limits.valueBytes) return TOO_MANY_ITEMS;
    const { size } = cover.extent;
    this.#spent += size * (typeof write.item === "string" && size > LARGE_MAP ? 3 : 1);
    return cover;
  }
}
