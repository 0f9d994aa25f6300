import { messageOf } from "../base/errors.ts";
import type { Link } from "../base/link.ts";
import { DenoLink } from "./deno_link.ts";
import { codeOf } from "./failures.ts";
import { BACKLOG, type Listener, listenFailure } from "./listener.ts";
import { listenNode, type ListenOptions } from "./node_listen.ts";
import { nextTurn } from "./turn.ts";

export type { Listener, ListenOptions };

// Waits between failed accepts, in ms.
const FIRST_PAUSE = 5;
const LONGEST_PAUSE = 500;

// An accept that finds a peer waiting resolves by microtask, ahead of timers and other sockets.
const ACCEPTS_PER_TURN = 64;

/**
 * Opens a TCP port, with TLS if `options.tls` is given. `accept` gets each new link, and `report`
 * each failure that the listener survives. Rejects with `listen-failed`.
 */
export async function listen(
  options: ListenOptions,
  accept: (link: Link) => void,
  report: (error: unknown) => void,
): Promise<Listener> {
  const guarded = (link: Link) => {
    try {
      accept(link);
    } catch (error) {
      link.abort();
      report(error);
    }
  };
  // Deno's own TLS sockets cannot switch off Nagle's algorithm, nor drop a stalled peer.
  if (options.tls || typeof Deno === "undefined") return await listenNode(options, guarded, report);
  try {
    const { hostname, port } = options;
    return acceptFrom(Deno.listen({ hostname, port, tcpBacklog: BACKLOG }), guarded, report);
  } catch (error) {
    throw listenFailure(options, error);
  }
}

function acceptFrom(
  listener: Deno.TcpListener,
  accept: (link: Link) => void,
  report: (error: unknown) => void,
): Listener {
  let closed = false;
  let wake = () => {};

  async function run(): Promise<void> {
    for (let pause = 0, count = 1; !closed; count++) {
      try {
        const conn = await listener.accept();
        if (closed) return conn.close();
        pause = 0;
        accept(new DenoLink(conn));
        if (count % ACCEPTS_PER_TURN === 0) await new Promise<void>(nextTurn);
      } catch (error) {
        if (closed) return;
        // These concern one peer, which gave up while it waited.
        if (/^(ECONNABORTED|ECONNRESET|ENOTCONN)$/.test(codeOf(error))) continue;
        if (pause === 0) report(acceptFailure(error));
        pause = Math.min(pause * 2 || FIRST_PAUSE, LONGEST_PAUSE);
        await new Promise<void>((resolve) => {
          const timer = setTimeout(resolve, pause);
          wake = () => resolve(clearTimeout(timer));
          if (closed) wake();
        });
      }
    }
  }

  const running = run();
  return {
    hostname: listener.addr.hostname,
    port: listener.addr.port,
    close() {
      if (!closed) listener.close();
      closed = true;
      wake();
      return running;
    },
  };
}

function acceptFailure(error: unknown): Error {
  const advice = /^E[MN]FILE$/.test(codeOf(error)) ? ". Raise the limit with `ulimit -n`" : "";
  return new Error(`Cannot accept links for now: ${messageOf(error)}${advice}`, { cause: error });
}
