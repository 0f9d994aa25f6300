// Makes this server's new rooms, for a match, a queue or `remote.open`, until the server drains.
import { PropwireError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import type { Match } from "../../wire/handshake/match.ts";
import { serverClosing, TemporaryRefusal } from "../admission/refusal.ts";
import type { Directory } from "../rooms/directory.ts";
import type { Settings } from "../settings.ts";
import { decodeFounding, keepFounding } from "./founding.ts";
import { type Hosted, LONGEST_HOLD, refusalOf } from "./hosted.ts";
import { satisfies } from "./listings.ts";
import type { Applicant, Founded, Question, Refused } from "./questions.ts";
import { isMatchedName } from "./room_names.ts";
import type { Shares } from "./shares.ts";
import type { RoomContext } from "./types.ts";

interface Parts {
  readonly settings: Settings;
  readonly directory: Pick<Directory, "make">;
  readonly shares: Shares;
  readonly rooms: ReadonlyMap<string, Hosted>;
  /** Holds a seat on a team for `ms`, and gives its ticket. */
  hold(room: Hosted, who: Applicant, ms: number, team: number): string;
  release(ticket: string): void;
  /** Lists a room as it is now. */
  refresh(room: Hosted): void;
  /** Closes a room, if nobody has come or is coming. */
  discard(room: Hosted): void;
}

function noRoomFor(name: string, match: Match | undefined): string {
  const path = name.slice(0, name.lastIndexOf("/"));
  return `There is no room under ${quote(path)} for the match ${quote(JSON.stringify(match))}`;
}

function refused(error: unknown): Refused {
  if (!(error instanceof PropwireError)) throw error;
  const { code, message } = error;
  return { code, message, temporary: error instanceof TemporaryRefusal };
}

export class Maker {
  readonly #parts: Parts;
  /** The rooms that are being made. None is listed before it has been checked. */
  readonly #making = new Set<string>();
  /** Set once it makes no more rooms. `check` looks whether the last match is over. */
  #draining: { readonly done: Promise<void>; check(): void } | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get draining(): boolean {
    return this.#draining !== undefined;
  }

  /** Makes no more rooms, and resolves once those that matching made have closed. */
  drain(): Promise<void> {
    if (this.#draining === undefined) {
      let resolve!: () => void;
      const done = new Promise<void>((settle) => resolve = settle);
      const check = () => {
        for (const name of this.#parts.rooms.keys()) if (isMatchedName(name)) return;
        if (this.#making.size === 0) resolve();
      };
      this.#draining = { done, check };
      check();
    }
    return this.#draining.done;
  }

  /** Resolves `drain`, if nothing is left to wait for. */
  checkDrained(): void {
    this.#draining?.check();
  }

  isMaking(name: string): boolean {
    return this.#making.has(name);
  }

  answer(question: Question & { do: "make" | "found" }): Promise<Founded | Refused | undefined> {
    return question.do === "make"
      ? this.#make(question).then(() => undefined, refused)
      : this.#found(question).catch(refused);
  }

  /** Has the room function make a room, or rejects with a refusal. */
  async #open(name: string, context: Omit<RoomContext, "stored">): Promise<Hosted> {
    this.#making.add(name);
    let core;
    try {
      if (this.draining) throw serverClosing();
      core = await this.#parts.directory.make(name, { ...context, stored: false });
    } finally {
      this.#making.delete(name);
      if (!this.#parts.rooms.has(name)) this.#parts.shares.forget(name);
      this.#draining?.check();
    }
    const room = this.#parts.rooms.get(name);
    if (room === undefined) {
      if (core?.env.host) {
        const error = new TypeError("For a match it must return a new Room, not one that is open");
        this.#parts.settings.logger.error(`propwire: cannot open the room ${quote(name)}:`, error);
      }
      throw new PropwireError(
        "no-such-room",
        `${noRoomFor(name, context.match)}: the server does not make one`,
      );
    }
    return room;
  }

  async #make({ name, who, match, strict, origin }: Question & { do: "make" }): Promise<void> {
    await this.#parts.shares.take(origin, name);
    const room = await this.#open(name, { match });
    room.made = true;
    const { listing } = room.core.status;
    const refusal = strict && listing && !satisfies(listing, match)
      ? new PropwireError(
        "no-such-room",
        `${noRoomFor(name, match)}: a new room's listing has other values`,
      )
      : refusalOf(room.core, who);
    if (refusal !== undefined) {
      this.#parts.discard(room);
      throw refusal;
    }
    // Its matchmaker says when it is needless, so this is for one that died. A busy one takes long.
    room.cancelHold = this.#parts.settings.platform.after(
      LONGEST_HOLD,
      () => this.#parts.discard(room),
    );
    this.#parts.refresh(room);
  }

  async #found(
    { name, founding, players = [], origin }: Question & { do: "found" },
  ): Promise<Founded | Refused> {
    try {
      if (origin !== undefined) await this.#parts.shares.take(origin, name);
    } catch (error) {
      return { ...refused(error), player: 0 };
    }
    const context = decodeFounding(founding);
    const room = await this.#open(name, context), { core } = room;
    keepFounding(core, founding);
    if (players.length === 0) {
      core.madeFromData = context.data !== undefined;
      this.#parts.refresh(room);
      await core.env.remote.stored();
      return { room: name, tickets: [] };
    }
    room.made = true;
    const { limits: { handshakeTimeout }, logger } = this.#parts.settings, tickets: string[] = [];
    const { maxClients } = core.admission;
    if (players.length > maxClients) {
      const message = `The match has ${players.length} players, and its room ${maxClients} seats`;
      logger.error(`propwire: cannot use the room ${quote(name)}:`, new RangeError(message));
      this.#parts.discard(room);
      return { code: "room-full", message, temporary: false };
    }
    try {
      for (const { who, team } of players) {
        tickets.push(this.#parts.hold(room, who, handshakeTimeout, team));
      }
    } catch (error) {
      for (const ticket of tickets) this.#parts.release(ticket);
      this.#parts.discard(room);
      return { ...refused(error), player: tickets.length };
    }
    this.#parts.refresh(room);
    return { room: name, tickets };
  }
}
