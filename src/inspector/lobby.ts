// The room that lists a server's rooms, and through which a page changes them.
import { messageOf, PropwireError } from "../base/errors.ts";
import { printable, quote } from "../base/text.ts";
import type { RoomListing } from "../journal/store.ts";
import type { RoomCore } from "../room/core.ts";
import { Room } from "../room/room.ts";
import { startInterval } from "../room/time/interval.ts";
import type { Member } from "../room/types.ts";
import type { SiteHost } from "../server/site.ts";
import { DATA, type Listing } from "./contract.ts";
import { readText, writeText } from "./edits.ts";
import { lobbySchema } from "./schema.ts";
import { whileWatched } from "./watched.ts";

type Listed = Pick<SiteHost, "options" | "settings" | "openRooms" | "queues">;

const LIST_INTERVAL = 500;
/** The store is asked for its rooms once in this many listings. */
const STORE_EVERY = 10;
const MOST_STORED = 1000;
/** The id of the object that has the queues. If a room has that name, one object has both. */
const QUEUES = "queues";

export class Lobby {
  readonly room: Room<typeof lobbySchema>;
  readonly #server: Listed;
  /** A room is told apart by a number, since another with other types may take over its name. */
  readonly #serials = new WeakMap<RoomCore, number>();
  #lastSerial = 0;
  #stored: RoomListing[] = [];
  #asking = false;

  constructor(server: Listed) {
    this.#server = server;
    this.room = new Room({ schema: lobbySchema, writes: "none", tickRate: 0 });
    const { requests } = this.room;
    requests.handle(
      "read",
      ({ room, id, key }) => this.#in(room, (core) => readText(core, id, key)),
    );
    requests.handle("write", ({ room, id, key, text, ifUnset }, page) =>
      this.#in(room, (core) => {
        if (ifUnset && core.contents.byId.get(id)?.held(key) !== undefined) return false;
        writeText(core, id, key, text);
        this.#log(
          page,
          core,
          `${text === undefined ? "unset" : "set"} ${quote(key)} on ${quote(id)}`,
        );
        return true;
      }));
    requests.handle("dismiss", ({ room, member, message }, page) =>
      this.#in(room, (core) => {
        const state = core.status.members.get(member);
        if (state === undefined) throw new RangeError(`The room has no member ${member}`);
        state.face.dismiss(message);
        this.#log(page, core, `dismissed member ${member}`);
      }));
    whileWatched(this.room, (platform) => {
      let count = 0;
      const refresh = () => {
        if (count++ % STORE_EVERY === 0) this.#askStore();
        this.#list();
      };
      refresh();
      return startInterval(platform, LIST_INTERVAL, refresh);
    });
  }

  /** The open room with a serial. */
  find(serial: number): RoomCore | undefined {
    return this.#server.openRooms().find((core) => this.#serials.get(core) === serial);
  }

  /** Runs `action` as one of a room's tasks, so that a room with `poll: true` picks the moment. */
  #in<Result>(serial: number, action: (core: RoomCore) => Result): Promise<Result> {
    return new Promise((resolve, reject) => {
      const core = this.find(serial);
      const fail = (message: string) => reject(new PropwireError("request-failed", message));
      if (core === undefined || core.env.halted) return fail("The room has closed");
      core.tasks.add(() => {
        try {
          resolve(action(core));
        } catch (error) {
          fail(messageOf(error));
        }
      });
    });
  }

  #log({ address }: Member, { env: { host } }: RoomCore, change: string): void {
    const where = host?.name ? ` in room ${quote(host.name)}` : "";
    this.#server.settings.logger.info?.(`inspector: ${printable(address)} ${change}${where}`);
  }

  async #askStore(): Promise<void> {
    const { options: { store }, settings: { logger } } = this.#server;
    if (store === undefined || this.#asking) return;
    this.#asking = true;
    try {
      const rooms = await store.rooms();
      this.#stored = rooms.toSorted((a, b) => b.members - a.members).slice(0, MOST_STORED);
    } catch (error) {
      logger.warn?.(`inspector: cannot list the stored rooms: ${printable(messageOf(error))}`);
    }
    this.#asking = false;
  }

  #list(): void {
    const { model } = this.room;
    const listings = new Map<string, Listing>();
    for (const { name, members } of this.#stored) listings.set(name, { name, members });
    for (const core of this.#server.openRooms()) {
      if (!this.#serials.has(core)) this.#serials.set(core, ++this.#lastSerial);
      const { name } = core.env.host!;
      listings.set(name, {
        name,
        members: core.status.members.size,
        serial: this.#serials.get(core)!,
        objects: core.contents.byId.size,
        ...core.status.listing && { listed: JSON.stringify(core.status.listing) },
      });
    }
    const queues = Object.entries(this.#server.queues());
    if (!listings.has(QUEUES)) model.get(QUEUES)?.delete(DATA);
    if (queues.length > 0) (model.get(QUEUES) ?? model.create(QUEUES)).set("queues", queues);
    for (const object of [...model]) {
      if (!listings.has(object.id) && object.get("queues") === undefined) model.destroy(object.id);
    }
    for (const [name, data] of listings) {
      if (!model.set(name, DATA, data)) model.create(name, { data });
    }
    this.room.flush();
  }
}
