// For `delayAll`: what a view has heard and not yet shown, until its playhead gets there.
import { guarded } from "../base/handlers.ts";
import { Queue } from "../base/queue.ts";
import { type Entry, shared } from "../model/entry.ts";
import { equalHeld } from "../schema/values/held.ts";
import type { Handle, HandleTable } from "../model/handle.ts";
import type { Playhead } from "./playhead.ts";

interface Item {
  readonly object: Handle;
  readonly playhead: Playhead;
  readonly era: number;
  readonly time: number;
  /** Cleared once it has run. */
  show: (() => unknown) | undefined;
}

/**
 * One appearance of an object: from when a view hears of it until it hears that it is gone. An object
 * that comes back, to a query or after a wrong prediction, begins another while the last may be on show.
 */
interface Appearance {
  /** Whether its target is yet to be made. */
  unborn: boolean;
  /** The last value heard of each property. */
  readonly heard: Map<string, unknown>;
}

export class Backlog {
  readonly #playheadOf: (table: HandleTable) => Playhead;
  readonly #items = new Queue<Item>();
  /** The same by id, since what happens under one id must be shown in order. */
  readonly #byId = new Map<string, Item[]>();
  readonly #appearances = new WeakMap<Handle, Appearance>();

  constructor(playheadOf: (table: HandleTable) => Playhead) {
    this.#playheadOf = playheadOf;
  }

  /**
   * Has `show` run when the moment of what is being heard comes. That is now for a client's `own`
   * doing and for a snapshot, which also bring forward all that waits under the object's id.
   */
  add(object: Handle, own: boolean, show: () => unknown): void {
    const { table, id } = object, playhead = this.#playheadOf(table);
    const waits = !own && table.timeline?.live !== false && playhead.hear();
    // Also here, so that nothing piles up while no frames are drawn.
    this.release();
    const item = { object, playhead, era: playhead.era, time: playhead.tickTime, show };
    const items = this.#byId.get(id) ?? [];
    if (items.push(item) === 1) this.#byId.set(id, items);
    if (waits) this.#items.push(item);
    else while (item.show !== undefined) this.#show(items[0]);
  }

  /** Shows all that is due. */
  release(): void {
    for (let item; (item = this.#items.at(0));) {
      const { playhead, era, time, object } = item;
      const sameEra = era === (object.table.timeline?.era ?? era);
      if (item.show !== undefined && sameEra && time > playhead.position) return;
      this.#items.shift();
      this.#show(item);
    }
  }

  #show(item: Item): void {
    const { show, object: { id, table } } = item;
    if (show === undefined) return;
    item.show = undefined;
    const items = this.#byId.get(id)!;
    items.shift();
    if (items.length === 0) this.#byId.delete(id);
    guarded(show, table.notices.report);
  }

  begin(object: Handle): Appearance {
    const appearance = { unborn: true, heard: new Map() };
    this.#appearances.set(object, appearance);
    return appearance;
  }

  /** The appearance that is being heard of, which need not be the one on show. */
  appearanceOf(object: Handle): Appearance | undefined {
    return this.#appearances.get(object);
  }

  /** The changes with which an object died or left a query, of which listeners do not hear. */
  lastChanges(object: Handle): [key: string, value: unknown][] {
    const heard = this.appearanceOf(object)?.heard ?? new Map<string, unknown>();
    const last = new Map<string, Entry>(object.entries().map((entry) => [entry.key, entry]));
    const changes: [string, unknown][] = [];
    for (const [key, entry] of last) {
      if (!equalHeld(entry.held, heard.get(key))) changes.push([key, shared(entry)]);
    }
    for (const [key, held] of heard) {
      if (held !== undefined && !last.has(key)) changes.push([key, undefined]);
    }
    return changes;
  }
}
