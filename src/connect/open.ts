// What every `connect` shares: URLs to routes, and routes to a connected client.
import { PropwireError } from "../base/errors.ts";
import type { Dial } from "../base/link.ts";
import { type Platform, systemPlatform } from "../base/platform.ts";
import { show } from "../base/text.ts";
import { ConnectedClient } from "../client/client.ts";
import { ClientCore } from "../client/core.ts";
import type { Route } from "../client/link/login.ts";
import { checkConnectOptions } from "../client/options.ts";
import type { Client, ConnectOptions } from "../client/types.ts";
import type { Schema } from "../schema/schema.ts";
import { type Address, isLoopback, parseUrl } from "../transport/address.ts";
import { delayed } from "../transport/delay.ts";

/** Blocked UDP gives no answer, so QUIC gets only this long where TCP is there to try, in ms. */
const UDP_PATIENCE = 1500;

/** The clients whose seat is in the storage that they were given. */
export const remembered: WeakSet<object> = new WeakSet();

/** Connects over whatever links the routes dial. `ending` ends the simulated delay for good. */
export async function openClient<S extends Schema>(
  routes: readonly Route[],
  options: ConnectOptions<S>,
  platform: Platform = systemPlatform,
  ending?: AbortSignal,
): Promise<Client<S>> {
  checkConnectOptions(options);
  const conditions = {
    ending,
    get delay(): number {
      return core.state.simulate.delay ?? 0;
    },
    get jitter(): number {
      return core.state.simulate.jitter ?? 0;
    },
    get bandwidth(): number | undefined {
      return core.state.simulate.bandwidth;
    },
  };
  const slowed = routes.map((route): Route => ({
    ...route,
    dial: async (signal) => delayed(await route.dial(signal), conditions, platform),
  }));
  const core = new ClientCore(slowed, { ...options }, platform);
  await core.session.connect();
  const client = new ConnectedClient(core);
  if (core.seat?.kept) remembered.add(client);
  return client as unknown as Client<S>;
}

/** The routes for one URL or several. Throws if a token would be exposed on one of them. */
export function routesTo(
  url: string | URL | readonly (string | URL)[],
  options: ConnectOptions,
  dialerFor: (address: Address) => Dial,
): Route[] {
  checkConnectOptions(options);
  const overUdp = new Set<Dial>();
  const routes = checkedRoutesTo(url, options, (address) => {
    const dial = dialerFor(address);
    if (address.scheme === "quic") overUdp.add(dial);
    return dial;
  });
  if (options.tls?.hashes !== undefined && overUdp.size === 0) {
    throw new TypeError("Cannot use tls.hashes without a quic:// URL: no other link checks them");
  }
  if (routes.every(({ dial }) => overUdp.has(dial))) return routes;
  return routes.map((route) =>
    overUdp.has(route.dial) ? { ...route, dial: impatient(route.dial) } : route
  );
}

/** The same, for options that have been checked, and without what only QUIC needs. */
export function checkedRoutesTo(
  url: string | URL | readonly (string | URL)[],
  options: ConnectOptions,
  dialerFor: (address: Address) => Dial,
): Route[] {
  const urls = [url].flat();
  if (urls.length === 0) {
    throw new TypeError(`Cannot connect to ${show(url)}: give at least one URL`);
  }
  const addresses = urls.map((url) => parseUrl(url instanceof URL ? url.href : url));
  return addresses.map((address) => {
    const { scheme, hostname, href, room } = address;
    const exposed = (scheme === "tcp" || scheme === "ws") && !isLoopback(hostname);
    if (exposed && options.token !== undefined && !options.insecure) {
      throw new PropwireError(
        "insecure",
        `Cannot send a token unencrypted to ${href}: use tls:// or wss://, or pass insecure: true`,
      );
    }
    return { url: href, room, dial: dialerFor(address) };
  });
}

function impatient(dial: Dial): Dial {
  return (signal) => {
    const late = new AbortController();
    const cancel = systemPlatform.after(UDP_PATIENCE, () => late.abort(new Error("no answer")));
    const abort = () => late.abort(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    return dial(late.signal).finally(() => {
      cancel();
      signal.removeEventListener("abort", abort);
    });
  };
}
