// The objects of a scene: their search, table and map, which share one listing.
import { byId, setText, showIf } from "./dom.ts";
import { formatCount } from "./format.ts";
import { type Listed, Listing } from "./listing.ts";
import { RoomMap } from "./map.ts";
import type { Row } from "./row.ts";
import { ObjectTable, type TableEvents } from "./table.ts";

export class Objects {
  readonly #search = byId<HTMLInputElement>("search");
  readonly #listing = new Listing();
  readonly map: RoomMap = new RoomMap(this.#listing, (row) => this.#pick(row));
  readonly #table: ObjectTable;
  #shown: Listed | undefined;

  constructor(edit: TableEvents["edit"]) {
    this.#table = new ObjectTable(this.#listing, { changed: () => this.#redraw(), edit });
    this.#search.addEventListener("input", () => {
      this.#listing.search = this.#search.value;
      this.#listing.arrange();
      this.#table.reset();
      this.#redraw();
    });
    this.#search.addEventListener("keydown", (event) => {
      if (event.key !== "ArrowDown" && event.key !== "Enter") return;
      event.preventDefault();
      this.#table.select(0);
    });
    document.addEventListener("keydown", (event) => {
      const { key, ctrlKey, metaKey, altKey, target } = event;
      if (this.#shown === undefined || (target as Element).closest("input, dialog")) return;
      if (key === "/") {
        event.preventDefault();
        this.#search.focus();
        this.#search.select();
      } else if (key.toLowerCase() === "s" && !(ctrlKey || metaKey || altKey)) this.#table.sort();
    });
  }

  /** Forgets the scene that it showed. */
  reset(): void {
    this.#shown = undefined;
    this.#table.reset();
    this.map.reset();
  }

  /** Forgets the search and the sort order, which another scene of the same room keeps. */
  clearSearch(): void {
    this.#search.value = "";
    this.#listing.reset();
  }

  /**
   * Brings the table up to date, and leaves the map for the caller, since both at once take long.
   * A scene that is `still` will not be looked at again, so its rows are put in order at once.
   */
  update(scene: Listed, now: number, still = false): void {
    this.#listing.update(this.#shown = scene, now);
    if (still) this.#listing.arrange();
    this.#draw(scene);
  }

  #pick(row: Row): void {
    const index = this.#listing.rows.indexOf(row);
    if (index >= 0) this.#table.select(index);
  }

  #redraw(): void {
    if (this.#shown === undefined) return;
    this.#draw(this.#shown);
    this.map.update(this.#shown.summary.keys, performance.now());
  }

  #draw({ summary: { objects, locked, schemaless }, view }: Listed): void {
    const { all, rows, hiddenKeys, doubt } = this.#listing;
    const found = rows.length < all.length ? `${formatCount(rows.length)} of ` : "";
    // The room's own count is a little older than the rows, so a small difference means nothing.
    const partial = (view || objects > all.length + 2000) && `the room has ${formatCount(objects)}`;
    const notes = [partial, locked && "locked", schemaless && "no schema"];
    setText(byId("object-count"), found + formatCount(all.length));
    setText(byId("room-note"), notes.filter(Boolean).join(" · "));
    showIf("table", rows.length > 0);
    showIf("table-help", rows.length > 0);
    showIf("no-objects", all.length === 0 && !view);
    showIf("none-seen", all.length === 0 && view !== undefined);
    // A schema would not know the demo's keys.
    showIf("no-objects-demo", schemaless);
    showIf("hidden-keys", rows.length > 0 && hiddenKeys > 0);
    setText(byId("hidden-keys-count"), formatCount(hiddenKeys, "more key"));
    setText(byId("search-doubt"), doubt ?? "");
    showIf("no-matches", all.length > 0 && rows.length === 0);
    this.#table.draw();
  }
}
