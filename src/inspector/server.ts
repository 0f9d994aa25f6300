// The server that pages connect to. It has rooms of its own, so a page is a member of no other.
import { PropwireError } from "../base/errors.ts";
import { HIGHEST_LIMITS } from "../base/limits.ts";
import type { RoomCore } from "../room/core.ts";
import type { Room } from "../room/room.ts";
import type { Sibling, SiteHost } from "../server/site.ts";
import type { ServeOptions } from "../server/types.ts";
import { LOBBY } from "./contract.ts";
import { Lobby } from "./lobby.ts";
import { reflectionOf } from "./reflection.ts";

type Inspected = Pick<SiteHost, "options" | "settings" | "openRooms" | "queues" | "sibling">;

/** How long a page may be away and still resume, in ms. Until then its room is still looked at. */
const PAGE_TIMEOUT = 15_000;

function refuseAll(): never {
  throw new PropwireError(
    "unauthorized",
    "This server has no admin password, so its inspector is closed. Start it with one",
  );
}

function optionsFor(
  { options: { adminPassword }, settings }: Inspected,
  open: boolean,
): ServeOptions {
  const { limits: { handshakes, handshakeTimeout }, logger } = settings;
  // Whatever the rooms looked at may hold has to fit.
  const { idLength, keyLength, nesting, objects, roomBytes, keys } = HIGHEST_LIMITS;
  return {
    // As a plain password, so that it gives no say over the inspector's own server.
    password: open ? undefined : adminPassword,
    authenticate: open || adminPassword !== undefined ? undefined : refuseAll,
    timeout: PAGE_TIMEOUT,
    limits: {
      handshakes,
      handshakeTimeout,
      idLength,
      keyLength,
      nesting,
      objects,
      roomBytes,
      keys,
    },
    logger: {
      // Its joins and leaves would read like those of the server's own members.
      info: (line) => void (line.startsWith("refused") && logger.info?.(`inspector: ${line}`)),
      warn: (line) => logger.warn?.(`inspector: ${line}`),
      error: (line, error) => logger.error(line, error),
    },
  };
}

function roomsFor(server: Inspected): (path: string) => unknown {
  const lobby = new Lobby(server);
  const reflections = new WeakMap<RoomCore, Room>();
  return (path) => {
    // A client names its room by the whole path of its URL, which a proxy may have lengthened.
    const name = path.slice(path.lastIndexOf("/") + 1);
    if (name === LOBBY) return lobby.room;
    const [serial, viewer] = name.split("-").map(Number), core = lobby.find(serial);
    if (viewer !== undefined) {
      return core?.status.members.has(viewer) ? reflectionOf(core, viewer) : undefined;
    }
    if (core !== undefined && !reflections.has(core)) reflections.set(core, reflectionOf(core));
    return core && reflections.get(core);
  };
}

/** Makes the inspector of a server. Unless it is `open`, a page has to prove the admin password. */
export function openInspector(server: Inspected, { open }: { open: boolean }): Sibling {
  // Made for the first page, so that an inspector that nobody opens costs nothing.
  let pages: Sibling | undefined;
  let closed = false;
  return {
    accept(link) {
      if (closed) link.abort();
      else (pages ??= server.sibling(roomsFor(server), optionsFor(server, open))).accept(link);
    },
    async close() {
      closed = true;
      await pages?.close();
    },
  };
}
