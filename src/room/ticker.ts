import type { Platform } from "../base/platform.ts";

/**
 * Calls `tick` on a fixed grid of times, so that it does not drift. Ticks whose time has passed are
 * skipped, not made up, so that an overrun cannot spiral. Returns a function that stops it.
 *
 * `tick` gets the time that it was due, and how many intervals have passed since the last call.
 */
export function startTicker(
  platform: Platform,
  interval: number,
  tick: (due: number, intervals: number) => void,
): () => void {
  const start = platform.now();
  let count = 0;
  let stopped = false;
  let cancel = platform.after(interval, fire);

  function fire(): void {
    const last = count;
    count = Math.max(count + 1, Math.floor((platform.now() - start) / interval));
    try {
      tick(start + count * interval, count - last);
    } finally {
      const now = platform.now();
      const next = Math.max(count + 1, Math.ceil((now - start) / interval));
      if (!stopped) cancel = platform.after(start + next * interval - now, fire);
    }
  }

  return () => {
    stopped = true;
    cancel();
  };
}
