// Starts a server's core, and gives it its public face. It imports no sockets, so pages can run it.
import { PropwireError } from "../base/errors.ts";
import type { Link } from "../base/link.ts";
import { show } from "../base/text.ts";
import { openClient } from "../connect/open.ts";
import { forCaller } from "../room/time/pending_handlers.ts";
import type { Schema } from "../schema/schema.ts";
import { formatUrl } from "../transport/address.ts";
import type { DescriptorOf } from "../transport/direct/descriptor.ts";
import { linkPair } from "../transport/memory.ts";
import type { ServerCore } from "./core.ts";
import type { HttpServer, Server } from "./types.ts";

export type Address = { hostname: string; port: number };

/** Where a server listens, if it does, and how it reads sockets. */
interface Ports {
  readonly address: Address | undefined;
  readonly descriptorOf: DescriptorOf | undefined;
}

const cores = new WeakMap<object, ServerCore>();

/** What is behind a server. */
export function serverCoreOf(server: object): ServerCore {
  return cores.get(server)!;
}

/** Without `openPorts`, clients come only through the server's own `connect`. */
export async function startServer<S extends Schema>(
  core: ServerCore,
  openPorts?: () => Promise<Ports>,
): Promise<Server<S>> {
  let ports: Ports | undefined;
  try {
    await core.start();
    ports = await openPorts?.();
  } catch (error) {
    await core.close();
    throw error;
  }
  const own = ports?.address;
  const ownUrl = own && urlOf(core.options.tls ? "tls" : "tcp", own);
  let attached: HttpServer | undefined;
  const borrowed = (): Address | undefined => {
    const address = attached?.address();
    if (!address || typeof address === "string") return undefined;
    return { hostname: address.address, port: address.port };
  };
  const server: Server<S> = {
    get url() {
      const address = borrowed();
      if (ownUrl || !address) return ownUrl ?? "";
      return urlOf("setSecureContext" in attached! ? "wss" : "ws", address) + core.site!.base;
    },
    get port() {
      return (own ?? borrowed())?.port ?? 0;
    },
    finished: core.finished,
    remote: core.post.face(),
    get stats() {
      return core.stats;
    },
    async connect({ room = "", ...options } = {}) {
      if (typeof room !== "string") {
        throw new TypeError(`connect expected room to be a name, received ${show(room)}`);
      }
      const route = { url: ownUrl ?? "this process", room, dial: () => dialInProcess(core) };
      return await openClient([route], { ...options, reconnect: options.reconnect ?? false });
    },
    attach(httpServer) {
      if (core.closing) throw new PropwireError("closed", "Cannot attach: the server has closed");
      if (core.site === undefined) {
        throw new TypeError("Cannot attach a server without a web side: pass web: web() to serve");
      }
      core.site.attach(httpServer, ports?.descriptorOf);
      attached ??= httpServer;
    },
    rooms: () => core.rooms(),
    backup: (store, options) => core.upkeep.backup(store, options),
    deleteRoom: (name) => forCaller(core.upkeep.deleteRoom(name)),
    drain: () => core.drain(),
    close: () => core.close(),
    [Symbol.asyncDispose]: () => core.close(),
  };
  cores.set(server, core);
  return server;
}

function urlOf(scheme: string, { hostname, port }: Address): string {
  // Nobody can dial "every interface".
  return formatUrl(scheme, { "0.0.0.0": "127.0.0.1", "::": "::1" }[hostname] ?? hostname, port);
}

function dialInProcess(core: ServerCore): Promise<Link> {
  if (core.closing) {
    return Promise.reject(new PropwireError("unreachable", "The server has closed"));
  }
  const [near, far] = linkPair();
  core.accept(far);
  return Promise.resolve(near);
}
