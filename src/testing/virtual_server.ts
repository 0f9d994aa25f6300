// A server and its clients on virtual time, with no port between them.
import type { Link } from "../base/link.ts";
import type { Logger } from "../base/logger.ts";
import type { Route } from "../client/link/login.ts";
import type { Client, ConnectOptions } from "../client/types.ts";
import { openClient } from "../connect/open.ts";
import type { Schema } from "../schema/schema.ts";
import { ServerCore } from "../server/core.ts";
import type { ServeOptions } from "../server/types.ts";
import { dialerFor } from "../transport/dial.ts";
import type { VirtualClock } from "./virtual_clock.ts";

/** Nothing moves but in the clock's `until`, `advance` and `settle`. */
export class VirtualServer<Clock extends VirtualClock = VirtualClock> {
  readonly net: Clock;
  server: ServerCore | undefined;
  /** What servers and clients logged as unhandled errors. */
  readonly errors: unknown[] = [];
  readonly logger: Logger = { error: (_: string, error?: unknown) => void this.errors.push(error) };
  readonly #clients = new Set<{ close(): Promise<void> }>();

  constructor(net: Clock) {
    this.net = net;
  }

  /** Starts a server for a room or a room function, which takes every link dialed from now on. */
  async serve(room: unknown, options: ServeOptions = {}): Promise<ServerCore> {
    const { logger = this.logger } = options;
    const server = new ServerCore(room, { ...options, logger }, this.net.platform, { dialerFor });
    await server.start();
    return this.server = server;
  }

  /** `link` gives a new link to the server, or none. */
  routesOver(link: () => Link | undefined, room: string): Route[] {
    const dial = () => {
      const near = this.server?.closing === false ? link() : undefined;
      return near ? Promise.resolve(near) : Promise.reject(new Error("refused"));
    };
    return [{ url: "virtual", room, dial }];
  }

  /** Starts to connect, without letting time pass. `link` gives a new link to the server, or none. */
  async openOver<S extends Schema>(
    link: () => Link | undefined,
    room: string,
    options: ConnectOptions<S>,
    open: typeof openClient = openClient,
  ): Promise<Client<S>> {
    const { logger = this.logger } = options;
    const routes = this.routesOver(link, room);
    const client = await open(routes, { ...options, logger }, this.net.platform);
    this.#clients.add(client);
    client.closed.then(() => this.#clients.delete(client));
    return client;
  }

  /** Closes the clients, and then the server. */
  async close(): Promise<void> {
    await this.net.until(Promise.all(Array.from(this.#clients, (client) => client.close())));
    if (this.server) await this.net.until(this.server.close());
  }
}
