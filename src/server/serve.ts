// `serve`: starts a server, and opens its ports.
import { systemPlatform } from "../base/platform.ts";
import { concat } from "../base/writer.ts";
import type { Room } from "../room/room.ts";
import type { Schema } from "../schema/schema.ts";
import { DEFAULT_PORT } from "../transport/address.ts";
import { dialerFor } from "../transport/dial.ts";
import { type Access, socketAccess } from "../transport/direct/access.ts";
import { listen } from "../transport/listen.ts";
import { listenQuic } from "../transport/quic/quic.ts";
import { closeFrame } from "../wire/messages/downstream.ts";
import { PREAMBLE } from "../wire/handshake/handshake.ts";
import { ServerCore } from "./core.ts";
import { type Address, startServer } from "./start.ts";
import type {
  LobbyOptions,
  LobbyRoomFactory,
  RoomFactory,
  ServeArguments,
  ServeOptions,
  Server,
} from "./types.ts";

export { serverCoreOf } from "./start.ts";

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
  const core = new ServerCore(room, options, systemPlatform, { dialerFor });
  return await startServer(core, async () => {
    const access: Access = core.settings.readAtTick
      ? await socketAccess()
      : { way: "as input comes (readAtTick is false)" };
    core.settings.logger.info?.(`reading sockets ${access.way}`);
    const address = options.listen === false ? undefined : await openPorts(core, access);
    return { address, descriptorOf: access.descriptorOf };
  });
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
