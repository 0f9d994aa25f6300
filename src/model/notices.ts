// Tells a model's listeners what happened, in the order it happened. What a listener changes is
// told after the notices already due, and only to those who were listening when it changed: so
// every listener hears everything exactly once, whenever it was added.
import { guarded, type Report, watchResult } from "../base/handlers.ts";
import { defaultLogger } from "../base/logger.ts";
import { Queue } from "../base/queue.ts";
import type { Column } from "./columns/column.ts";
import { type Entry, shared } from "./entry.ts";
import type { Handle } from "./handle.ts";
import {
  editedItems,
  hearerOfItems,
  itemListeners,
  type ItemNews,
  needsWhole,
} from "./items/listener.ts";
import type { ModelListener } from "./types.ts";

interface Subscription {
  readonly listener: ModelListener;
  active: boolean;
}

/** One call to make on each listener. */
export type Notice = (listener: ModelListener) => unknown;

/** A property has changed. With `items` that is all there is to tell, and no value is given. */
export type PropertyNews = [object: Handle, entry: Entry, previous: unknown, items?: ItemNews];

/** What a mirror has to tell after a tick, beyond what its dirty columns show. */
export interface TickNews {
  destroyed: Handle[];
  created: Handle[];
  owners: [object: Handle, previous: number | undefined][];
  changed: PropertyNews[];
}

/** Hears of changes as they are made, ahead of all listeners: a model's queries. */
export interface Watcher {
  concerns(object: Handle, key: string, stays: boolean): boolean;
  change(object: Handle, notice?: Notice, key?: string): void;
  needsWhole(key: string): boolean;
  batch(news: TickNews, columns: readonly Column[]): void;
}

export class Notices {
  report: Report = (error) => defaultLogger.error("propwire: a model listener failed:", error);
  /** Whether anyone listens to the whole model. */
  wanted = false;
  watcher: Watcher | undefined;
  /** Whether the change that listeners are hearing was made by `force` on this model. */
  forcing = false;
  // Replaced, never changed, so that a notice can keep the hearers it had.
  #hearers: readonly Subscription[] = [];
  readonly #due = new Queue<[hearers: readonly Subscription[], notice: Notice]>();
  #holding = false;
  #afterwards: (() => void) | undefined;

  /** Adds a listener, and tells it of `objects` first. */
  add(listener: ModelListener, objects: Iterable<Handle>): () => void {
    const subscription = { listener, active: true };
    this.#setHearers([...this.#hearers, subscription]);
    this.replay(subscription, [...objects]);
    return () => {
      subscription.active = false;
      this.#setHearers(this.#hearers.filter((other) => other !== subscription));
    };
  }

  /** Tells one listener of objects that exist. */
  replay(to: Subscription, objects: readonly Handle[]): void {
    const { listener } = to;
    // Read in full beforehand, since the listener may change the model as it hears. The lists are
    // flat, because an entry and a closure for each property cost more than decoding it did.
    const keys: string[] = [], values: unknown[] = [];
    const ends = objects.map((object) => object.collect(keys, values));
    this.hold(() => {
      this.#notifyCreated([to], objects);
      for (let i = 0, at = 0; i < objects.length; i++) {
        for (; at < ends[i] && to.active; at++) {
          try {
            const result = listener.propertyChanged?.(objects[i], keys[at], values[at], undefined);
            if (result !== undefined) watchResult(result, this.report);
          } catch (error) {
            this.report(error);
          }
        }
      }
    });
  }

  #notifyCreated(hearers: readonly Subscription[], objects: readonly Handle[]): void {
    for (let i = 0; i < objects.length; i++) {
      for (const { listener, active } of hearers) {
        try {
          if (active) watchResult(listener.objectCreated?.(objects[i]), this.report);
        } catch (error) {
          this.report(error);
        }
      }
    }
  }

  #setHearers(hearers: readonly Subscription[]): void {
    this.#hearers = hearers;
    this.wanted = hearers.length > 0;
  }

  /** Runs `action`, and only then tells what it changed. */
  hold(action: () => void): void {
    if (this.#holding) return action();
    this.#holding = true;
    try {
      action();
    } finally {
      for (let due; (due = this.#due.shift());) this.#notify(due[0], due[1]);
      this.#holding = false;
      const afterwards = this.#afterwards;
      this.#afterwards = undefined;
      afterwards?.();
    }
  }

  /** Runs `action` once the listeners have heard all that is due. Of several, only the last runs. */
  whenNotified(action: () => void): void {
    if (this.#holding) this.#afterwards = action;
    else action();
  }

  created(object: Handle, entries: readonly Entry[]): void {
    if (!this.wanted && !this.watcher) return;
    this.hold(() => {
      this.watcher?.change(object);
      if (!this.wanted) return;
      this.post(createdNotice(object));
      for (const entry of entries) this.post(changedNotice(object, entry, undefined));
    });
  }

  /** Whether any listener has to be given the whole value when an item of `key` changes. */
  needsWhole(key: string): boolean {
    for (const { listener } of this.#hearers) if (needsWhole(listener, key)) return true;
    return this.watcher?.needsWhole(key) === true;
  }

  changed(object: Handle, entry: Entry, previous: unknown, items?: ItemNews): void {
    const { key, held } = entry;
    const watched = this.watcher?.concerns(
      object,
      key,
      items !== undefined || (held !== undefined && previous !== undefined),
    );
    if (watched) this.#tell(object, changedNotice(object, entry, previous, items), key);
    else if (this.wanted) this.post(changedNotice(object, entry, previous, items));
  }

  destroyed(object: Handle): void {
    if (this.wanted || this.watcher) this.#tell(object, destroyedNotice(object));
  }

  ownerChanged(object: Handle, previous: number | undefined): void {
    if (this.wanted || this.watcher) this.#tell(object, ownerNotice(object, previous));
  }

  #tell(object: Handle, notice: Notice, key?: string): void {
    this.hold(() => {
      this.post(notice);
      this.watcher?.change(object, notice, key);
    });
  }

  /** Tells a whole tick: all destroyed, all created, all changed. */
  tick(news: TickNews, columns: readonly Column[], handles: readonly (Handle | undefined)[]): void {
    if (!this.wanted && !this.watcher) return;
    const hearers = this.#hearers;
    this.hold(() => {
      this.watcher?.batch(news, columns);
      for (const object of news.destroyed) this.#notify(hearers, destroyedNotice(object));
      this.#notifyCreated(hearers, news.created);
      for (const [object, owner] of news.owners) this.#notify(hearers, ownerNotice(object, owner));
      for (const column of columns) {
        for (const subscription of hearers) this.#notifyColumn(subscription, column, handles);
      }
      for (const change of news.changed) this.#notify(hearers, changedNotice(...change));
    });
  }

  // Hot path. It makes no closure, and builds each vector only as its listener is called, so that
  // the vector dies young.
  #notifyColumn(to: Subscription, column: Column, handles: readonly (Handle | undefined)[]): void {
    const { listener } = to;
    if (listener.propertyChanged === undefined) return;
    const { key, dirty, dirtyCount } = column;
    const hearer = column.codec.itemTypes && hearerOfItems(listener, key);
    for (let i = 0; i < dirtyCount && to.active; i++) {
      const slot = dirty[i];
      const object = handles[slot]!;
      const items = hearer && editedItems(column, slot);
      if (object.slot < 0 || (items === undefined && !column.changed(slot))) continue;
      try {
        const result: unknown = items
          ? hearer!.itemsChanged(object, key, items)
          : listener.propertyChanged(
            object,
            key,
            column.get(slot),
            column.previous(slot),
          );
        if (result !== undefined) watchResult(result, this.report);
      } catch (error) {
        this.report(error);
      }
    }
  }

  /** Queues a notice, by default for the listeners of the whole model. */
  post(notice: Notice, hearers: readonly Subscription[] = this.#hearers): void {
    if (hearers.length > 0) this.hold(() => this.#due.push([hearers, notice]));
  }

  #notify(hearers: readonly Subscription[], notice: Notice): void {
    for (const { listener, active } of hearers) {
      if (active) guarded(() => notice(listener), this.report);
    }
  }
}

export function createdNotice(object: Handle): Notice {
  return (listener) => listener.objectCreated?.(object);
}

export function destroyedNotice(object: Handle): Notice {
  return (listener) => listener.objectDestroyed?.(object);
}

export function ownerNotice(object: Handle, previous: number | undefined): Notice {
  return (listener) => listener.ownerChanged?.(object, previous);
}

export function changedNotice(
  object: Handle,
  entry: Entry,
  held: unknown,
  items?: ItemNews,
): Notice {
  if (items !== undefined) return itemsNotice(object, entry.key, items);
  const { key, codec } = entry;
  return (listener) =>
    listener.propertyChanged?.(object, key, shared(entry), shared({ key, codec, held }));
}

export function itemsNotice(object: Handle, key: string, items: ItemNews): Notice {
  return (listener) => itemListeners.get(listener)?.itemsChanged(object, key, items);
}

/** Tells, after what is due, of changes that were all made before any could be told. */
export function tellTogether(notices: Notices, news: TickNews): void {
  notices.hold(() => {
    for (const object of news.destroyed) notices.post(destroyedNotice(object));
    for (const object of news.created) notices.post(createdNotice(object));
    for (const [object, owner] of news.owners) notices.post(ownerNotice(object, owner));
    for (const change of news.changed) notices.post(changedNotice(...change));
    notices.watcher?.batch(news, []);
  });
}
