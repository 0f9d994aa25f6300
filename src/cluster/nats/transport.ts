// The NATS client's sockets, with their faults mended.
import type { Socket } from "node:net";
import { connect, type TLSSocket } from "node:tls";
import type { ConnectionOptions } from "npm:@nats-io/transport-node@3.4.0";
import { NodeTransport } from "npm:@nats-io/transport-node@3.4.0/lib/node_transport.js";

/** The client hands its options on to each transport, with what it does not know in them. */
export type Options = ConnectionOptions & { onSocketError?(error: Error): void };

const guarded = new WeakSet<Socket>();

function keepErrorListener(socket: Socket, listener: (error: Error) => void = () => {}): void {
  if (guarded.has(socket)) return;
  guarded.add(socket);
  const removeAll = socket.removeAllListeners.bind(socket);
  socket.removeAllListeners = (...event) => removeAll(...event).on("error", listener);
  socket.on("error", listener);
}

/**
 * Left to itself, the client checks the certificate at an IP address against "localhost". It also
 * has no listener on a TLS socket just after the handshake, when NATS refuses a client's certificate.
 */
class Transport extends NodeTransport {
  #host = "";

  override connect(...[server, options]: Parameters<NodeTransport["connect"]>): Promise<void> {
    this.#host = server.hostname;
    return super.connect(server, options);
  }

  override startTLS(): Promise<TLSSocket> {
    return this.#encrypt({ socket: this.socket });
  }

  override tlsFirst({ port }: { port: number }): Promise<TLSSocket> {
    return this.#encrypt({ port });
  }

  #encrypt(over: { socket: Socket } | { port: number }): Promise<TLSSocket> {
    const { tls, onSocketError }: Options = this.options;
    const { ca, cert, key } = tls ?? {};
    // A server's name, where it has one, goes ahead of its address.
    const peer = { host: this.#host, servername: this.tlsName, rejectUnauthorized: true };
    return new Promise((resolve, reject) => {
      const socket = connect({ ...over, ...peer, ca, cert, key }, () => resolve(socket));
      keepErrorListener(socket, onSocketError);
      socket.once("error", reject);
      socket.once("close", () => reject(new Error("the link ended in the TLS handshake")));
      socket.setNoDelay(true);
    });
  }
}

/**
 * The client's transport takes every listener off a socket between steps, so a reset at such a
 * moment, as often follows a refused login, would be an uncaught error and end the process.
 */
export function guardedTransport(): NodeTransport {
  let socket: Socket | undefined;
  return Object.defineProperty(new Transport(), "socket", {
    get: () => socket,
    set(next: Socket | undefined) {
      if ((socket = next)) keepErrorListener(socket);
    },
  });
}
