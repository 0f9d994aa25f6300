// `connect` for a page: WebSocket or WebTransport, and it leaves when the page does.
import type { Dial } from "../base/link.ts";
import { systemPlatform } from "../base/platform.ts";
import type { Client, ConnectOptions } from "../client/types.ts";
import { withBeacon } from "../connect/http.ts";
import { openClient, remembered, routesTo } from "../connect/open.ts";
import { absolute, dialFromPage } from "../connect/page.ts";
import type { Schema } from "../schema/schema.ts";
import type { Address } from "../transport/address.ts";
import { dialWebTransport } from "../transport/quic/web_transport.ts";

/**
 * Joins a room over WebSocket, and resolves once the mirror holds its snapshot. The URL's path names
 * the room, and a path alone, such as `"./"` or `"/lobby"`, means the page's own server.
 * `quic://` is dialled over WebTransport, and needs a server with `webTransport`.
 * The client leaves when its page is closed or reloaded, unless it can `remember` its seat.
 *
 * ```ts no-run
 * import { connect } from "@propwire/propwire/browser";
 *
 * const client = await connect("/", { name: "ada" });
 * console.log(client.id, client.model.toJSON());
 * ```
 */
export async function connect<S extends Schema = Schema>(
  url: string | URL | readonly (string | URL)[],
  options: ConnectOptions<S> = {},
): Promise<Client<S>> {
  const urls = [url].flat().map(absolute);
  let routes = routesTo(urls, options, (address) => dialerFor(address, options));
  const others = routes.filter(({ url }) => !url.startsWith("quic:"));
  if (typeof WebTransport === "undefined" && others.length > 0) routes = others;
  const ending = new AbortController(), joining = new AbortController(), { signal } = options;
  signal?.throwIfAborted();
  const abort = () => joining.abort(signal?.reason);
  signal?.addEventListener("abort", abort);
  let client: Client<S> | undefined;
  const leave = () => {
    // The browser drops the link, and the room holds the seat.
    if (remembered.has(client!)) return;
    // No timer runs after this event, so the goodbye cannot wait for a simulated delay.
    ending.abort();
    abort();
    client?.close();
  };
  const forget = () => globalThis.removeEventListener?.("pagehide", leave);
  globalThis.addEventListener?.("pagehide", leave);
  try {
    const given = { ...options, signal: joining.signal };
    client = await openClient(routes.map(withBeacon), given, systemPlatform, ending.signal);
  } catch (error) {
    forget();
    throw error;
  } finally {
    signal?.removeEventListener("abort", abort);
  }
  client.closed.then(forget);
  return client;
}

function dialerFor(address: Address, { tls }: ConnectOptions): Dial {
  return address.scheme === "quic" ? dialWebTransport(address, tls?.hashes) : dialFromPage(address);
}
