// `serve`: starts a server's core, and opens its ports.
import { PropwireError } from "../base/errors.ts";
import type { Link } from "../base/link.ts";
import { systemPlatform } from "../base/platform.ts";
import { show } from "../base/text.ts";
import { concat } from "../base/writer.ts";
import { openClient } from "../connect/open.ts";
import type { Room } from "../room/room.ts";
import { forCaller } from "../room/time/pending_handlers.ts";
import type { Schema } from "../schema/schema.ts";
import { DEFAULT_PORT, formatUrl } from "../transport/address.ts";
import { type Access, socketAccess } from "../transport/direct/access.ts";
import { listen } from "../transport/listen.ts";
import { linkPair } from "../transport/memory.ts";
import { listenQuic } from "../transport/quic/quic.ts";
import { closeFrame } from "../wire/messages/downstream.ts";
import { PREAMBLE } from "../wire/handshake/handshake.ts";
import { ServerCore } from "./core.ts";
import type {
  HttpServer,
  LobbyOptions,
  LobbyRoomFactory,
  RoomFactory,
  ServeArguments,
  ServeOptions,
  Server,
} from "./types.ts";

type Address = { hostname: string; port: number };

const cores = new WeakMap<object, ServerCore>();

/** What is behind a server. */
export function serverCoreOf(server: object): ServerCore {
  return cores.get(server)!;
}

/** With a `lobby`, the room function is also told why the room is wanted. */
export function serve<S extends Schema = Schema, Auth = unknown>(
  room: LobbyRoomFactory<S, Auth>,
  ...options: Required<
    ServeArguments<Auth, ServeOptions<Auth> & { lobby: true | LobbyOptions<Auth> }>
  >
): Promise<Server<S>>;
/** As above, for a function whose rooms have different schemas. */
export function serve<Auth = unknown>(
  room: LobbyRoomFactory<Schema, Auth>,
  ...options: Required<
    ServeArguments<Auth, ServeOptions<Auth> & { lobby: true | LobbyOptions<Auth> }>
  >
): Promise<Server>;
/**
 * Serves one room, or rooms made by name from the path of each client's URL. Resolves once it
 * listens.
 *
 * ```ts no-run
 * import { Room, serve } from "@propwire/propwire";
 *
 * const server = await serve(new Room({ writes: "anyone" }));
 * console.log(server.url);
 * await server.finished;
 * ```
 */
export function serve<S extends Schema = Schema, Auth = unknown>(
  room: Room<S, Auth> | RoomFactory<S, Auth>,
  ...options: ServeArguments<Auth, ServeOptions<Auth>>
): Promise<Server<S>>;
/** As above, for a function whose rooms have different schemas. */
export function serve<Auth = unknown>(
  room: Room<Schema, Auth> | RoomFactory<Schema, Auth>,
  ...options: ServeArguments<Auth, ServeOptions<Auth>>
): Promise<Server>;
export async function serve<S extends Schema>(
  room: Room<S> | LobbyRoomFactory<S>,
  options: ServeOptions = {},
): Promise<Server<S>> {
  const core = new ServerCore(room, options, systemPlatform);
  let own: Address | undefined;
  let access: Access = { way: "as input comes (readAtTick is false)" };
  try {
    await core.start();
    if (core.settings.readAtTick) access = await socketAccess();
    core.settings.logger.info?.(`reading sockets ${access.way}`);
    if (options.listen !== false) own = await openPorts(core, access);
  } catch (error) {
    await core.close();
    throw error;
  }
  const ownUrl = own && urlOf(options.tls ? "tls" : "tcp", own);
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
      core.site.attach(httpServer, access.descriptorOf);
      attached ??= httpServer;
    },
    rooms: () => core.rooms(),
    backup: (store, options) => core.upkeep.backup(store, options),
    deleteRoom: (name) => forCaller(core.upkeep.deleteRoom(name)),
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

async function openPorts(
  core: ServerCore,
  access: Access,
  tries = 10,
): Promise<Address> {
  const { hostname = "127.0.0.1", port = DEFAULT_PORT, tls, quic, webTransport } = core.options;
  const { limits: { handshakes, handshakeTimeout }, logger } = core.settings;
  const report = (error: unknown) => logger.error("propwire: cannot accept a link:", error);
  const plainReply = concat([
    PREAMBLE,
    closeFrame("insecure", "This server uses TLS: connect with tls:// in place of tcp://"),
  ]);
  const where = { hostname, port, handshakes, handshakeTimeout };
  const listener = await listen(
    { ...where, tls, plainReply, descriptorOf: access.descriptorOf },
    (link) => core.accept(link, true),
    report,
  );
  core.listeners.push(listener);
  if (quic) {
    const { cert, key } = quic === true ? tls! : quic;
    const options = { ...where, port: listener.port, cert, key, webTransport };
    try {
      core.listeners.push(await listenQuic(options, (link) => core.accept(link), report));
    } catch (error) {
      // The system picks a port that is free for TCP, and may have given it out for UDP.
      const taken = (error as { cause?: Error }).cause?.name === "AddrInUse";
      if (port !== 0 || !taken || tries === 1) throw error;
      await core.listeners.pop()!.close();
      return await openPorts(core, access, tries - 1);
    }
  }
  return { hostname, port: listener.port };
}
