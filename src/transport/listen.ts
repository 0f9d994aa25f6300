// Opens a TCP or TLS port on whichever runtime this is.
import type { Link } from "../base/link.ts";
import { listenDeno } from "./sockets/deno_listen.ts";
import { listenFailure } from "./listen_failures.ts";
import { guarded, Handshakes, type Listener, type PortOptions } from "./listener.ts";
import { listenNode } from "./sockets/node_listen.ts";
import { type Certificate, tlsGreeter } from "./sockets/tls_server.ts";

export type { Listener };

/** Opens a bare TCP port. */
export const listenTcp = typeof Deno === "undefined" ? listenNode : listenDeno;

/** Where and how to listen for TCP. */
export interface ListenOptions extends PortOptions {
  /** With a certificate, every link is encrypted. */
  readonly tls?: Certificate;
  /** What a peer that speaks no TLS at a TLS port is told, in the clear. */
  readonly plainReply: Uint8Array;
}

/**
 * Opens a TCP port, with TLS if `options.tls` is given. `accept` gets each new link, and `report`
 * each failure that the listener survives. Rejects with `listen-failed`.
 */
export async function listen(
  options: ListenOptions,
  accept: (link: Link) => void,
  report: (error: unknown) => void,
): Promise<Listener> {
  const { tls, plainReply } = options;
  const handshakes = new Handshakes(options);
  const open = guarded(accept, report);
  const greet = tls ? await tlsGreeter(tls, plainReply, handshakes, open) : open;
  let listener: Listener;
  try {
    listener = await listenTcp(options, greet, report);
  } catch (error) {
    throw listenFailure(options, error);
  }
  return {
    ...listener,
    close() {
      handshakes.endAll();
      return listener.close();
    },
  };
}
