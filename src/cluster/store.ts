// The store that a cluster's server is given: it starts a `Node` once, and closes it once.
import type { PropwireError } from "../base/errors.ts";
import type { Bus, Exchange } from "../journal/bus.ts";
import { storeFailed } from "../journal/failure.ts";
import type { Filling, RoomListing, SharedLog, SharedStore } from "../journal/store.ts";
import { Broker } from "./nats/broker.ts";
import { Deletions } from "./logs/deletions.ts";
import { checkUnused, checkWhole, fill } from "./logs/filling.ts";
import { Layout } from "./nats/layout.ts";
import { Node } from "./node.ts";
import { type NatsStoreOptions, resolveSettings, type Settings } from "./options.ts";
import { readRoom } from "./logs/reading.ts";

const NOT_RUNNING = "The store is not running: it works from serve() until the server closes";

async function layoutFor(broker: Broker, settings: Settings): Promise<Layout> {
  const layout = new Layout(broker, settings);
  if (!settings.adoptsLease) return layout;
  const age = (await broker.insist(() => layout.leases.info()))?.config.max_age;
  return age ? new Layout(broker, { ...settings, lease: age / 1e6 }) : layout;
}

/** The life of a {@linkcode Node}: started once, closed once. */
export class NatsStore implements SharedStore {
  readonly #settings: Settings;
  readonly #purpose: "read" | undefined;
  #node: Node | undefined;
  #deletions: Deletions | undefined;
  #starting: Promise<void> | undefined;
  #closing: Promise<void> | undefined;

  constructor(settings: Settings, purpose?: "read") {
    this.#purpose = purpose;
    this.#settings = settings;
  }

  get problem(): string | undefined {
    return this.#node ? this.#node.health.problem : NOT_RUNNING;
  }

  get secret(): Uint8Array | undefined {
    return this.#node?.layout.secret;
  }

  get format(): number | undefined {
    return this.#node?.formats.shared;
  }

  get bus(): Bus | undefined {
    return this.#node?.bus;
  }

  get exchange(): Exchange | undefined {
    return this.#node?.exchange;
  }

  get peerCa(): string | undefined {
    return this.#settings.peerCa;
  }

  start(open: () => RoomListing[]): Promise<void> {
    return this.#startOnce(open, checkWhole);
  }

  async fill(replace: boolean, bytes = 0): Promise<Filling> {
    await this.#startOnce(() => [], checkUnused);
    return await fill(this.#node!, { replace, bytes }, () => this.close());
  }

  #startOnce(open: () => RoomListing[], check?: (node: Node) => Promise<void>): Promise<void> {
    if (this.#starting || this.#closing) {
      return Promise.reject(storeFailed("A store serves one server: call natsStore() for each"));
    }
    return this.#starting = this.#start(open, check);
  }

  async #start(open: () => RoomListing[], check?: (node: Node) => Promise<void>): Promise<void> {
    const broker = await Broker.connect(this.#settings);
    try {
      const { jetstream, cluster } = broker.connection.info ?? {};
      // In a cluster, another server may be the one that runs it.
      if (!jetstream && !cluster && !this.#settings.domain) {
        throw storeFailed("NATS runs without JetStream: start it with -js");
      }
      const layout = await layoutFor(broker, this.#settings);
      if (this.#purpose === "read") await broker.insist(() => layout.checkExists());
      await broker.insist(() => layout.prepare());
      const node = new Node(layout, open);
      await node.lease.begin();
      await check?.(node).catch(async (error) => {
        await node.lease.end();
        throw error;
      });
      this.#deletions = new Deletions(node);
      await this.#deletions.start();
      await node.formats.look();
      layout.announce();
      node.health.start();
      this.#node = node;
    } catch (error) {
      await broker.close();
      throw error;
    }
  }

  async #use<Result>(action: (node: Node) => Promise<Result>): Promise<Result> {
    if (!this.#node) throw storeFailed(NOT_RUNNING);
    return await action(this.#node);
  }

  has(room: string): Promise<boolean> {
    return this.#use((node) => node.has(room));
  }

  open(room: string, lost: (error: PropwireError) => void): Promise<SharedLog> {
    return this.#use((node) => node.open(room, lost));
  }

  lastRecord(room: string): Promise<Uint8Array | undefined> {
    return this.#use((node) => node.lastRecord(room));
  }

  async loadFailed(room: string, error: PropwireError): Promise<void> {
    await this.#node?.loadFailed(room, error);
  }

  deleteRoom(room: string): Promise<void> {
    return this.#use((node) => node.deleteRoom(room));
  }

  deleteAnywhere(room: string): Promise<boolean> {
    return this.#use(() => this.#deletions!.deleteAnywhere(room));
  }

  onDelete(deleteHere: (room: string) => Promise<boolean>): void {
    this.#deletions!.listen(deleteHere);
  }

  expireRoom(room: string, before: number): Promise<boolean> {
    return this.#use(() => this.#deletions!.expire(room, before));
  }

  readRoom(room: string): Promise<Uint8Array[]> {
    return this.#use((node) => readRoom(node, room));
  }

  rooms(): Promise<RoomListing[]> {
    return this.#use((node) => node.rooms());
  }

  route(room: string, forwarded: boolean): Promise<string | undefined> {
    return this.#use((node) => node.route(room, forwarded));
  }

  drain(): Promise<void> {
    if (this.#node) this.#node.draining = true;
    // Not awaited: should NATS be slow, the posts end with the lease.
    this.#node?.matchmakers.resign();
    return Promise.resolve();
  }

  close(): Promise<void> {
    return this.#closing ??= this.#close();
  }

  async #close(): Promise<void> {
    await this.#starting?.catch(() => {});
    const node = this.#node;
    this.#node = undefined;
    node?.health.stop();
    await node?.lease.end();
    await node?.layout.broker.close();
  }
}

/** The store of a command: no node sends it a client or a room. One to `read` has to exist. */
export function commandStore(
  options: Omit<NatsStoreOptions, "advertise">,
  purpose?: "read",
): NatsStore {
  return new NatsStore(resolveSettings({ ...options, advertise: "" }, true), purpose);
}
