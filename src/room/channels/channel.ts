// One channel: its objects by index, and what happened to them in this tick. Hot path.
import { grown } from "../../base/arrays.ts";
import type { Column } from "../../model/columns/column.ts";
import type { Handle } from "../../model/handle.ts";
import type { Lots } from "../sight/lots.ts";

const NONE = new Int32Array(0);

/** A channel in one dialect. All its receivers are sent the same bytes. */
export interface Feed {
  /** The frames of the tick that is ending, if there are any. */
  delta: Uint8Array | undefined;
  /** That tick's changes to properties that have an audience, if there are any. */
  lots: Lots | undefined;
  /** The channel's next feed. An array of them would be two more cache misses for each channel. */
  next: Feed | undefined;
  readonly dialect: number;
  receivers: number;
  readonly channel: Channel;
}

/** The changes of one column in one channel: a range of its group's `picks`. */
export interface Run {
  readonly column: Column;
  readonly from: number;
  readonly to: number;
  next: Run | undefined;
}

/** Frames for only some receivers. They follow a tick's changes, so they name only objects that stay. */
export interface Extra {
  readonly frames: Uint8Array;
  /** The one property that they are about, if not all of the channel's receivers may read it. */
  readonly about?: { readonly object: Handle; readonly column: Column };
}

export type ChannelExtras = Map<Channel, Extra[]>;

/**
 * Objects that are always seen together, such as those of one zone. Each has a small index here,
 * by which frames name it; so the same bytes suit every watcher, and tell nothing of other objects.
 */
export class Channel {
  // What every tick looks at comes first, so that it shares the processor's cache lines.
  /** Those that have receivers. Without any, its changes are not encoded. */
  firstFeed: Feed | undefined;
  /** Whether anything happened since the last tick. */
  touched = false;
  /** Whether any object is `entering` or `leaving`. */
  shuffled = false;
  /** The values that changed, column after column. */
  firstRun: Run | undefined;
  lastRun: Run | undefined;
  /** Its number on the wire. */
  readonly number: number;
  /** The slot at each index below `span`, or -1. */
  slots: Int32Array = NONE;
  span = 0;
  size = 0;
  /** The size of the `remove` frames that end each `delta`. */
  removalBytes = 0;

  /** Its place in its group, from 1. */
  readonly id: number;
  /** A zone, `undefined` for the objects without one, or a member's id. */
  readonly key: unknown;
  /** The partition of a zone's objects, in a room that has them. */
  readonly partition: unknown;
  /** Whether it has ever held an object. */
  used = false;
  /** The indices that were given out since the last tick, and those that end with this one. */
  readonly entering: number[] = [];
  readonly leaving: number[] = [];
  readonly #free: number[] = [];

  constructor(id: number, number: number, key: unknown, partition: unknown) {
    this.id = id;
    this.number = number;
    this.key = key;
    this.partition = partition;
  }

  /** Whether it has any receiver. */
  get watched(): boolean {
    return this.firstFeed !== undefined;
  }

  /** Adds a receiver to the feed of a dialect. */
  watch(dialect: number): Feed {
    let feed = this.firstFeed;
    while (feed !== undefined && feed.dialect !== dialect) feed = feed.next;
    feed ??= this.firstFeed = {
      delta: undefined,
      lots: undefined,
      next: this.firstFeed,
      dialect,
      receivers: 0,
      channel: this,
    };
    feed.receivers++;
    return feed;
  }

  unwatch(feed: Feed): void {
    if (--feed.receivers > 0) return;
    if (this.firstFeed === feed) this.firstFeed = feed.next;
    for (let other = this.firstFeed; other; other = other.next) {
      if (other.next === feed) other.next = feed.next;
    }
  }

  /** Gives a slot an index. No index is used for two objects in one tick. */
  enter(slot: number): number {
    const index = this.#free.pop() ?? this.span++;
    this.slots = grown(this.slots, this.span);
    this.slots[index] = slot;
    this.size++;
    this.used = this.shuffled = true;
    this.entering.push(index);
    return index;
  }

  /** Has the object at an index leave as the tick ends. */
  leave(index: number): void {
    this.leaving.push(index);
    this.shuffled = true;
  }

  /** Every index in use, ascending. */
  indices(): Int32Array {
    const indices = new Int32Array(this.size);
    for (let index = 0, i = 0; index < this.span; index++) {
      if (this.slots[index] >= 0) indices[i++] = index;
    }
    return indices;
  }

  /** Frees the indices of those that left, and forgets the tick. */
  commit(): void {
    if (this.shuffled) this.#settle();
    this.firstRun = this.lastRun = undefined;
    for (let feed = this.firstFeed; feed; feed = feed.next) feed.delta = feed.lots = undefined;
    this.touched = false;
  }

  #settle(): void {
    for (const index of this.leaving) {
      this.slots[index] = -1;
      this.#free.push(index);
    }
    this.size -= this.leaving.length;
    if (this.size === 0) {
      this.span = this.#free.length = 0;
      this.slots = NONE;
    }
    this.entering.length = this.leaving.length = this.removalBytes = 0;
    this.shuffled = false;
  }
}
