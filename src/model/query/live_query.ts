// What `model.query` returns: a filter, which is looked up in its table's index at every read.
import type { Handle } from "../handle.ts";
import { checkListener } from "../listener_check.ts";
import type { Table } from "../table.ts";
import type { ModelListener } from "../types.ts";
import { type Filter, matches, readFilter } from "./filter.ts";
import { Queries } from "./queries.ts";
import type { PatternIndex } from "./pattern_index.ts";

export class LiveQuery implements Iterable<Handle> {
  readonly #table: Table;
  readonly #filter: Filter;

  constructor(table: Table, filter: unknown) {
    this.#table = table;
    this.#filter = readFilter(table.rules.catalog, filter);
  }

  get #queries(): Queries {
    return this.#table.queries ??= new Queries(this.#table);
  }

  #read(): PatternIndex {
    const { onRead } = this.#table, { pattern } = this.#filter;
    if (onRead !== undefined) {
      onRead();
      for (const key of [...pattern.where, ...pattern.has]) onRead(undefined, key);
    }
    return this.#queries.indexOf(pattern);
  }

  /** Keeps Vue from wrapping it in a proxy, which could not reach its private fields. */
  get [Symbol.toStringTag](): string {
    return "Query";
  }

  get size(): number {
    return this.#read().count(this.#filter.group);
  }

  addListener(listener: ModelListener): () => void {
    checkListener(listener);
    // The quick way for positions goes past the editor, which must now see each move.
    this.#table.positions = undefined;
    return this.#queries.listen(this.#filter, listener);
  }

  *[Symbol.iterator](): IterableIterator<Handle> {
    const filter = this.#filter, index = this.#read(), objects = index.list(filter.group);
    for (const object of objects) if (matches(filter, object)) yield object;
  }
}
