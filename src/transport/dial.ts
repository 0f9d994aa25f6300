import type { Dial, Link } from "../base/link.ts";
import { abortable } from "./abortable.ts";
import type { Address } from "./address.ts";
import { DenoLink } from "./deno_link.ts";
import { dialFailure } from "./failures.ts";
import { NodeLink } from "./node_link.ts";
import { dialQuic } from "./quic.ts";
import { dialWebSocket } from "./websocket.ts";

/** How to dial. */
export interface DialOptions {
  /** `ca`: the certificates of the authorities to trust, as PEM text. */
  readonly tls?: { readonly ca?: string | readonly string[] };
}

/**
 * The way to reach `address`. It rejects with a `PropwireError` when dialing again cannot help, and
 * with any other error when it may.
 */
export function dialerFor(address: Address, options: DialOptions = {}): Dial {
  const ca = options.tls?.ca === undefined ? undefined : [options.tls.ca].flat();
  const dial = choose(address, ca);
  return async (signal) => {
    try {
      signal.throwIfAborted();
      return await dial(signal);
    } catch (error) {
      throw signal.aborted ? signal.reason : dialFailure(address, error);
    }
  };
}

function choose(address: Address, ca: string[] | undefined): Dial {
  const onDeno = typeof Deno !== "undefined";
  switch (address.scheme) {
    case "tcp":
      return onDeno ? dialDeno(address) : dialNode(address);
    case "tls":
      return dialNode(address, ca);
    case "quic":
      return dialQuic(address, ca);
    case "ws":
      return dialWebSocket(address);
    case "wss":
      return onDeno && ca ? dialTrustingWebSocket(address, ca) : dialWebSocket(address);
  }
}

function dialDeno({ hostname, port }: Address): Dial {
  return async (signal) => {
    const link = new DenoLink(await Deno.connect({ hostname, port, signal }));
    if (signal.aborted) link.abort();
    signal.throwIfAborted();
    return link;
  };
}

/** Dials `tcp://` with `node:net`, and `tls://` with `node:tls`. */
export function dialNode({ scheme, hostname: host, port }: Address, ca?: string[]): Dial {
  return async (signal) => {
    const net = await import("node:net");
    const tls = scheme === "tls" ? await import("node:tls") : undefined;
    return abortable<Link>(signal, ({ resolve, reject }) => {
      // An IP address is not allowed as a server name.
      const servername = net.isIP(host) ? undefined : host;
      const socket = tls
        ? tls.connect({ host, port, servername, ca, rejectUnauthorized: true })
        : net.connect({ host, port });
      socket.once(tls ? "secureConnect" : "connect", () => resolve(new NodeLink(socket)));
      socket.on("error", reject);
      socket.on("close", () => reject(new Error("The server closed the link at once")));
      return () => socket.destroy();
    });
  };
}

function dialTrustingWebSocket(address: Address, caCerts: string[]): Dial {
  return async (signal) => {
    const client = Deno.createHttpClient({ caCerts });
    try {
      return await dialWebSocket(address, (url) => new WebSocket(url, { client }))(signal);
    } finally {
      client.close();
    }
  };
}
