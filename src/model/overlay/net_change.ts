// What listeners are to hear after effects were laid, or taken back and laid again: only the
// difference from what they knew.
import type { Entry } from "../entry.ts";
import type { Handle } from "../handle.ts";
import { asCover } from "../items/cover.ts";
import { shownChange } from "../items/shown_change.ts";
import type { TickNews } from "../notices.ts";
import type { Table } from "../table.ts";

/** An object as it was when it was first touched. */
interface Known {
  alive: boolean;
  owner: number | undefined;
  readonly overlay: Map<string, Entry> | undefined;
  /** Whether a tick had been read into it by then, which listeners have not heard of. */
  readonly late: boolean;
  /** Whether `overlay` is its last values if it ends up dead: it was dead, or the server lacked it. */
  complete: boolean;
  /** Whether the tick has brought it. */
  born: boolean;
}

export class NetChange {
  readonly #table: Table;
  readonly #known = new Map<Handle, Known>();
  #inTick = false;

  constructor(table: Table) {
    this.#table = table;
  }

  /** Call before an object is changed. */
  readonly note = (object: Handle): void => {
    if (this.#known.has(object)) return;
    const { alive, owner, overlay } = object;
    this.#known.set(object, {
      alive,
      owner,
      overlay: overlay && new Map(overlay),
      late: this.#inTick,
      complete: false,
      born: false,
    });
  };

  /** Has `undo` take back the effects on some objects, which the tick in hand has not yet named. */
  rewind(objects: readonly Handle[], undo: () => void): void {
    this.#inTick = false;
    objects.forEach(this.note);
    undo();
    this.#inTick = true;
    for (const object of objects) {
      const known = this.#known.get(object)!;
      known.complete = !object.alive || !known.alive;
    }
  }

  /** The entry that covered a key when its object was noted. */
  formerCover(object: Handle, key: string): Entry | undefined {
    return this.#known.get(object)?.overlay?.get(key);
  }

  /** Puts the difference in place of what `news` and the dirty columns say of the noted objects. */
  settle(news: TickNews): void {
    const known = this.#known;
    for (const object of news.created) if (known.has(object)) known.get(object)!.born = true;
    for (const [object, owner] of news.owners) {
      if (known.get(object)?.late) known.get(object)!.owner = owner;
    }
    news.created = news.created.filter((object) => !known.has(object));
    news.destroyed = news.destroyed.filter((object) => !known.has(object));
    news.owners = news.owners.filter(([object]) => !known.has(object));
    news.changed = news.changed.filter(([object]) => !known.has(object));
    for (const [object, was] of known) {
      if (was.late && was.born) was.alive = false;
      if (!object.alive) {
        if (was.complete) object.overlay = was.overlay;
        else if (was.alive) this.#keepShown(object, was);
        if (was.alive) news.destroyed.push(object);
        continue;
      }
      if (!was.alive) news.created.push(object);
      else if (was.owner !== object.owner) news.owners.push([object, was.owner]);
      this.#settleValues(object, was, !was.alive || was.born, news);
    }
  }

  /** The writes that showed when the server destroyed an object are among its last values. */
  #keepShown(object: Handle, { overlay }: Known): void {
    // Among actions the covers may be guesses, which die with their object.
    if (this.#table.timeline!.prediction !== undefined) return;
    for (const entry of overlay?.values() ?? []) {
      const { key, codec } = entry;
      object.cover({ key, codec, held: asCover(entry)?.whole(true) ?? entry.held });
    }
  }

  /** If `anew`, listeners know nothing of what the columns hold for it. */
  #settleValues(object: Handle, was: Known, anew: boolean, news: TickNews): void {
    const table = this.#table, { slot } = object;
    const covers = was.alive ? was.overlay : undefined;
    const entries = anew ? object.entries() : object.overlay?.values() ?? [];
    const settle = (entry: Entry): void => {
      const { key } = entry;
      const column = anew ? undefined : table.find(key);
      const dirty = this.#inTick && column?.isDirty(slot) === true;
      const change = shownChange(object, entry, { cover: covers?.get(key), column, dirty });
      if (dirty) column!.settle(slot);
      if (change !== undefined) news.changed.push(change);
    };
    covers?.forEach(settle);
    for (const entry of entries) if (!covers?.has(entry.key)) settle(entry);
    if (!anew || !this.#inTick) return;
    for (const column of table.dirtyColumns) if (column.isDirty(slot)) column.settle(slot);
  }
}
