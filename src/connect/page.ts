// How a page reaches a server: over WebSocket, and by a path of its own origin.
import { PropwireError } from "../base/errors.ts";
import type { Dial } from "../base/link.ts";
import type { Address } from "../transport/address.ts";
import { dialWebSocket } from "../transport/websocket/websocket.ts";
import { probing } from "./http.ts";

export function absolute(url: string | URL): string | URL {
  const { location, document } = globalThis as {
    location?: Location;
    document?: { baseURI: string };
  };
  if (!location?.origin || typeof url !== "string") return url;
  if (url.startsWith("/")) return location.origin + url;
  // Only the leading dots are resolved: the rest is a room's name, which may have dots of its own.
  const [dots] = /^(\.\.?(\/|$))+/.exec(url) ?? [];
  return dots
    ? new URL(dots, document?.baseURI ?? location.href).href + url.slice(dots.length)
    : url;
}

export function dialFromPage(address: Address): Dial {
  if (address.scheme.startsWith("ws")) {
    const dial = dialWebSocket(address);
    return globalThis.location ? probing(address.href, dial) : dial;
  }
  throw new PropwireError(
    "unsupported",
    `Cannot connect to ${address.href} from a browser: use ws:// or wss://, and serve with web()`,
  );
}
