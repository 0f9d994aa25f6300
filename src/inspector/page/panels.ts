// Everything that the page shows of one room.
import type { MemberInfo } from "../contract.ts";
import { Charts } from "./charts.ts";
import { closeDialogs, dismissMember, editProperty } from "./dialogs.ts";
import { byId, setText, showIf } from "./dom.ts";
import { showEvents } from "./events.ts";
import { formatCount } from "./format.ts";
import { Listing } from "./listing.ts";
import { RoomMap } from "./map.ts";
import { Members, nameOf } from "./members.ts";
import type { Row } from "./row.ts";
import type { Scene } from "./scene.ts";
import type { Session } from "./session.ts";
import { ObjectTable } from "./table.ts";

export class Panels {
  readonly #search = byId<HTMLInputElement>("search");
  readonly #listing = new Listing();
  readonly #charts = new Charts();
  readonly #map = new RoomMap(this.#listing, (row) => this.#pick(row));
  readonly #table: ObjectTable;
  readonly #members: Members;
  readonly #session: Session;
  #scene: Scene | undefined;
  /** The scene whose objects are shown: the same, or a member's view of it. */
  #shown: Scene | undefined;
  /** The name of the last room shown. */
  #room: string | undefined;
  #ticks = -1;
  /** What the last tick left to do. One step is taken in each frame, so that no frame is long. */
  #steps: ((now: number) => void)[] = [];

  constructor(session: Session) {
    this.#session = session;
    this.#table = new ObjectTable(this.#listing, {
      changed: () => this.#redraw(),
      edit: ({ id }, key) => editProperty(session, this.#scene!, id, key),
    });
    this.#members = new Members({
      view: ({ id }) => session.viewer = session.viewer === id ? undefined : id,
      dismiss: (member) => dismissMember(session, this.#scene!, member),
    });
    byId("viewer").addEventListener("click", () => session.viewer = undefined);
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
      if (this.#scene === undefined || (target as Element).closest("input, dialog")) return;
      if (key === "/") {
        event.preventDefault();
        this.#search.focus();
        this.#search.select();
      } else if (key.toLowerCase() === "s" && !(ctrlKey || metaKey || altKey)) this.#table.sort();
    });
  }

  #pick(row: Row): void {
    const index = this.#listing.rows.indexOf(row);
    if (index >= 0) this.#table.select(index);
  }

  /** `room` is the name of the scene's room. After a restart, the same room has another scene. */
  frame(scene: Scene | undefined, room: string | undefined, now: number): void {
    const fresh = scene !== this.#scene;
    if (fresh) {
      this.#scene = scene;
      this.#shown = undefined;
      this.#steps = [];
      this.#table.reset();
      this.#map.reset();
      closeDialogs();
    }
    if (scene === undefined) return;
    if (fresh && room !== this.#room) {
      this.#room = room;
      this.#search.value = "";
      this.#listing.reset();
    }
    const { view } = this.#session, shown = view?.view?.whole === scene ? view : scene;
    const turned = shown !== this.#shown;
    if (turned) this.#map.reset();
    this.#shown = shown;
    const ticks = scene.client.stats.ticks + (shown === scene ? 0 : shown.client.stats.ticks);
    if (turned || (ticks !== this.#ticks && this.#steps.length === 0)) {
      this.#ticks = ticks;
      this.#steps = [
        (now) => {
          this.#listing.update(shown, now);
          this.#drawObjects(shown);
        },
        (now) => this.#map.update(scene.summary.keys, now),
        () => {
          const { members, events, samples, summary } = scene;
          this.#showViewer(members, shown.view?.member);
          this.#members.update(members, shown.view?.member);
          showEvents(events, members);
          this.#charts.update(samples, summary);
        },
      ];
    }
    for (const step of this.#steps.splice(0, turned ? Infinity : 1)) step(now);
    this.#map.frame(now);
  }

  #showViewer(members: readonly MemberInfo[], id: number | undefined): void {
    const viewer = members.find((member) => member.id === id);
    if (!members.some((member) => member.id === this.#session.viewer)) {
      this.#session.viewer = undefined;
    }
    showIf("viewer", viewer !== undefined);
    if (viewer !== undefined) setText(byId("viewer"), `as ${nameOf(viewer)} sees them`);
  }

  #redraw(): void {
    if (this.#shown === undefined) return;
    this.#drawObjects(this.#shown);
    this.#map.update(this.#shown.summary.keys, performance.now());
  }

  #drawObjects({ summary: { objects, locked, schemaless }, view }: Scene): void {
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
