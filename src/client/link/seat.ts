// `remember`: keeps what a later client needs to be the same member. The storage may fail or hold
// anything, which only means that nothing is remembered.
import { isText } from "../../base/text.ts";
import type { Rejoin, Welcome } from "../../wire/handshake/handshake.ts";
import type { ConnectOptions, SeatStorage } from "../types.ts";
import type { Route } from "./login.ts";

export class Seat {
  /** The room where it is. */
  room: string;
  /** What was remembered, and from the first welcome on this client's own. */
  claim: Rejoin | undefined;
  /** The room to which its member was transferred, if it was. */
  moved: string | undefined;
  /** Whether the storage has this client's seat. */
  kept = false;
  readonly #given: SeatStorage | true;
  readonly #prefix: string;
  /** Under this is the name of the room that the same match last led to. */
  readonly #matchKey: string | undefined;
  readonly #path: string;

  constructor({ url, room }: Route, { remember, match }: ConnectOptions) {
    this.#given = remember!;
    this.#prefix = `propwire ${url.replace(/(\/\/[^/]*).*/, "$1")}`;
    this.#matchKey = match && ` ${JSON.stringify([room, match], Object.keys(match).sort())}`;
    this.#path = room.replace(/\/?$/, "/");
    const name = this.#matchKey ? this.#read(this.#matchKey) : room;
    this.room = name ?? room;
    const [, id, secret] = /^(\d{1,15}) (\w{1,256})$/.exec(this.#read(this.#key) ?? "") ?? [];
    if (name !== undefined && id) this.claim = { id: +id, secret };
    this.moved = this.#read(`>${this.#key}`);
  }

  /** Throws where a browser blocks all storage. */
  get #storage(): SeatStorage {
    return this.#given === true ? sessionStorage : this.#given;
  }

  /** The room's path in a URL. A matched room's name lacks the server's `base`, which `#path` has. */
  get #key(): string {
    const path = this.#matchKey ? this.#path : "";
    let base = 0;
    while (!this.room.startsWith(path.slice(base))) base = path.indexOf("/", base) + 1;
    return `/${path.slice(0, base)}${this.room}`;
  }

  #read(key: string): string | undefined {
    try {
      const text = this.#storage.getItem(this.#prefix + key);
      return isText(text) ? text : undefined;
    } catch {
      return undefined;
    }
  }

  #write(key: string | undefined, text?: string): boolean {
    try {
      if (key && text !== undefined) this.#storage.setItem(this.#prefix + key, text);
      else if (key) this.#storage.removeItem(this.#prefix + key);
      return true;
    } catch {
      return false;
    }
  }

  get #text(): string {
    return `${this.claim?.id} ${this.claim?.secret}`;
  }

  /** A member's first secret is the key to its seat for good, so a lost welcome loses nothing. */
  keep({ id, secret, room, rejoined, transfer }: Welcome): void {
    // After a transfer the member has another id, and its seat is still under the first room's key.
    const followed = transfer && this.claim, same = rejoined && (followed || id === this.claim?.id);
    if (!followed && this.#matchKey && room !== this.room) {
      this.forget();
      this.room = room!;
    }
    if (!same) this.claim = { id, secret };
    const written = this.#write(this.#key, this.#text) &&
      this.#write(this.#matchKey, this.room);
    this.kept = written || !!same;
    this.move(transfer && room);
  }

  move(room: string | undefined): void {
    if (room !== this.moved) this.#write(`>${this.#key}`, this.moved = room);
  }

  forget(): void {
    // Another client may have put its own seat there since.
    if (this.#read(this.#key) !== this.#text) return;
    this.#write(this.#key);
    this.move(undefined);
    if (this.#matchKey && this.#read(this.#matchKey) === this.room) this.#write(this.#matchKey);
  }
}
