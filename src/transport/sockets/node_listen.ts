// Listens for TCP on Node.
import type { AddressInfo } from "node:net";
import { BACKLOG, type Listener, type Port } from "../listener.ts";
import { NodeLink } from "./node_link.ts";
import type { SocketLink } from "./socket_link.ts";

/** Opens a TCP port with `node:net`. `accept` must not throw. */
export async function listenNode(
  options: Port,
  accept: (link: SocketLink) => void,
  report: (error: unknown) => void,
): Promise<Listener> {
  const net = await import("node:net");
  const server = net.createServer(
    { allowHalfOpen: true },
    (socket) => accept(new NodeLink(socket, undefined, options.descriptorOf?.(socket))),
  );
  await new Promise<void>((resolve, reject) => {
    server.once("error", reject);
    server.listen({ host: options.hostname, port: options.port, backlog: BACKLOG }, resolve);
  });
  server.on("error", report);
  const { address, port } = server.address() as AddressInfo;
  return {
    hostname: address,
    port,
    close() {
      // The port is free at once; the callback of `close` would also wait for accepted links.
      if (server.listening) server.close();
      return Promise.resolve();
    },
  };
}
