// This server's side of matching: it lists its rooms, holds their seats and makes new ones. Its
// word on a seat is final, so a matchmaker whose listings are behind can overfill nothing.
import { type ErrorCode, PropwireError } from "../../base/errors.ts";
import { soon } from "../../base/platform.ts";
import { quote, toHex } from "../../base/text.ts";
import type { RoomCore } from "../../room/core.ts";
import type { Candidate } from "../../room/members/admission.ts";
import { foldName } from "../../room/members/names.ts";
import type { Matched } from "../../wire/handshake/handshake.ts";
import type { Match } from "../../wire/handshake/match.ts";
import { serverClosing, TemporaryRefusal } from "../admission/refusal.ts";
import type { Directory } from "../rooms/directory.ts";
import type { Settings } from "../settings.ts";
import { decodeFounding, keepFounding } from "./founding.ts";
import { isVacant, satisfies, type Summary } from "./listings.ts";
import { isMatchedName } from "./room_names.ts";
import { type Seating, Seats } from "./seats.ts";
import { Shares } from "./shares.ts";
import type { RoomContext } from "./types.ts";

/** How long a seat waits for a client with no lag, in ms. */
const HOLD_TIME = 5000;
/** The most round trips of a redial: TCP, two for TLS, WebSocket, the hello and the login. */
const REDIAL_TRIPS = 6;
/** A client decides how slow it seems, so it cannot make a seat wait for longer than this. */
const LONGEST_HOLD = 30_000;

/** Starts the ticket of a seat on a team. A server that has lost the seat can still tell it for one. */
const TEAM = "team-";

export const isTeamTicket = (ticket: string): boolean => ticket.startsWith(TEAM);

/** All that a seat depends on. */
export interface Applicant {
  readonly name: string | undefined;
  readonly auth: unknown;
  /** The digest of its token. */
  readonly token: readonly number[] | undefined;
  /** Its round-trip time, in ms. */
  readonly rtt: number;
}

function holdFor({ rtt }: Applicant): number {
  return Math.min(HOLD_TIME + REDIAL_TRIPS * rtt, LONGEST_HOLD);
}

/** A room that a queue or `remote.open` wants. */
export interface Order {
  /** From `encodeFounding`. */
  readonly founding: string;
  /** A queue's: those for whom seats are to be held, and the address that the room is put down to. */
  readonly players?: readonly { readonly who: Applicant; readonly team: number }[];
  readonly origin?: string;
}

/** The answer to `found`. It has a ticket for each player. */
export interface Founded {
  readonly room: string;
  readonly tickets: readonly string[];
}

/** What a matchmaker asks of the server that has a room. It travels as JSON. */
export type Question =
  | { do: "seat"; prefix: string; auth: unknown }
  | { do: "reserve"; name: string; who: Applicant; wanted: Match; fresh: boolean }
  | { do: "release"; ticket: string }
  | { do: "make"; name: string; who: Applicant; match: Match; strict: boolean; origin: string }
  | { do: "found"; name: string } & Order
  | { do: "discard"; name: string };

/** The answer to `make` or `found`, if it failed. */
export interface Refused {
  readonly code: ErrorCode;
  readonly message: string;
  readonly temporary: boolean;
  /** The index of the player who is the cause, if only one is. */
  readonly player?: number;
}

interface Reservation {
  readonly room: Hosted;
  readonly name: string | undefined;
  readonly identity: unknown;
  readonly ticket: string;
  /** Set for a seat on a team, which the room itself keeps from strangers. */
  readonly free: (() => void) | undefined;
  cancelExpiry(): void;
}

interface Hosted {
  readonly name: string;
  readonly core: RoomCore;
  readonly seating: Seating | undefined;
  readonly reservations: Set<Reservation>;
  /** Set if matching made it. */
  made?: true;
  /** Set while it is new, and waits for its first reservation. */
  cancelHold?: () => void;
  listed?: boolean;
}

type Rooms = Pick<Directory, "make">;

/** An administrator is matched like anyone else, so that it overfills no room. */
function candidateOf({ name, auth, token }: Applicant): Candidate {
  return { name, auth, token: token && Uint8Array.from(token), admin: false };
}

function refusalOf(core: RoomCore, who: Applicant): PropwireError | undefined {
  return core.admission.refusal(candidateOf(who));
}

function identityIn(core: RoomCore, auth: unknown): string | number | undefined {
  try {
    return core.admission.identityOf(auth);
  } catch {
    // The room has reported that, and will refuse the client.
    return undefined;
  }
}

/** Those that have a seat or a reservation. */
function identitiesOf({ core, reservations }: Hosted): Set<unknown> {
  const holders = core.env.halted ? [] : [...core.status.members.values(), ...reservations];
  return new Set(holders.map(({ identity }) => identity).filter((one) => one !== undefined));
}

function noRoomFor(name: string, match: Match | undefined): string {
  const path = name.slice(0, name.lastIndexOf("/"));
  return `There is no room under ${quote(path)} for the match ${quote(JSON.stringify(match))}`;
}

function isDeserted({ status: { members } }: RoomCore): boolean {
  for (const { connected } of members.values()) if (connected) return false;
  return members.size > 0;
}

export class Host {
  readonly #settings: Settings;
  readonly #directory: Rooms;
  readonly #listed: (name: string, summary: Summary | undefined) => void;
  readonly #shares: Shares;
  readonly #rooms = new Map<string, Hosted>();
  readonly #seats = new Seats();
  readonly #tickets = new Map<string, Reservation>();
  /** The rooms that are being made. None is listed before it has been checked. */
  readonly #making = new Set<string>();
  readonly #changed = new Set<Hosted>();
  /** Set once it makes no more rooms. `check` looks whether the last match is over. */
  #draining: { readonly done: Promise<void>; check(): void } | undefined;

  constructor(
    settings: Settings,
    directory: Rooms,
    listed: (name: string, summary: Summary | undefined) => void,
  ) {
    this.#settings = settings;
    this.#directory = directory;
    this.#listed = listed;
    this.#shares = new Shares(settings);
  }

  get identifies(): boolean {
    return this.#seats.any;
  }

  opened(core: RoomCore): void {
    const { name } = core.env.host!;
    const { identity } = core.options;
    const seating = identity &&
      { name, source: `${identity}`, identityOf: (auth: unknown) => identityIn(core, auth) };
    const room: Hosted = { name, core, seating, reservations: new Set() };
    this.#rooms.set(name, room);
    this.#refresh(room);
  }

  /** It is called in the middle of a change, so it only takes note. */
  changed(name: string): void {
    const room = this.#rooms.get(name);
    if (room === undefined) return;
    if (this.#changed.size === 0) soon(() => this.#catchUp());
    this.#changed.add(room);
  }

  closed(core: RoomCore, name: string): void {
    const room = this.#rooms.get(name);
    if (room?.core !== core) return;
    this.#rooms.delete(name);
    if (room.seating) this.#seats.set(room.seating, new Set());
    this.#changed.delete(room);
    this.#shares.forget(name);
    room.cancelHold?.();
    for (const { cancelExpiry, free, ticket } of room.reservations) {
      free?.();
      cancelExpiry();
      this.#tickets.delete(ticket);
    }
    if (room.listed) this.#listed(name, undefined);
    this.#draining?.check();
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
        for (const name of this.#rooms.keys()) if (isMatchedName(name)) return;
        if (this.#making.size === 0) resolve();
      };
      this.#draining = { done, check };
      check();
    }
    return this.#draining.done;
  }

  #catchUp(): void {
    for (const room of this.#changed) this.#refresh(room);
  }

  #refresh(room: Hosted): Summary | undefined {
    this.#changed.delete(room);
    if (this.#rooms.get(room.name) !== room || this.#making.has(room.name)) return undefined;
    const { name, core, reservations: { size: reserved } } = room;
    const { listing, locked, members: { size: members } } = core.status;
    const maxClients = core.admission.maxClients < Infinity ? core.admission.maxClients : undefined;
    const deserted = isDeserted(core);
    const summary = listing && !core.env.halted
      ? { name, listing, members, reserved, maxClients, locked, deserted }
      : undefined;
    if (summary || room.listed) this.#listed(room.name, summary);
    room.listed = summary !== undefined;
    if (room.seating) this.#seats.set(room.seating, identitiesOf(room));
    if (members > 0 && !deserted) this.#shares.note(name, "played");
    else this.#shares.note(name, this.#awaits(room) ? "awaited" : deserted ? "away" : "empty");
    return summary;
  }

  #awaits(room: Hosted): boolean {
    return room.reservations.size > 0 || room.cancelHold !== undefined;
  }

  /** Whether a client is on its way to a room, which so must not close to make space. */
  expects(name: string): boolean {
    const room = this.#rooms.get(name);
    return this.#making.has(name) || (room !== undefined && this.#awaits(room));
  }

  /** An empty room that matching made, for the address that has left most of them behind. */
  abandoned(): RoomCore | undefined {
    const name = this.#shares.takeAbandoned();
    return name === undefined ? undefined : this.#rooms.get(name)?.core;
  }

  answer(question: Question): Matched | Promise<Founded | Refused | undefined> | void {
    switch (question.do) {
      case "seat":
        return this.#seat(question);
      case "reserve":
        return this.#reserve(question);
      case "release":
        return this.release(question.ticket);
      case "make":
        return this.#make(question).then(() => undefined, (error) => this.#refused(error));
      case "found":
        return this.#found(question).catch((error) => this.#refused(error));
      case "discard":
        return this.#discard(this.#rooms.get(question.name));
    }
  }

  #seat({ prefix, auth }: Question & { do: "seat" }): Matched | undefined {
    this.#catchUp();
    const room = this.#seats.find(prefix, auth);
    if (room === undefined) return undefined;
    const { core, reservations } = this.#rooms.get(room)!, identity = identityIn(core, auth);
    const onTeam = [...reservations].find((held) =>
      held.identity === identity && held.free !== undefined
    );
    return { room, ticket: onTeam?.ticket ?? this.#newTicket() };
  }

  /** Whether a room that has a seat left would give it to this client. */
  admits(name: string, who: Applicant): boolean {
    const room = this.#rooms.get(name);
    if (room === undefined || refusalOf(room.core, who) !== undefined) return false;
    const folded = who.name && foldName(who.name);
    return !folded || ![...room.reservations].some((held) => held.name === folded);
  }

  #reserve({ name, who, wanted, fresh }: Question & { do: "reserve" }): Matched | undefined {
    const room = this.#rooms.get(name);
    if (room === undefined) return undefined;
    const summary = this.#refresh(room);
    const free = fresh
      ? room.reservations.size + room.core.status.members.size === 0 && !room.core.env.halted
      : summary !== undefined && isVacant(summary) && satisfies(summary.listing, wanted);
    if (!free || !this.admits(name, who)) return undefined;
    const ticket = this.#hold(room, who, holdFor(who));
    this.#endHold(room);
    this.#refresh(room);
    return { room: name, ticket };
  }

  /** Holds a seat for `ms`, and gives its ticket. */
  #hold(room: Hosted, who: Applicant, ms: number, team?: number): string {
    const ticket = (team === undefined ? "" : TEAM) + this.#newTicket();
    const reservation = {
      room,
      ticket,
      free: team === undefined
        ? undefined
        : room.core.admission.hold(candidateOf(who), { ticket, arrival: { team } }),
      name: who.name && foldName(who.name),
      identity: identityIn(room.core, who.auth),
      cancelExpiry: this.#settings.platform.after(ms, () => this.release(ticket)),
    };
    this.#tickets.set(ticket, reservation);
    room.reservations.add(reservation);
    return ticket;
  }

  #newTicket(): string {
    return toHex(this.#settings.platform.random(12));
  }

  /** Its client has logged in, so the seat is held until `release`, however long admission takes. */
  arrived(ticket: string): void {
    this.#tickets.get(ticket)?.cancelExpiry();
  }

  /** Its client is a member now, or is not coming. */
  release(ticket: string): void {
    const reservation = this.#tickets.get(ticket);
    if (reservation === undefined) return;
    this.#tickets.delete(ticket);
    reservation.cancelExpiry();
    reservation.free?.();
    reservation.room.reservations.delete(reservation);
    this.#discard(reservation.room);
  }

  /** Has the room function make a room, or rejects with a refusal. */
  async #open(name: string, context: Omit<RoomContext, "stored">): Promise<Hosted> {
    this.#making.add(name);
    let core;
    try {
      if (this.draining) throw serverClosing();
      core = await this.#directory.make(name, { ...context, stored: false });
    } finally {
      this.#making.delete(name);
      if (!this.#rooms.has(name)) this.#shares.forget(name);
      this.#draining?.check();
    }
    const room = this.#rooms.get(name);
    if (room === undefined) {
      if (core?.env.host) {
        const error = new TypeError("For a match it must return a new Room, not one that is open");
        this.#settings.logger.error(`propwire: cannot open the room ${quote(name)}:`, error);
      }
      throw new PropwireError(
        "no-such-room",
        `${noRoomFor(name, context.match)}: the server does not make one`,
      );
    }
    return room;
  }

  async #make({ name, who, match, strict, origin }: Question & { do: "make" }): Promise<void> {
    await this.#shares.take(origin, name);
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
      this.#discard(room);
      throw refusal;
    }
    // Its matchmaker says when it is needless, so this is for one that died. A busy one takes long.
    room.cancelHold = this.#settings.platform.after(LONGEST_HOLD, () => this.#discard(room));
    this.#refresh(room);
  }

  async #found(
    { name, founding, players = [], origin }: Question & { do: "found" },
  ): Promise<Founded | Refused> {
    try {
      if (origin !== undefined) await this.#shares.take(origin, name);
    } catch (error) {
      return { ...this.#refused(error), player: 0 };
    }
    const context = decodeFounding(founding);
    const room = await this.#open(name, context), { core } = room;
    keepFounding(core, founding);
    if (players.length === 0) {
      core.madeFromData = context.data !== undefined;
      this.#refresh(room);
      await core.env.remote.stored();
      return { room: name, tickets: [] };
    }
    room.made = true;
    const { limits: { handshakeTimeout }, logger } = this.#settings, tickets: string[] = [];
    const { maxClients } = core.admission;
    if (players.length > maxClients) {
      const message = `The match has ${players.length} players, and its room ${maxClients} seats`;
      logger.error(`propwire: cannot use the room ${quote(name)}:`, new RangeError(message));
      this.#discard(room);
      return { code: "room-full", message, temporary: false };
    }
    try {
      for (const { who, team } of players) {
        tickets.push(this.#hold(room, who, handshakeTimeout, team));
      }
    } catch (error) {
      for (const ticket of tickets) this.release(ticket);
      this.#discard(room);
      return { ...this.#refused(error), player: tickets.length };
    }
    this.#refresh(room);
    return { room: name, tickets };
  }

  #refused(error: unknown): Refused {
    if (!(error instanceof PropwireError)) throw error;
    const { code, message } = error;
    return { code, message, temporary: error instanceof TemporaryRefusal };
  }

  #endHold(room: Hosted): void {
    room.cancelHold?.();
    room.cancelHold = undefined;
  }

  /** Closes and forgets a room that matching made, if nobody has come or is coming. */
  #discard(room: Hosted | undefined): void {
    if (room === undefined) return;
    const { core, name } = room;
    this.#endHold(room);
    if (!room.made || core.status.lastId > 0 || room.reservations.size > 0) this.#refresh(room);
    else {
      this.closed(core, name);
      core.env.host?.end("", true).catch((error) => {
        this.#settings.logger.error(`propwire: cannot forget the room ${quote(name)}:`, error);
      });
    }
  }
}
