// The room that visitors of the lobby join: one read-only object for each listed room.
import { messageOf } from "../../base/errors.ts";
import { printable, quote } from "../../base/text.ts";
import { Room } from "../../room/room.ts";
import type { Entry } from "./listings.ts";

/** Changes within a tick travel together, and a visitor still sees each well within a second. */
const TICK_RATE = 10;

export class LobbyModel {
  #room: Room | undefined;
  readonly #listed: () => Iterable<Entry>;
  readonly #warn: (line: string) => void;

  constructor(listed: () => Iterable<Entry>, warn: (line: string) => void) {
    this.#listed = listed;
    this.#warn = warn;
  }

  /** Made for the first visitor, so that a lobby that nobody visits costs nothing. */
  get room(): Room {
    if (this.#room !== undefined) return this.#room;
    this.#room = new Room({ writes: "none", tickRate: TICK_RATE, roster: false });
    for (const entry of this.#listed()) this.show(entry.name, entry);
    return this.#room;
  }

  show(name: string, entry: Entry | undefined): void {
    const model = this.#room?.model;
    if (model === undefined) return;
    if (entry === undefined) return void model.destroy(name);
    const { listing, members, maxClients, locked } = entry;
    try {
      const object = model.get(name) ?? model.create(name);
      object.set("listing", listing);
      object.set("members", members);
      object.set("locked", locked);
      if (maxClients === undefined) object.delete("maxClients");
      else object.set("maxClients", maxClients);
    } catch (error) {
      // The server's limits hold for this room too, and not every room's name can be an id.
      model.destroy(name);
      this.#warn(`the lobby cannot show the room ${quote(name)}: ${printable(messageOf(error))}`);
    }
  }
}
