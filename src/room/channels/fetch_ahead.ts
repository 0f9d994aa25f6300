// Brings channels into the processor's cache before they are encoded. Hot path.
//
// A small channel takes less time to encode than to fetch from memory. In a loop as short as this
// one, the processor waits for many of them at once.
import type { Channel } from "./channel.ts";

export const AHEAD = 32;

/** Takes what was read, so that the engine cannot leave the reading out. */
const sink = new Int32Array(1);

/** Reads from the `AHEAD` channels that start at `from`. */
export function fetchAhead(channels: readonly Channel[], from: number): void {
  let read = 0;
  for (let i = from; i < from + AHEAD && i < channels.length; i++) {
    const { firstFeed, slots, span } = channels[i];
    if (firstFeed !== undefined && span > 0) read ^= firstFeed.receivers ^ slots[0];
  }
  sink[0] = read;
}
