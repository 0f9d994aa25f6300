// The stats of a server's rooms together, so that its counts do not fall when one closes.
import { addTraffic, KeyTally, Traffic } from "../../base/stats.ts";
import type { RoomStats } from "../../room/types.ts";

function sum(all: readonly RoomStats[], other = new Traffic()): RoomStats {
  const traffic = new Traffic();
  addTraffic(traffic, other);
  const tally = new KeyTally();
  let queuedBytes = 0, ticks = 0, tickTime = 0, overruns = 0;
  for (const stats of all) {
    addTraffic(traffic, stats);
    for (const [key, bytes] of Object.entries(stats.bytesByKey)) tally.add(key, bytes);
    queuedBytes += stats.queuedBytes;
    ticks += stats.ticks;
    overruns += stats.overruns;
    tickTime = Math.max(tickTime, stats.tickTime);
  }
  return { ...traffic, queuedBytes, ticks, tickTime, overruns, bytesByKey: tally.toRecord() };
}

export class Totals {
  #closed: RoomStats = sum([]);

  retire(core: { readonly stats: RoomStats }): void {
    this.#closed = sum([this.#closed, { ...core.stats, queuedBytes: 0, tickTime: 0 }]);
  }

  /** `other` is traffic that belongs to no room of this server. */
  plus(open: readonly { readonly stats: RoomStats }[], other: Traffic): RoomStats {
    return sum([this.#closed, ...open.map((core) => core.stats)], other);
  }
}
