import type { AddressInfo, Socket } from "node:net";
import type { Link } from "../base/link.ts";
import {
  BACKLOG,
  certificateFailure,
  Handshakes,
  type Listener,
  listenFailure,
  type PortOptions,
} from "./listener.ts";
import { NodeLink } from "./node_link.ts";

/** Where and how to listen for TCP. */
export interface ListenOptions extends PortOptions {
  /** A certificate chain and its key, as PEM text. With them, every link is encrypted. */
  readonly tls?: { readonly cert: string; readonly key: string };
  /** What a peer that speaks no TLS at a TLS port is told, in the clear. */
  readonly plainReply: Uint8Array;
}

// The first byte of a TLS handshake record.
const TLS_HANDSHAKE = 0x16;

/** `listen` on `node:net` and `node:tls`. `accept` must not throw. */
export async function listenNode(
  options: ListenOptions,
  accept: (link: Link) => void,
  report: (error: unknown) => void,
): Promise<Listener> {
  const net = await import("node:net");
  const handshakes = new Handshakes(options);
  const open = (socket: Socket) => accept(new NodeLink(socket));
  const greet = options.tls ? await tlsGreeter(options, handshakes, open) : open;
  const server = net.createServer({ noDelay: true }, greet);
  try {
    await new Promise<void>((resolve, reject) => {
      server.once("error", reject);
      server.listen({ host: options.hostname, port: options.port, backlog: BACKLOG }, resolve);
    });
  } catch (error) {
    throw listenFailure(options, error);
  }
  server.on("error", report);
  const { address, port } = server.address() as AddressInfo;
  return {
    hostname: address,
    port,
    close() {
      // The port is free at once; the callback of `close` would also wait for accepted links.
      if (server.listening) server.close();
      handshakes.endAll();
      return Promise.resolve();
    },
  };
}

/** A function that takes a new socket through the TLS handshake, and then to `open`. */
async function tlsGreeter(
  options: ListenOptions,
  handshakes: Handshakes,
  open: (socket: Socket) => void,
): Promise<(socket: Socket) => void> {
  const tls = await import("node:tls");
  const { X509Certificate, createPrivateKey } = await import("node:crypto");
  const { cert, key } = options.tls!;
  let secureContext: ReturnType<typeof tls.createSecureContext>;
  try {
    // Deno would notice a bad pair only at each handshake.
    if (!new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) {
      throw new Error("the key belongs to another certificate");
    }
    secureContext = tls.createSecureContext({ cert, key });
  } catch (error) {
    throw certificateFailure(error);
  }

  return (raw) => {
    let secure: Socket | undefined;
    const drop = () => {
      done();
      secure?.destroy();
      raw.destroy();
    };
    const done = handshakes.begin(drop);
    raw.on("error", drop).on("close", done);
    raw.once("data", (first: Uint8Array) => {
      // The socket keeps flowing, since unread input would reset it and lose the reply.
      if (first[0] !== TLS_HANDSHAKE) return void raw.end(options.plainReply);
      raw.pause().unshift(first);
      const socket = secure = new tls.TLSSocket(raw, { isServer: true, secureContext });
      socket.on("error", drop).on("end", drop);
      socket.once("secure", () => {
        done();
        socket.off("error", drop).off("end", drop);
        open(socket);
      });
    });
  };
}
