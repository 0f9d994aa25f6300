// Three servers on virtual time, whose questions to each other take as long as a test says.
import type { Client, ConnectOptions, LobbyRoomFactory } from "../../../mod.ts";
import type { Bus, BusListener } from "../../../src/journal/bus.ts";
import type { SharedStore } from "../../../src/journal/store.ts";
import type { ServerCore } from "../../../src/server/core.ts";
import { World } from "../../support/world.ts";
import { plainStore } from "../upkeep/support.ts";

const NODES = ["a", "b", "c"];
/** What NATS is given for a question, in ms. */
const TIMEOUT = 2000;

export class SlowCluster extends World {
  /** How long the next message to a node takes, in ms. */
  lag: (to: string) => number = () => 0;
  readonly #servers = new Map<string, ServerCore>();
  readonly #listeners = new Map<string, BusListener>();
  readonly #homes = new Map<string, string>();
  readonly #queues = new Map<string, Promise<unknown>>();

  async start(make: LobbyRoomFactory): Promise<this> {
    for (const node of NODES) {
      const store: SharedStore = { ...plainStore(), bus: this.#busOf(node) };
      const options = { lobby: true, store, limits: { handshakeTimeout: 120_000 } };
      this.#servers.set(node, await this.net.until(this.serve(make, options)));
    }
    return this;
  }

  /** In order between two nodes. */
  #carry(from: string, to: string, deliver: () => void): void {
    const due = new Promise<void>((resolve) => this.net.platform.after(this.lag(to), resolve));
    this.#queues.set(from + to, Promise.all([this.#queues.get(from + to), due]).then(deliver));
  }

  #busOf(node: string): Bus {
    const others = () => [...this.#listeners.keys()].filter((other) => other !== node);
    const copy = (value: unknown) => JSON.parse(JSON.stringify(value ?? null)) ?? undefined;
    return {
      node,
      listen: (listener) => void this.#listeners.set(node, listener),
      others: () => Promise.resolve(others()),
      send: (message, only) => {
        for (const to of only ? [only] : others()) {
          this.#carry(node, to, () => this.#listeners.get(to)!.heard(node, copy(message)));
        }
      },
      ask: (to, question, timeout = TIMEOUT) =>
        new Promise((resolve, reject) => {
          const cancel = this.net.platform.after(timeout, () => reject(new Error("timeout")));
          this.#carry(node, to, () => {
            Promise.resolve(this.#listeners.get(to)!.asked(node, copy(question))).then((answer) =>
              this.#carry(to, node, () => (cancel(), resolve(copy(answer))))
            );
          });
        }),
      place: (room) => {
        this.#homes.set(room, NODES[this.#homes.size % NODES.length]);
        return Promise.resolve(this.#homes.get(room));
      },
      matchmaker: () => Promise.resolve(undefined),
      matchesFor: () => true,
    };
  }

  /** Matches on the first node, and then dials the node of the room that it was told of. */
  seek(options: ConnectOptions): Promise<Client> {
    let last: ReturnType<World["dial"]> | undefined;
    const dial = () => {
      const told = new TextDecoder().decode(last?.recorded("down")).match(/duel\/\w{10}/)?.[0];
      last = this.net.pair();
      this.#servers.get(this.#homes.get(told!) ?? NODES[0])!.accept(last.server, true);
      return last.client;
    };
    return this.openOver(dial, "duel", { timeout: 120_000, ...options });
  }

  override async close(): Promise<void> {
    this.lag = () => 0;
    await super.close();
    for (const server of this.#servers.values()) await this.net.until(server.close());
  }
}
