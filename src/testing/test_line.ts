// The way from one client or spectator to a test server, which a test can cut.
import type { Link } from "../base/link.ts";
import { linkEnds, type VirtualLink } from "./virtual_link.ts";
import type { VirtualServer } from "./virtual_server.ts";

export class TestLine {
  readonly #world: VirtualServer;
  #link: VirtualLink | undefined;
  /** The time until which it gives no other link. */
  #downUntil = 0;

  constructor(world: VirtualServer) {
    this.#world = world;
  }

  dial(): Link | undefined {
    const { net: clock, server } = this.#world;
    if (clock.platform.now() < this.#downUntil) return undefined;
    const ends = linkEnds(clock);
    server!.accept(ends.server);
    return this.#link = ends.client;
  }

  /** Drops its link, and refuses another for `ms`. */
  cut(ms: number): void {
    this.#downUntil = this.#world.net.platform.now() + ms;
    this.#link!.cut();
  }
}
