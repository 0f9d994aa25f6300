// The broadcasts that a server fetches from others of its cluster: each once, however many watch it.
import { PropwireError } from "../../base/errors.ts";
import { Traffic } from "../../base/stats.ts";
import { Gallery } from "../../room/broadcast/gallery.ts";
import type { Catalog } from "../../schema/catalog.ts";
import type { Directory } from "../rooms/directory.ts";
import type { Settings } from "../settings.ts";
import type { Forwarder } from "./forwarder.ts";
import { serverClosing, TemporaryRefusal } from "./refusal.ts";
import { Relay } from "./relay.ts";

type Rooms = Pick<Directory, "route" | "memory">;

interface Fetch {
  /** Resolves to nothing if the room is this server's own. */
  readonly opening: Promise<{ relay: Relay; gallery: Gallery } | undefined>;
  /** How many spectators wait for that. */
  waiting: number;
}

export class Relays {
  /** What went to and from their spectators. */
  readonly traffic: Traffic = new Traffic();
  readonly #settings: Settings;
  readonly #directory: Rooms;
  readonly #forwarder: Pick<Forwarder, "dialRelay">;
  readonly #byRoom = new Map<string, Fetch>();
  /** Each ends a link to another server. */
  readonly #closers = new Set<() => void>();
  #closed = false;

  constructor(settings: Settings, directory: Rooms, forwarder: Pick<Forwarder, "dialRelay">) {
    this.#settings = settings;
    this.#directory = directory;
    this.#forwarder = forwarder;
  }

  /** Resolves to whether another server has the room. If so, `admit` has been given its gallery. */
  async offer(name: string, admit: (gallery: Gallery, catalog: Catalog) => void): Promise<boolean> {
    const fetch = this.#byRoom.get(name) ?? this.#fetch(name);
    fetch.waiting++;
    const opened = await fetch.opening;
    fetch.waiting--;
    if (opened === undefined) return false;
    const { relay, gallery } = opened, { farewell } = relay;
    if (farewell !== undefined) {
      const { code, message, temporary } = farewell;
      throw new (temporary ? TemporaryRefusal : PropwireError)(code, message);
    }
    try {
      admit(gallery, relay.catalog);
    } finally {
      if (fetch.waiting === 0 && !gallery.watched) relay.end();
    }
    return true;
  }

  close(): void {
    this.#closed = true;
    for (const close of this.#closers) close();
  }

  #fetch(name: string): Fetch {
    const forget = () => void (this.#byRoom.get(name) === fetch && this.#byRoom.delete(name));
    const fetch: Fetch = { opening: this.#open(name, forget), waiting: 0 };
    fetch.opening.then((opened) => opened ?? forget(), forget);
    this.#byRoom.set(name, fetch);
    return fetch;
  }

  async #open(name: string, forget: () => void): Fetch["opening"] {
    const url = await this.#directory.route(name, false);
    if (url === undefined) return undefined;
    const { memory } = this.#directory, host = { ...this.#settings, name, memory };
    const link = await this.#forwarder.dialRelay(name, url);
    const opening = Relay.open(link, host), abort = () => link.abort();
    if (this.#closed) abort();
    this.#closers.add(abort);
    const relay = await opening.finally(() => this.#closers.delete(abort));
    if (this.#closed) {
      relay.end();
      throw serverClosing();
    }
    const gallery = new Gallery(relay, host, this.traffic), close = () => relay.end();
    const uncount = memory.include({
      get bytes() {
        return relay.present.bytes;
      },
      holders: () => gallery.holders(),
    });
    this.#closers.add(close);
    relay.ended = () => {
      this.#closers.delete(close);
      uncount();
      forget();
    };
    // Its end may have come right behind its welcome.
    if (relay.farewell !== undefined) relay.ended();
    return { relay, gallery };
  }
}
