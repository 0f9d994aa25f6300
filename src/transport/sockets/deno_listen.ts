// Listens for TCP on Deno.
import { messageOf } from "../../base/errors.ts";
import { DenoLink } from "./deno_link.ts";
import { codeOf } from "../failures.ts";
import { BACKLOG, type Listener, type Port } from "../listener.ts";
import type { SocketLink } from "./socket_link.ts";
import { nextTurn } from "../turn.ts";

// Waits between failed accepts, in ms.
const FIRST_PAUSE = 5;
const LONGEST_PAUSE = 500;

// An accept that finds a peer waiting resolves by microtask, ahead of timers and other sockets.
const ACCEPTS_PER_TURN = 64;

/** Opens a TCP port with `Deno.listen`. `accept` must not throw. */
export function listenDeno(
  { hostname, port, descriptorOf }: Port,
  accept: (link: SocketLink) => void,
  report: (error: unknown) => void,
): Listener {
  const listener = Deno.listen({ hostname, port, tcpBacklog: BACKLOG });
  prepareSignals();
  let closed = false;
  let wake = () => {};

  async function run(): Promise<void> {
    for (let pause = 0, count = 1; !closed; count++) {
      try {
        const conn = await listener.accept();
        if (closed) return conn.close();
        pause = 0;
        accept(new DenoLink(conn, descriptorOf?.(conn)));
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

// Deno sets up its signal handling half a second after it starts, and panics if no descriptor is free
// by then, as when a crowd redials a restarted server. Listening for a harmless signal does it now.
function prepareSignals(): void {
  const ignore = () => {};
  try {
    Deno.addSignalListener("SIGWINCH", ignore);
    Deno.removeSignalListener("SIGWINCH", ignore);
  } catch {
    // Not every system has this signal.
  }
}

function acceptFailure(error: unknown): Error {
  const advice = /^E[MN]FILE$/.test(codeOf(error)) ? ". Raise the limit with `ulimit -n`" : "";
  return new Error(`Cannot accept links for now: ${messageOf(error)}${advice}`, { cause: error });
}
