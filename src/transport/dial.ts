// Picks the transport for an address, and dials TCP and TLS.
import type { Socket } from "node:net";
import type { Dial, Link } from "../base/link.ts";
import { abortable } from "./abortable.ts";
import type { Address } from "./address.ts";
import { DenoLink } from "./sockets/deno_link.ts";
import { dialFailure } from "./failures.ts";
import type { Hashes } from "./quic/hashes.ts";
import { NodeLink } from "./sockets/node_link.ts";
import { dialNodeWebSocket } from "./websocket/node_websocket.ts";
import { dialQuic } from "./quic/quic.ts";
import { dialWebSocket } from "./websocket/websocket.ts";

/** How to dial. */
interface DialOptions {
  /** `ca`: the certificates of the authorities to trust, as PEM text. `hashes`: for QUIC. */
  readonly tls?: { readonly ca?: string | readonly string[]; readonly hashes?: Hashes };
}

/**
 * The way to reach `address`. It rejects with a `PropwireError` when dialing again cannot help, and
 * with any other error when it may. Throws a `TypeError` for a `ca` that is not PEM text.
 */
export function dialerFor(address: Address, options: DialOptions = {}): Dial {
  const ca = options.tls?.ca === undefined ? undefined : [options.tls.ca].flat();
  if (ca?.some((pem) => typeof pem !== "string" || !pem.includes("-----BEGIN "))) {
    throw new TypeError(
      "Cannot use tls.ca: expected the PEM text of a certificate, not a file name",
    );
  }
  const dial = choose(address, ca, options.tls?.hashes);
  return async (signal) => {
    try {
      signal.throwIfAborted();
      return await dial(signal);
    } catch (error) {
      throw signal.aborted ? signal.reason : dialFailure(address, error);
    }
  };
}

function choose(address: Address, ca: string[] | undefined, hashes: Hashes | undefined): Dial {
  const onDeno = typeof Deno !== "undefined", onBun = "Bun" in globalThis;
  const { process } = globalThis as { process?: { versions?: { node?: string } } };
  const onNode = !onDeno && !onBun && process?.versions?.node !== undefined;
  switch (address.scheme) {
    case "tcp":
      return onDeno ? dialDeno(address) : dialNode(address);
    case "tls":
      return dialNode(address, ca);
    case "quic":
      return dialQuic(address, { ca, hashes });
    case "ws":
      return onNode ? dialNodeWebSocket(address, undefined) : dialWebSocket(address);
    case "wss":
      if (onNode) return dialNodeWebSocket(address, ca);
      if (ca && onBun) return dialWebSocketWith(address, { tls: { ca } });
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
      const watch = (socket: Socket) =>
        socket.on("error", reject).on("close", () => reject(new Error("The server hung up")));
      const plain = watch(net.connect({ host, port, noDelay: true }));
      let secure: Socket | undefined;
      // TLS starts only now, as Deno never frees a TLS socket that ends before it has connected.
      plain.once("connect", () => {
        if (!tls) return resolve(new NodeLink(plain));
        // An IP address is not allowed as a server name.
        const servername = net.isIP(host) ? undefined : host;
        try {
          secure = tls.connect({ socket: plain, host, servername, ca, rejectUnauthorized: true });
          watch(secure).once("secureConnect", () => resolve(new NodeLink(secure!)));
        } catch (error) {
          reject(error);
        }
      });
      return () => {
        secure?.destroy();
        plain.destroy();
      };
    });
  };
}

/** Deno and Bun take options where the DOM's types, which a program may check with, have protocols. */
function dialWebSocketWith(address: Address, options: object): Dial {
  return dialWebSocket(address, (url) => new WebSocket(url, options as string[]));
}

function dialTrustingWebSocket(address: Address, caCerts: string[]): Dial {
  return async (signal) => {
    const client = Deno.createHttpClient({ caCerts });
    try {
      return await dialWebSocketWith(address, { client })(signal);
    } finally {
      client.close();
    }
  };
}
