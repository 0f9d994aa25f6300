import type { Client, ConnectOptions, Room, RoomFactory, Schema, ServeOptions } from "../../mod.ts";
import type { openClient } from "../../src/connect/open.ts";
import { VirtualServer } from "../../src/testing/virtual_server.ts";
import { type PairOptions, VirtualNetwork, type VirtualPair } from "./virtual.ts";

/** A client's way to the server. */
export interface Path {
  /** Its links so far. */
  readonly links: VirtualPair[];
  /** The last of them. */
  link: VirtualPair;
  /** While true, dialing fails. */
  down: boolean;
  /** Sees each new link before anything is sent on it. */
  onDial?: (link: VirtualPair) => void;
}

export type Joining<S extends Schema> = ConnectOptions<S> & PairOptions & {
  room?: string;
  /** Makes the client with a release's code. */
  release?: typeof openClient;
};

/** What is behind `testServer`, with every link laid open. Errors left at the end fail the test. */
export class World extends VirtualServer<VirtualNetwork> {
  readonly #paths = new WeakMap<object, Path>();

  constructor(seed = 1) {
    super(new VirtualNetwork(seed));
  }

  /** A world that serves `room`. */
  static async of<S extends Schema>(
    room: Room<S> | RoomFactory<S>,
    options?: ServeOptions,
    seed?: number,
  ): Promise<World> {
    const world = new World(seed);
    await world.serve(room, options);
    return world;
  }

  /** A link to the server, for a test that speaks the protocol itself. */
  dial(options?: PairOptions): VirtualPair {
    const link = this.net.pair(options);
    this.server!.accept(link.server, true);
    return link;
  }

  /** Starts to connect, without letting time pass. */
  async open<S extends Schema>(
    joining: Joining<S> = {},
    onDial?: Path["onDial"],
  ): Promise<Client<S>> {
    const { address, latency, jitter, split, socket, room = "", release, ...options } = joining;
    const path = { links: [], down: false, onDial } as unknown as Path;
    const dial = () => {
      if (path.down) return undefined;
      path.links.push(path.link = this.dial({ address, latency, jitter, split, socket }));
      path.onDial?.(path.link);
      return path.link.client;
    };
    const client = await this.openOver(dial, room, options, release);
    this.#paths.set(client, path);
    return client;
  }

  /** Connects, letting time pass until that has worked or failed. */
  join<S extends Schema>(joining?: Joining<S>): Promise<Client<S>> {
    return this.net.until(this.open(joining));
  }

  path(client: object): Path {
    return this.#paths.get(client)!;
  }

  /** Syncs each client twice over, so that each mirror has what the others sent. */
  async sync(...clients: { sync(): Promise<void> }[]): Promise<void> {
    for (let round = 0; round < 2; round++) {
      await this.net.until(Promise.all(clients.map((client) => client.sync())));
    }
  }

  /** Closes everything, and throws if an error was logged or a timer is left. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.close();
    await this.net.advance(11_000);
    if (this.errors.length > 0) {
      throw new AggregateError(this.errors, `Unhandled: ${this.errors[0]}`);
    }
    if (this.net.pendingTimers > 0) throw new Error(`${this.net.pendingTimers} timers are left`);
  }
}
