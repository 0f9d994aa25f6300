// What one listener of a query is to hear. That is decided as each change is made, and not when it is
// told, since by then other listeners may have changed the object again.
import type { Column } from "../columns/column.ts";
import type { Handle } from "../handle.ts";
import { editedItems, itemListeners, needsWhole } from "../items/listener.ts";
import {
  changedNotice,
  createdNotice,
  destroyedNotice,
  itemsNotice,
  type Notice,
  ownerNotice,
  type TickNews,
} from "../notices.ts";
import type { ModelListener } from "../types.ts";
import { type Filter, matches } from "./filter.ts";

/** For each object, the feeds that know it. */
export type Holders = Map<Handle, Set<Feed>>;

let feedsMade = 0;

export class Feed {
  /** Listeners hear in the order in which they were added. */
  readonly order: number = feedsMade++;
  readonly filter: Filter;
  readonly listener: ModelListener;
  /** The objects that the listener will know once it has heard all that is due. */
  readonly #known = new Set<Handle>();
  readonly #holders: Holders;
  readonly #post: (notice: Notice) => void;

  constructor(
    filter: Filter,
    listener: ModelListener,
    known: readonly Handle[],
    holders: Holders,
    post: (notice: Notice) => void,
  ) {
    this.filter = filter;
    this.listener = listener;
    this.#holders = holders;
    this.#post = post;
    for (const object of known) this.#hold(object);
  }

  /** Its listener is gone. */
  close(): void {
    for (const object of this.#known) this.#release(object);
  }

  /** Takes one change to an object. `notice` is passed on if the object was inside, and stays. */
  change(object: Handle, notice?: Notice): void {
    if (!matches(this.filter, object)) this.#leave(object);
    else if (!this.#known.has(object)) this.#enter(object);
    else if (notice !== undefined) this.#post(notice);
  }

  /** Whether its listener hears of more than objects that enter and leave. */
  get hearsChanges(): boolean {
    const { listener } = this;
    return listener.propertyChanged !== undefined || listener.ownerChanged !== undefined ||
      itemListeners.has(listener);
  }

  /**
   * Takes changes that were made together: all that left, all that changed, all that entered.
   * `crossing` are the objects that enter or leave, some maybe twice.
   */
  batch(
    crossing: readonly Handle[],
    news: TickNews,
    columns: readonly Column[],
    handles: readonly (Handle | undefined)[],
  ): void {
    const known = this.#known, entering = new Set(crossing.filter((object) => !known.has(object)));
    for (const object of crossing) this.#leave(object);
    for (const [object, owner] of news.owners) {
      if (known.has(object)) this.#post(ownerNotice(object, owner));
    }
    for (const column of columns) {
      const { key, dirty, dirtyCount } = column;
      const slots = known.size < dirtyCount
        ? Array.from(known, ({ slot }) => slot).filter((slot) => column.isDirty(slot))
        : dirty.subarray(0, dirtyCount);
      for (const slot of slots) {
        const object = handles[slot]!;
        if (!known.has(object)) continue;
        const items = needsWhole(this.listener, key) ? undefined : editedItems(column, slot);
        if (items !== undefined) this.#post(itemsNotice(object, key, items));
        if (items !== undefined || !column.changed(slot)) continue;
        const value = column.get(slot), previous = column.previous(slot);
        this.#post((listener) => listener.propertyChanged?.(object, key, value, previous));
      }
    }
    for (const change of news.changed) {
      if (known.has(change[0])) this.#post(changedNotice(...change));
    }
    for (const object of entering) this.#enter(object);
  }

  #hold(object: Handle): void {
    this.#known.add(object);
    this.#holders.set(object, (this.#holders.get(object) ?? new Set<Feed>()).add(this));
  }

  #release(object: Handle): boolean {
    if (!this.#known.delete(object)) return false;
    const feeds = this.#holders.get(object)!;
    feeds.delete(this);
    if (feeds.size === 0) this.#holders.delete(object);
    return true;
  }

  #enter(object: Handle): void {
    this.#hold(object);
    this.#post(createdNotice(object));
    if (this.listener.propertyChanged === undefined) return;
    for (const entry of object.entries()) this.#post(changedNotice(object, entry, undefined));
  }

  #leave(object: Handle): void {
    if (this.#release(object)) this.#post(destroyedNotice(object));
  }
}

/** Visits, maybe twice, each object that came, went, or changed its owner or a key that `matters`. */
export function forEachTouched(
  news: TickNews,
  columns: readonly Column[],
  handles: readonly (Handle | undefined)[],
  matters: (key: string) => boolean,
  visit: (object: Handle) => void,
): void {
  for (const object of news.destroyed) visit(object);
  for (const object of news.created) visit(object);
  for (const [object] of news.owners) visit(object);
  for (const [object, { key }] of news.changed) if (matters(key)) visit(object);
  for (const { key, dirty, dirtyCount } of columns) {
    if (matters(key)) { for (let i = 0; i < dirtyCount; i++) visit(handles[dirty[i]]!); }
  }
}
