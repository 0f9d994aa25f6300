// `spectate` over any transport, for Deno and Node.
import { routesTo } from "../connect/open.ts";
import type { Schema } from "../schema/schema.ts";
import { dialerFor } from "../transport/dial.ts";
import { checkSpectateOptions, openSpectator } from "./spectator.ts";
import type { SpectateOptions, Spectator } from "./types.ts";

/**
 * Watches a room that has `spectators`, without a seat. Resolves once the model shows the broadcast.
 * URLs are as for `connect`.
 *
 * ```ts no-run
 * import { spectate } from "@propwire/propwire";
 *
 * await using viewer = await spectate("tcp://127.0.0.1:7420/final");
 * console.log(viewer.model.toJSON());
 * ```
 */
export async function spectate<S extends Schema = Schema>(
  url: string | URL | readonly (string | URL)[],
  options: SpectateOptions<S> = {},
): Promise<Spectator<S>> {
  checkSpectateOptions(options);
  const routes = routesTo(url, options, (address) => dialerFor(address, { tls: options.tls }));
  return await openSpectator(routes, options);
}
