// What a log has of one large value, so that the next record can hold a patch in place of the value.
// The wire's patches start from the last tick, and a write falls anywhere between two ticks.
import type { Writer } from "../base/writer.ts";
import type { ValueColumn } from "../model/columns/value_column.ts";
import { type Cell, Collection, type Follower, type Splice } from "../schema/items/collection.ts";
import {
  type Effort,
  type Outcome,
  tallying,
  writeDifference,
  writeEdits,
} from "../wire/patches/patch_writer.ts";

/** Once more of a collection's items than one in this many were edited, it is stored whole. */
const ITEMS_PER_EDIT = 4;
const SPARE_EDITS = 64;

/** A slot's collection, which is not built for this, or else its held value. */
function formOf(column: ValueColumn, slot: number): unknown {
  const stored = column.stored(slot);
  return stored instanceof Collection ? stored : column.held(slot);
}

export class Basis implements Follower {
  /** The held value that the log has, or a collection that had it and has told of each edit since. */
  readonly #form: unknown;
  /** What each written cell held before, in the order of their first write. */
  #cells: Map<Cell, unknown> | undefined;
  #splices: Splice[] | undefined;
  #overtaken = false;

  /** The log has, or is being given, the slot's present value. */
  constructor(column: ValueColumn, slot: number) {
    const form = this.#form = formOf(column, slot);
    if (form instanceof Collection) form.follower = this;
  }

  writing(cell: Cell): void {
    const cells = this.#cells ??= new Map();
    if (!cells.has(cell)) this.#bound(cells.set(cell, cell.held).size);
  }

  spliced(splice: Splice): void {
    this.#bound((this.#splices ??= []).push(splice));
  }

  #bound(edits: number): void {
    const collection = this.#form as Collection;
    const items = collection.list?.length ?? collection.cells!.size;
    if (edits <= SPARE_EDITS + items / ITEMS_PER_EDIT) return;
    this.#overtaken = true;
    collection.follower = this.#cells = this.#splices = undefined;
  }

  /**
   * Writes the patches that lead to the slot's present value, each after what `head` writes. Only
   * for `patch` has anything been written.
   */
  write(
    writer: Writer,
    column: ValueColumn,
    slot: number,
    head: () => void,
    effort: Effort,
  ): Outcome {
    if (this.#overtaken) return "whole";
    const form = this.#form, start = writer.length;
    const patches: (() => Outcome | undefined)[] = [];
    if (this.#cells || this.#splices) {
      const changes = Array.from(
        this.#cells ?? [],
        ([{ name, held }, before]) => ({ name, before, held }),
      );
      patches.push(() => writeEdits(writer, form as Collection, changes, this.#splices));
    }
    // A collection that a `set` has replaced is never edited again.
    if (form !== formOf(column, slot)) {
      const before = form instanceof Collection ? form.whole() : form;
      patches.push(() => writeDifference(writer, column.codec, before, column.held(slot)));
    }
    for (const patch of patches) {
      const end = writer.length;
      head();
      const outcome = tallying(effort, patch);
      if (outcome === "patch") continue;
      writer.length = outcome === "same" ? end : start;
      if (outcome !== "same") return "whole";
    }
    return writer.length > start ? "patch" : "same";
  }
}
