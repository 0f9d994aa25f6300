// `spectate` for a page: WebSocket.
import { checkedRoutesTo } from "../connect/open.ts";
import { absolute, dialFromPage } from "../connect/page.ts";
import type { Schema } from "../schema/schema.ts";
import { checkSpectateOptions, openSpectator } from "./spectator.ts";
import type { SpectateOptions, Spectator } from "./types.ts";

/**
 * Watches a room that has `spectators`, without a seat. Resolves once the model shows the broadcast.
 * The URL's path names the room, and a path alone means the page's own server. It uses WebSocket.
 *
 * ```ts no-run
 * import { spectate } from "@propwire/propwire/browser";
 *
 * const viewer = await spectate("/final");
 * console.log(viewer.model.toJSON());
 * ```
 */
export async function spectate<S extends Schema = Schema>(
  url: string | URL | readonly (string | URL)[],
  options: SpectateOptions<S> = {},
): Promise<Spectator<S>> {
  checkSpectateOptions(options);
  const routes = checkedRoutesTo([url].flat().map(absolute), options, dialFromPage);
  return await openSpectator(routes, options);
}
