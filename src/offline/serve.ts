// `serve` for a page or a worker: the same server, without ports.
import { PropwireError } from "../base/errors.ts";
import { type Platform, systemPlatform } from "../base/platform.ts";
import type { SharedStore } from "../journal/store.ts";
import type { Room } from "../room/room.ts";
import type { Schema } from "../schema/schema.ts";
import { ServerCore } from "../server/core.ts";
import { startServer } from "../server/start.ts";
import type {
  LobbyOptions,
  LobbyRoomFactory,
  RoomFactory,
  ServeArguments,
  ServeOptions,
  Server,
} from "../server/types.ts";

/** The options of a server, less those that need a port. */
export type OfflineOptions<Auth = unknown> =
  & Omit<
    ServeOptions<Auth>,
    "port" | "hostname" | "listen" | "tls" | "web" | "quic" | "webTransport"
  >
  & { listen?: false };

const OF_PORTS = ["port", "hostname", "listen", "tls", "web", "quic", "webTransport"] as const;

// A page on plain http://, as when a phone tries a development server, has no `crypto.subtle`. The
// secrets that a server would hash come from that same page, so they stand for themselves there.
const pagePlatform: Platform = {
  ...systemPlatform,
  digest: (bytes) => crypto.subtle ? systemPlatform.digest(bytes) : Promise.resolve(bytes.slice()),
};

/** With a `lobby`, the room function is also told why the room is wanted. */
export function serve<S extends Schema = Schema, Auth = unknown>(
  room: LobbyRoomFactory<S, Auth>,
  ...options: Required<
    ServeArguments<Auth, OfflineOptions<Auth> & { lobby: true | LobbyOptions<Auth> }>
  >
): Promise<Server<S>>;
/** As above, for a function whose rooms have different schemas. */
export function serve<Auth = unknown>(
  room: LobbyRoomFactory<Schema, Auth>,
  ...options: Required<
    ServeArguments<Auth, OfflineOptions<Auth> & { lobby: true | LobbyOptions<Auth> }>
  >
): Promise<Server>;
/**
 * Serves one room, or rooms made by name, to the clients of the result's `connect`. An option that
 * needs a port is refused as `unsupported`.
 */
export function serve<S extends Schema = Schema, Auth = unknown>(
  room: Room<S, Auth> | RoomFactory<S, Auth>,
  ...options: ServeArguments<Auth, OfflineOptions<Auth>>
): Promise<Server<S>>;
/** As above, for a function whose rooms have different schemas. */
export function serve<Auth = unknown>(
  room: Room<Schema, Auth> | RoomFactory<Schema, Auth>,
  ...options: ServeArguments<Auth, OfflineOptions<Auth>>
): Promise<Server>;
export async function serve<S extends Schema>(
  room: Room<S> | LobbyRoomFactory<S>,
  options: ServeOptions = {},
): Promise<Server<S>> {
  const ofPort = OF_PORTS.find((name) => options?.[name] !== undefined && options[name] !== false);
  if (ofPort) {
    throw new PropwireError(
      "unsupported",
      `Cannot serve with ${ofPort} from /offline, which opens no port: leave it out, and join with server.connect()`,
    );
  }
  if ((options?.store as SharedStore | undefined)?.route !== undefined) {
    throw new PropwireError(
      "unsupported",
      "Cannot serve with a cluster's store from /offline, which reaches no other server",
    );
  }
  return await startServer(new ServerCore(room, options, pagePlatform));
}
