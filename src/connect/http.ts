// What a page asks of its server over HTTP, at the room's own URL, where a WebSocket would not do.
import type { Dial } from "../base/link.ts";
import type { Route } from "../client/link/login.ts";

/** What is known of one host. All of a page's clients share it, as they do the browser's delay. */
interface Host {
  /** The last WebSocket's error, unless it opened. */
  error?: unknown;
  /** Until then, only a probe's answer leads to another try. */
  until: number;
  pause: number;
  /** Whether it answered a probe while it was up. An old server or a page's policy may bar that. */
  answers?: boolean;
}

const FIRST_PAUSE = 1000, LONGEST_PAUSE = 60_000;
const hosts = new Map<string, Host>();

const asking = (url: string, what: string) =>
  `http${url.slice(2)}${url.includes("?") ? "&" : "?"}propwire=${what}`;

/**
 * A browser delays a WebSocket for longer after each that failed, Firefox by up to a minute. So
 * after a failure this probes with `fetch`, and dials without an answer ever more seldom, down to
 * once a minute.
 */
export function probing(url: string, dial: Dial): Dial {
  const key = new URL(url).host, host = hosts.get(key) ?? { until: 0, pause: FIRST_PAUSE };
  hosts.set(key, host);
  // A proxy's error page is no answer.
  const probe = (signal?: AbortSignal) =>
    fetch(asking(url, "probe"), { signal }).then(({ status }) => status === 204, () => false);
  return async (signal) => {
    const wary = host.answers !== false && performance.now() < host.until;
    if (wary && !await probe(signal)) throw host.error;
    try {
      const link = await dial(signal);
      host.until = 0;
      host.pause = FIRST_PAUSE;
      if (!host.answers) probe().then((answers) => host.answers = answers);
      return link;
    } catch (error) {
      if (!signal.aborted) {
        host.error = error;
        host.until = performance.now() + host.pause;
        host.pause = Math.min(host.pause * 4, LONGEST_PAUSE);
      }
      throw error;
    }
  };
}

/** Firefox closes a page's WebSockets before `pagehide`, and so before its client can leave. */
export function withBeacon(route: Route): Route {
  const { navigator } = globalThis as { navigator?: { sendBeacon?(...args: string[]): boolean } };
  const beacon = (text: string) => navigator?.sendBeacon?.(asking(route.url, "leave"), text);
  return route.url.startsWith("ws") ? { ...route, beacon } : route;
}
