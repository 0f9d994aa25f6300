// The rows and columns that the search and the sort order make of a scene, and the one selected.
import type { Summary } from "../contract.ts";
import { type Column, columnsFor, ID_COLUMN } from "./columns.ts";
import { byOrder, sortedBy } from "./order.ts";
import type { Row } from "./row.ts";
import { parseSearch } from "./search.ts";

/** How often changing values may move rows, in ms: any faster, and none could be read or clicked. */
const REORDER_INTERVAL = 1000;

const BY_ID = { name: ID_COLUMN.name, direction: 1 };

/** What is listed: the objects of a live room or of a recording. */
export interface Listed {
  readonly rows: ReadonlyMap<unknown, Row>;
  /** Goes up whenever an object comes or goes. */
  readonly turnover: number;
  readonly summary: Pick<Summary, "objects" | "locked" | "schemaless" | "keys" | "keyCount">;
  /** Set if it has only the objects that a member sees. */
  readonly view?: object;
}

export class Listing {
  /** Every row, by id. Replaced when one comes or goes. */
  all: readonly Row[] = [];
  rows: readonly Row[] = [];
  columns: readonly Column[] = [];
  /** How many keys have no column. */
  hiddenKeys = 0;
  search = "";
  /** What in the search may be why it finds nothing. */
  doubt: string | undefined;
  /** By a column's name, which outlasts a scene. */
  sort: { readonly name: string; readonly direction: number } = BY_ID;
  selected: Row | undefined;
  #scene: Listed | undefined;
  #turnover = -1;
  #arrangedAt = -Infinity;

  /** Forgets the search and the sort order, which another scene of the same room keeps. */
  reset(): void {
    this.search = "";
    this.sort = BY_ID;
  }

  /** Catches up with a scene. `now` is in ms. */
  update(scene: Listed, now: number): void {
    if (scene !== this.#scene) {
      this.#scene = scene;
      this.#turnover = -1;
      this.all = [];
      this.selected = undefined;
    }
    const changed = scene.turnover !== this.#turnover;
    if (changed) {
      // Those known already stay in order, which leaves the sort little to do.
      const known = this.all.filter((row) => row.alive);
      this.all = [...new Set([...known, ...scene.rows.values()])].sort(byOrder);
      this.#turnover = scene.turnover;
      if (!this.selected?.alive) this.selected = undefined;
    }
    if (changed || now - this.#arrangedAt >= REORDER_INTERVAL || this.all.length < 100) {
      this.#arrangedAt = now;
      this.arrange();
    }
  }

  /** Applies `search` and `sort`. */
  arrange(): void {
    if (this.#scene === undefined) return;
    const { summary } = this.#scene;
    const { name, direction } = this.sort;
    const search = parseSearch(this.search, summary.keys.map(({ key }) => key), this.all);
    const found = this.search.trim() === "" ? this.all : this.all.filter(search.test);
    const { columns, hidden } = columnsFor(summary, found, search.keys);
    const column = columns.find((column) => column.name === name) ?? ID_COLUMN;
    if (column !== ID_COLUMN) this.rows = sortedBy(found, column.read, direction);
    else this.rows = direction > 0 ? found : found.toReversed();
    this.columns = columns;
    this.hiddenKeys = hidden;
    this.doubt = search.doubt;
  }

  /** Sorts by a column, or the other way round if it does so already. */
  sortBy(column: Column): void {
    const direction = column.name === this.sort.name ? -this.sort.direction : 1;
    this.sort = { name: column.name, direction };
    this.arrange();
  }
}
