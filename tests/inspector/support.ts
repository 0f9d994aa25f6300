import type { Client, ConnectOptions, RoomFactory, Schema, ServeOptions } from "../../mod.ts";
import { Room } from "../../mod.ts";
import { openClient } from "../../src/connect/open.ts";
import { LOBBY } from "../../src/inspector/contract.ts";
import { openInspector } from "../../src/inspector/server.ts";
import { Listing } from "../../src/inspector/page/listing.ts";
import { Row } from "../../src/inspector/page/row.ts";
import { Scene } from "../../src/inspector/page/scene.ts";
import type { lobbySchema } from "../../src/inspector/schema.ts";
import type { Sibling } from "../../src/server/site.ts";
import { World } from "../support/world.ts";

/** A server with an inspector, and the clients that its page would make, on virtual time. */
export class Desk {
  readonly world: World;
  readonly inspector: Sibling;
  readonly #clients: Client[] = [];

  constructor(world: World, inspector: Sibling) {
    this.world = world;
    this.inspector = inspector;
  }

  static async of<S extends Schema>(
    room: Room<S> | RoomFactory<S>,
    options?: ServeOptions,
    open = true,
  ): Promise<Desk> {
    const world = await World.of(room, options);
    return new Desk(world, openInspector(world.server!.siteHost(), { open }));
  }

  async enter(name: string | number, options: ConnectOptions = {}): Promise<Client> {
    const { net, logger } = this.world;
    const dial = () => {
      const link = net.pair();
      this.inspector.accept(link.server);
      return Promise.resolve(link.client);
    };
    const routes = [{ url: "virtual", room: `inspector/ws/${name}`, dial }];
    const client = await net.until(openClient(routes, { logger, ...options }, net.platform));
    this.#clients.push(client);
    return client;
  }

  /** Looks at the first room that the lobby has listed. */
  async look(serial = 1): Promise<{ lobby: Client<typeof lobbySchema>; scene: Scene }> {
    const lobby = await this.enter(LOBBY) as unknown as Client<typeof lobbySchema>;
    return { lobby, scene: new Scene(await this.enter(serial), serial) };
  }

  /** Lets enough time pass for a look at the objects and a sample. */
  glance(): Promise<unknown> {
    return this.world.net.advance(600);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const { net } = this.world;
    await net.until(Promise.all(this.#clients.map((client) => client.close())));
    await net.until(this.inspector.close());
    await this.world[Symbol.asyncDispose]();
  }
}

export type Objects = Record<string, Record<string, unknown>>;

/** The listing of a room, or of one with these objects, and the room's keys. */
export async function listingOf(source: Room | Objects) {
  const room = source instanceof Room ? source : new Room();
  if (room !== source) {
    for (const [id, props] of Object.entries(source)) room.model.create(id, props);
  }
  await using desk = await Desk.of(room);
  const { scene } = await desk.look();
  const listing = new Listing();
  listing.update(scene, 0);
  return { listing, keys: scene.summary.keys };
}

export function rowOf(scene: Scene, id: string): Row {
  return [...scene.rows.values()].find((row) => row.id === id)!;
}

/** What a scene shows, in the form of `model.toJSON()`. */
export function objectsOf(scene: Scene): Record<string, Record<string, unknown>> {
  return Object.fromEntries(Array.from(scene.rows.values(), (row) => [
    row.id,
    Object.fromEntries(row.keys().map((key) => [key, Row.reader(key)(row)])),
  ]));
}
