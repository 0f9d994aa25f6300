// Where `web()` plugs in: what a server and its web side may ask of each other.
import type { Link } from "../base/link.ts";
import type { RoomCore } from "../room/core.ts";
import type { DescriptorOf } from "../transport/direct/descriptor.ts";
import type { Settings } from "./settings.ts";
import type { HttpServer, ServeOptions, ServerStats, Web } from "./types.ts";

/** What a server lends to its web side. */
export interface SiteHost {
  readonly options: ServeOptions;
  readonly settings: Settings;
  /** Takes a link that speaks the protocol, such as a WebSocket, whose URL starts with `base`. */
  accept(link: Link, base?: string): void;
  stats(): ServerStats;
  /** Why it cannot serve, if it cannot. */
  problem(): string | undefined;
  /** How many players wait in each queue. */
  queues(): Record<string, number>;
  openRooms(): RoomCore[];
  /** Makes another server, whose links and failed logins count against this one's limits. */
  sibling(rooms: (name: string) => unknown, options: ServeOptions): Sibling;
}

export interface Sibling {
  accept(link: Link): void;
  close(): Promise<void>;
}

/** A `Web` at work for one server. */
export interface Site {
  /** The path under which clients see it, such as `"/game"`, or `""`. */
  readonly base: string;
  /**
   * Takes over a link that began like HTTP, with the bytes `head`. `release` is to be called when
   * the link has ended, or is counted again because it was given to `SiteHost.accept`.
   */
  take(link: Link, head: Uint8Array, release: () => void): void;
  /** Takes what comes to a program's own server under the base, until it is closed. */
  attach(http: HttpServer, descriptorOf?: DescriptorOf): void;
  /** Lets the requests under way finish, within a bound. */
  drain(): Promise<void>;
  /** Ends the links that it still has, and frees everything. */
  close(): Promise<void>;
}

/** What is behind each `Web`. This is how a server uses one without importing its dependencies. */
export const sites: WeakMap<Web, (host: SiteHost) => Site | Promise<Site>> = new WeakMap();
