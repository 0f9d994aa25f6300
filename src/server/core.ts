// A server without its ports: it takes links from anywhere, and gives them to rooms. Only this file
// knows all the parts: it builds them, starts them and closes them.
import type { PropwireError } from "../base/errors.ts";
import type { Link } from "../base/link.ts";
import { defaultLogger } from "../base/logger.ts";
import type { Platform } from "../base/platform.ts";
import { toUtf8 } from "../base/text.ts";
import type { RoomListing, SharedStore } from "../journal/store.ts";
import { forCaller } from "../room/time/pending_handlers.ts";
import { Acceptor } from "./admission/acceptor.ts";
import { AddressLimits } from "./admission/address_limits.ts";
import { Authenticator } from "./admission/authenticator.ts";
import { type AdmissionSteps, enter } from "./admission/entry.ts";
import { type DialerFor, Forwarder, isRelay, spectates } from "./admission/forwarder.ts";
import { Passwords } from "./admission/passwords.ts";
import { Placement } from "./admission/placement.ts";
import { Relays } from "./admission/relays.ts";
import { Router } from "./admission/router.ts";
import { Matching } from "./matching/matching.ts";
import { settingsOf } from "./options.ts";
import { Post } from "./remote/post.ts";
import { Directory } from "./rooms/directory.ts";
import { Totals } from "./rooms/totals.ts";
import type { Settings } from "./settings.ts";
import { type Site, type SiteHost, sites } from "./site.ts";
import type { ServeOptions, ServerStats } from "./types.ts";
import { Upkeep } from "./upkeep/upkeep.ts";

interface Surroundings {
  /** How to reach the other servers of a cluster. */
  readonly dialerFor?: DialerFor;
  /** A sibling counts links together with the server that made it. */
  readonly shared?: AddressLimits;
}

export class ServerCore {
  readonly options: ServeOptions;
  readonly settings: Settings;
  readonly finished: Promise<void>;
  /** What feeds it links, and is closed first. */
  readonly listeners: { close(): Promise<void> }[] = [];
  readonly directory: Directory;
  readonly upkeep: Upkeep;
  readonly post: Post;
  readonly #addresses: AddressLimits;
  readonly #passwords: Passwords;
  readonly #acceptor: Acceptor;
  readonly #relays: Relays;
  readonly #matching: Matching | undefined;
  readonly #store: SharedStore | undefined;
  readonly #past = new Totals();
  #site: Site | undefined;
  #storeStarted = false;
  #failure: PropwireError | undefined;
  #closing: Promise<void> | undefined;
  #finish!: (closing: Promise<void>) => void;

  /** `source` is a room, or a function that makes rooms by name. */
  constructor(
    source: unknown,
    options: ServeOptions,
    platform: Platform,
    { dialerFor, shared }: Surroundings = {},
  ) {
    const settings = this.settings = settingsOf(options, platform);
    this.options = { ...options };
    this.#store = options.store;
    const { lobby } = options;
    const matching = this.#matching = lobby
      ? new Matching(lobby === true ? {} : lobby, settings, options.store, {
        make: (name, context) => this.directory.make(name, context),
        noteEnding: (name, refusal) => this.directory.noteEnding(name, refusal),
      })
      : undefined;
    const directory = this.directory = new Directory(source, settings, options.store, {
      stop: () => this.close(),
      closed: (core) => this.#past.retire(core),
      failed: (error) => this.#fail(error),
    }, matching?.lobby);
    const { store, expire } = options;
    this.upkeep = new Upkeep({ settings, store, directory, expire, rooms: () => this.rooms() });
    const { dormant } = this.upkeep, backingUp = () => this.upkeep.backingUp;
    this.post = new Post({ settings, store, directory, dormant, backingUp, matching });
    const { limits } = settings;
    const addresses = this.#addresses = shared ?? new AddressLimits(limits, platform);
    const passwords = this.#passwords = new Passwords(options, platform);
    const forwarder = new Forwarder(settings, options.store, dialerFor);
    const relays = this.#relays = new Relays(settings, directory, forwarder);
    const router = new Router(limits, directory, forwarder, matching);
    const authenticator = new Authenticator(this.options, settings, passwords, addresses);
    const placement = new Placement(
      limits,
      directory,
      addresses,
      relays,
      (...it) => this.post.follow(...it),
    );
    const steps: AdmissionSteps = {
      identify: (applicant) => authenticator.identify(applicant),
      place: (...given) => placement.place(...given),
    };
    this.#acceptor = new Acceptor(settings, addresses, {
      site: () => this.#site,
      weigh: (address, bytes) => addresses.weigh(address, bytes),
      route: (framed, hello, countAs) => router.route(framed, hello, countAs),
      leave: async (room, { id, secret }) => {
        const digest = await platform.digest(toUtf8(secret));
        // Only an open room, since no password has been asked for.
        directory.cores.find(({ env }) => env.host!.name === room)?.resuming.forgo(id, digest);
      },
      challenge: (hello) => ({
        ...passwords.challenge(),
        ...matching && hello.match === true && { match: true, queue: true },
        ...hello.admin === true && { admin: true },
        ...spectates(hello) && { spectate: true },
        // The router has verified its seal.
        ...isRelay(hello) && { relay: true },
      }),
      admit: (applicant) =>
        applicant.challenge.relay
          ? placement.placeSpectator(applicant)
          : applicant.challenge.spectate
          ? authenticator.checkSpectator(applicant).then(() => placement.placeSpectator(applicant))
          : applicant.challenge.admin
          ? steps.identify(applicant).then((identity) => this.upkeep.admit(applicant, identity))
          : matching?.admit(applicant, steps) ?? enter(applicant, steps),
    });
    this.finished = new Promise<void>((resolve) => this.#finish = resolve).then(() => {
      if (this.#failure !== undefined) throw this.#failure;
    });
    // The failure has been logged, so a program that does not wait for this need not crash.
    this.finished.catch(() => {});
  }

  get closing(): boolean {
    return this.#closing !== undefined;
  }

  get site(): Site | undefined {
    return this.#site;
  }

  get stats(): ServerStats {
    const { cores, members, memory } = this.directory;
    return {
      ...this.#past.plus(cores, this.#relays.traffic),
      rooms: cores.length,
      members,
      connections: this.#addresses.connections,
      heldBytes: memory.bytes,
      waitingPlayers: Object.values(this.#queues()).reduce((sum, count) => sum + count, 0),
      waitingEvents: this.post.waiting,
    };
  }

  #queues(): Record<string, number> {
    return this.#matching?.queues.waiting ?? {};
  }

  /** Starts the store and the web side, and opens a single room, so that a fault shows at once. */
  async start(): Promise<void> {
    const { web } = this.options;
    const store = this.#store;
    await this.#passwords.ready();
    await store?.start(() => this.directory.list());
    this.#storeStarted = true;
    this.post.listen();
    await this.#matching?.start(store?.bus, this.upkeep.dormant);
    if (this.directory.single && store?.route === undefined) await this.directory.open("");
    this.#site = web && await sites.get(web)!(this.siteHost());
    this.upkeep.start();
    await this.post.start();
  }

  /** All that the web side and the inspector get of it. */
  siteHost(): SiteHost {
    const { options, settings } = this;
    return {
      options,
      settings,
      accept: (link, base) => this.accept(link, false, base),
      stats: () => this.stats,
      problem: () => this.closing ? "The server is closing" : this.#store?.problem,
      queues: () => this.#queues(),
      openRooms: () => this.directory.cores,
      sibling: (rooms, options) =>
        new ServerCore(rooms, options, settings.platform, { shared: this.#addresses }),
    };
  }

  async rooms(): Promise<RoomListing[]> {
    const all = [...await this.#store?.rooms() ?? [], ...this.directory.list()];
    return [...new Map(all.map((room) => [room.name, room])).values()];
  }

  /** Takes a new link. A `bare` one comes straight from a port, and may turn out to be HTTP. */
  accept(link: Link, bare = false, base = ""): void {
    if (this.closing) link.abort();
    else this.#acceptor.accept(link, { bare, base });
  }

  /** Takes no new rooms, and resolves once the matched ones have closed. */
  async drain(): Promise<void> {
    this.directory.draining = true;
    await Promise.all([this.#store?.drain?.(), this.#matching?.drain()]);
  }

  #fail(error: PropwireError): void {
    // Not rationed, so that no flood of other errors can hide it.
    const { logger = defaultLogger } = this.options;
    if (this.#failure === undefined) logger.error("propwire: closing the server:", error);
    this.#failure ??= error;
    this.close();
  }

  /** Never rejects: a failure goes to the logger and to `finished`. */
  close(): Promise<void> {
    if (this.#closing === undefined) this.#finish(this.#closing = this.#close());
    return forCaller(this.#closing);
  }

  async #close(): Promise<void> {
    const upkeepStopped = this.upkeep.stop();
    const store = this.#storeStarted ? this.#store : undefined;
    const attempt = async (step: () => unknown): Promise<void> => {
      try {
        await step();
      } catch (error) {
        this.settings.logger.error("propwire: while closing the server:", error);
      }
    };
    await attempt(() => Promise.all(this.listeners.map((listener) => listener.close())));
    this.#acceptor.refuseHandshakes();
    this.#matching?.drain();
    // While the rooms are open, so that what a request changes is sent and stored.
    if (this.#site) await attempt(() => this.#site!.drain());
    if (this.post.sendsOwn) await this.post.finishOwn();
    await attempt(() => store?.drain?.());
    this.post.closing();
    await attempt(() => this.directory.close());
    await attempt(() => this.post.stop());
    this.#matching?.stop();
    this.#relays.close();
    this.#acceptor.closeLinks();
    await attempt(() => this.#site?.close());
    await upkeepStopped;
    await attempt(() => store?.close());
    await this.#acceptor.drained();
  }
}
