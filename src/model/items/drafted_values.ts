// The values that the steps of a proposal have left so far, on which its next item write is laid.
import type { Entry, ItemWrite } from "../entry.ts";
import type { Table } from "../table.ts";
import { type Covered, ItemCover } from "./cover.ts";

interface Drafted extends Covered {
  readonly entries: Map<string, Entry>;
}

export class DraftedValues {
  protected readonly table: Table;
  readonly #objects = new Map<string, Drafted>();

  constructor(table: Table) {
    this.table = table;
  }

  #objectOf(id: string, anew = false): Drafted {
    let drafted = anew ? undefined : this.#objects.get(id);
    if (drafted !== undefined) return drafted;
    const table = this.table, object = anew ? undefined : table.byId.get(id);
    drafted = { id, table, slot: object?.slot ?? -1, entries: new Map(object?.overlay) };
    this.#objects.set(id, drafted);
    return drafted;
  }

  /** Notes whole values. With `anew`, the object has no others. */
  wrote(id: string, entries: readonly Entry[], anew = false): void {
    const drafted = this.#objectOf(id, anew);
    for (const entry of entries) drafted.entries.set(entry.key, entry);
  }

  /** Lays an item write. Throws unless it fits. */
  edit(id: string, write: ItemWrite): ItemCover {
    const drafted = this.#objectOf(id);
    const cover = new ItemCover(drafted, write, drafted.entries.get(write.key));
    drafted.entries.set(write.key, cover);
    return cover;
  }
}
