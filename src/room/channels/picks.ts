// The values that changed in a tick, sorted by channel and column. Hot path.
//
// They lie in flat arrays for a whole group. With thousands of small channels, arrays of each
// channel's own would cost several cache misses for every value.
import { grown } from "../../base/arrays.ts";
import type { Column } from "../../model/columns/column.ts";
import type { Channel, Run } from "./channel.ts";

// Shared by all rooms, since dealing never yields.
/** By channel id: how many values it has, and then where its next one goes, or -1. Else 0. */
let cursors: Int32Array = new Int32Array(0);
/** The ids of the channels that have any. */
let dealt: Int32Array = new Int32Array(0);
/** Where the run of each of those starts. */
let starts: Int32Array = new Int32Array(0);

/** Counts a column's changes by channel. Returns how many channels have any. */
function count({ dirty, dirtyCount }: Column, ids: Int32Array): number {
  const counts = cursors, found = dealt;
  let channels = 0;
  // Neighbours in the list often share a channel, so each row of them is taken in a tight loop.
  for (let i = 0; i < dirtyCount;) {
    const from = i, id = dirty[i] < ids.length ? ids[dirty[i]] : 0;
    for (i++; i < dirtyCount && dirty[i] < ids.length && ids[dirty[i]] === id;) i++;
    if (counts[id] === 0) found[channels++] = id;
    counts[id] += i - from;
  }
  return channels;
}

export class Picks {
  /** The indices that each `Run` points into. */
  indices: Int32Array = new Int32Array(0);
  #length = 0;

  /**
   * Gives each watched channel a run of a column's changes, but for those of its newcomers. By slot,
   * `ids` has the channel and `places` the index, negative for a newcomer. `touch` hears of each.
   */
  deal(
    column: Column,
    ids: Int32Array,
    places: Int32Array,
    channels: readonly (Channel | undefined)[],
    touch: (channel: Channel) => void,
  ): void {
    cursors = grown(cursors, channels.length);
    dealt = grown(dealt, channels.length);
    const found = count(column, ids), start = this.#length;
    for (let i = 0; i < found; i++) {
      const id = dealt[i], size = cursors[id], watched = channels[id]?.watched;
      cursors[id] = watched ? this.#length : -1;
      if (watched) this.#length += size;
    }
    this.indices = grown(this.indices, this.#length);
    const runs = starts = grown(starts, found);
    for (let i = 0; i < found; i++) runs[i] = cursors[dealt[i]];
    if (this.#length > start) this.#fill(column, ids, places);
    for (let i = 0; i < found; i++) {
      const id = dealt[i], from = runs[i], to = cursors[id];
      cursors[id] = 0;
      if (to === from) continue;
      const channel = channels[id]!, run: Run = { column, from, to, next: undefined };
      if (channel.lastRun === undefined) channel.firstRun = run;
      else channel.lastRun.next = run;
      channel.lastRun = run;
      touch(channel);
    }
  }

  #fill({ dirty, dirtyCount }: Column, ids: Int32Array, places: Int32Array): void {
    const { indices } = this, next = cursors;
    for (let i = 0; i < dirtyCount;) {
      const id = dirty[i] < ids.length ? ids[dirty[i]] : 0;
      let at = next[id];
      if (at < 0) {
        i++;
        continue;
      }
      for (; i < dirtyCount; i++) {
        const slot = dirty[i];
        if (slot >= ids.length || ids[slot] !== id) break;
        if (places[slot] >= 0) indices[at++] = places[slot];
      }
      next[id] = at;
    }
  }

  /** Forgets the tick. */
  commit(): void {
    this.#length = 0;
  }
}
