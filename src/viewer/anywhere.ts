// The `spectate` of `/viewer`: as small as a page's, and yet at home on Deno and Node.
import type { Schema } from "../schema/schema.ts";
import { spectate as spectateInPage } from "./page.ts";
import type * as Sockets from "./spectate.ts";
import type { SpectateOptions, Spectator } from "./types.ts";

/**
 * Watches a room that has `spectators`, without a seat. Resolves once the model shows the broadcast.
 * URLs are as for `connect`. A page uses WebSocket, and there a path alone means its own server.
 *
 * ```ts no-run
 * import { spectate } from "@propwire/propwire/viewer";
 *
 * await using viewer = await spectate("ws://127.0.0.1:7420/final");
 * console.log(viewer.model.toJSON());
 * ```
 */
export async function spectate<S extends Schema = Schema>(
  url: string | URL | readonly (string | URL)[],
  options: SpectateOptions<S> = {},
): Promise<Spectator<S>> {
  const { process } = globalThis as { process?: { versions?: { node?: string } } };
  const webSocketWillDo = "WebSocket" in globalThis && !options?.tls &&
    [url].flat().every((url) => /^wss?:/i.test(`${url}`));
  if (webSocketWillDo || !process?.versions?.node) return await spectateInPage(url, options);
  // By a name that no bundler can follow, or every page would carry TCP, TLS and QUIC.
  const name = `./spectate${import.meta.url.slice(-3)}`;
  const sockets: typeof Sockets = await import(/* @vite-ignore */ /* webpackIgnore: true */ name);
  return await sockets.spectate(url, options);
}
