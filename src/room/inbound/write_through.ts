// The editor of an action on the server. Nearly every action is accepted, so a number that replaces
// another goes straight into its column, and the old one into a log for undoing. All else is laid over
// the table, as on a client. Hot path.
import { inContext } from "../../base/errors.ts";
import { NumberColumn, takeBack } from "../../model/columns/number_column.ts";
import type { Handle } from "../../model/handle.ts";
import { cannot } from "../../model/rules.ts";
import type { Effect } from "../../prediction/contract.ts";
import { Speculation } from "../../prediction/speculation.ts";
import type { Keeper } from "../channels/receiver.ts";

/** A write that is in its column already, though nobody has heard of it. */
export type Written = Effect & { readonly type: "set" } & {
  readonly column: NumberColumn;
  readonly slot: number;
  readonly previous: unknown;
  readonly wasDirty: boolean;
};

export function isWritten(effect: Effect): effect is Written {
  return "column" in effect;
}

export class WriteThrough extends Speculation {
  /** If set, it hears of the writes that leave a number as it is, which have no effect. */
  keeper: Pick<Keeper, "hurry"> | undefined;
  /** Only the first `#length` count: an array that is emptied would be allocated anew each time. */
  readonly #log: (Written | undefined)[] = [];
  #length = 0;

  override set(object: Handle, key: string, value: unknown): void {
    const { table } = this, column = table.find(key), { slot } = object;
    // Queries must show each write at once, which they do for what is laid over the table.
    const plain = column instanceof NumberColumn && !object.overlay && !table.queries;
    const previous = plain ? column.held(slot) : undefined;
    if (!plain || previous === undefined) return super.set(object, key, value);
    const wasDirty = column.isDirty(slot);
    let changed: boolean;
    try {
      changed = column.assign(slot, value);
    } catch (error) {
      throw inContext(error, cannot("set", object.id, key));
    }
    if (!changed) return this.keeper?.hurry(object);
    const entry = { key, codec: column.codec, held: column.held(slot) };
    const effect: Written = { type: "set", object, entry, column, slot, previous, wasDirty };
    this.#log[this.#length++] = effect;
    this.note(effect);
  }

  /** Ends the action: what was written through stays if it is `accepted`, and is undone if not. */
  settle(accepted: boolean): void {
    while (this.#length > 0) {
      const written = this.#log[--this.#length]!;
      this.#log[this.#length] = undefined;
      if (accepted) continue;
      takeBack(written.column, written.slot, written.previous, written.wasDirty);
      // The action may have made the table's first query after this write.
      this.table.queries?.file(written.object, written.entry.key);
    }
  }
}
