// The grid of objects, with one active cell that the keyboard moves.
import { printable } from "../../base/text.ts";
import { cellOf, type Column, holdsNumbers } from "./columns.ts";
import { byId, fillList, make, setAttribute, setText } from "./dom.ts";
import { formatType } from "./format.ts";
import type { Listing } from "./listing.ts";
import type { Row } from "./row.ts";
import { VirtualRows } from "./virtual.ts";

/** In characters. */
const WIDEST = 40;

/** What a table reports. */
export interface TableEvents {
  /** The selection or the order is another. */
  changed(): void;
  edit(row: Row, key: string | undefined): void;
}

function cellWith(role: string): () => HTMLElement {
  return () => Object.assign(make("span"), { role });
}

export class ObjectTable {
  readonly #grid = byId("table");
  readonly #head = byId("table-head");
  readonly #rows = new VirtualRows(byId("table-rows"), (row, index) => this.#fill(row, index));
  readonly #listing: Listing;
  readonly #events: TableEvents;
  /** The longest text seen in each column. A column never narrows, so the grid keeps still. */
  readonly #widths = new Map<string, number>();
  #column = 0;

  constructor(listing: Listing, events: TableEvents) {
    this.#listing = listing;
    this.#events = events;
    this.#grid.addEventListener("keydown", (event) => this.#key(event));
    this.#grid.addEventListener("click", ({ target, detail }) => {
      const cell = (target as Element).closest(".row > span");
      if (cell === null) return;
      const column = [...cell.parentElement!.children].indexOf(cell);
      const index = this.#rows.indexOf(cell);
      if (index === undefined) this.sort(column);
      else if (detail === 2) this.#edit();
      else this.select(index, column);
    });
  }

  /** Forgets the room that it showed. */
  reset(): void {
    this.#widths.clear();
    this.#column = 0;
    this.#rows.reveal(0);
  }

  draw(): void {
    const { columns, rows, sort } = this.#listing;
    this.#column = Math.max(0, Math.min(this.#column, columns.length - 1));
    fillList(this.#head, columns, cellWith("columnheader"), (cell, column) => {
      const order = sort.direction > 0 ? "ascending" : "descending";
      const audience = column.info?.audience;
      const hidden = column.info?.private ? "private" : audience === undefined ? "" : "audience";
      const about = audience === undefined ? hidden : `audience ${JSON.stringify(audience)},`;
      setText(cell, printable(column.title));
      setAttribute(cell, "class", `${holdsNumbers(column, rows) ? "number" : ""} ${hidden}`);
      setAttribute(cell, "aria-sort", column.name === sort.name ? order : undefined);
      setAttribute(cell, "title", `${about} ${formatType(column.type)}`.trim());
      this.#widen(
        column,
        column.title.length + (hidden ? hidden.length - 2 : 0) +
          (column.name === sort.name ? 2 : 0),
      );
    });
    this.#rows.update(rows.length);
    this.#layOut();
  }

  #widen({ name }: Column, width: number): void {
    if (width > (this.#widths.get(name) ?? 0)) this.#widths.set(name, width);
  }

  #layOut(): void {
    const widths = this.#listing.columns
      .map(({ name }) => Math.min(WIDEST, this.#widths.get(name)!) + 3.5);
    const tracks = widths.map((width) => `minmax(${width}ch, ${width * 1.5}ch)`).join(" ");
    const { style } = this.#grid;
    if (style.getPropertyValue("--columns") === tracks) return;
    style.setProperty("--columns", tracks);
    style.setProperty("--width", `${widths.reduce((sum, width) => sum + width, 0)}ch`);
  }

  #fill(element: HTMLElement, index: number): void {
    const { rows, columns, selected } = this.#listing;
    const row = rows[index];
    setAttribute(element, "aria-selected", `${row === selected}`);
    fillList(element, columns, cellWith("gridcell"), (cell, column, at) => {
      const [text, kind, extra = ""] = cellOf(column, row);
      setText(cell, text);
      setAttribute(cell, "class", kind);
      setAttribute(cell, "id", row === selected && at === this.#column ? "active" : undefined);
      if (cell.style.getPropertyValue("--extra") !== extra) {
        cell.style.setProperty("--extra", extra);
      }
      this.#widen(column, text.length + (extra === "" ? 0 : kind === "choice" ? 2 : 6));
    });
  }

  /** Makes a cell the active one, and scrolls to it. */
  select(index: number, column = this.#column): void {
    const { rows, columns } = this.#listing;
    if (rows.length === 0) return;
    index = Math.max(0, Math.min(index, rows.length - 1));
    this.#listing.selected = rows[index];
    this.#column = Math.max(0, Math.min(column, columns.length - 1));
    this.#rows.reveal(index);
    this.#events.changed();
    this.#grid.setAttribute("aria-activedescendant", "active");
    this.#grid.focus({ preventScroll: true });
    byId("active")?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  /** Sorts by a column, or by that of the active cell. */
  sort(column = this.#column): void {
    this.#listing.sortBy(this.#listing.columns[column]);
    this.#rows.reveal(0);
    this.#events.changed();
  }

  #edit(): void {
    const { selected, columns } = this.#listing;
    if (selected !== undefined) this.#events.edit(selected, columns[this.#column].info?.key);
  }

  #key(event: KeyboardEvent): void {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const { rows, selected } = this.#listing;
    const index = rows.indexOf(selected!);
    const column = this.#column;
    const actions: Record<string, () => void> = {
      ArrowDown: () => this.select(index + 1),
      ArrowUp: () => this.select(index - 1),
      ArrowLeft: () => this.select(index, column - 1),
      ArrowRight: () => this.select(index, column + 1),
      PageDown: () => this.select(index + this.#rows.page),
      PageUp: () => this.select(index - this.#rows.page),
      Home: () => this.select(0),
      End: () => this.select(Infinity),
      Enter: () => this.#edit(),
    };
    if (!Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key]();
  }
}
