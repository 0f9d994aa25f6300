// This server's side of matching: it lists its rooms, holds their seats and makes new ones. Its
// word on a seat is final, so a matchmaker whose listings are behind can overfill nothing.
import { type ErrorCode, PropwireError } from "../../base/errors.ts";
import { soon } from "../../base/platform.ts";
import { quote, toHex } from "../../base/text.ts";
import type { RoomCore } from "../../room/core.ts";
import { foldName } from "../../room/members/names.ts";
import type { Matched } from "../../wire/handshake/handshake.ts";
import type { Match } from "../../wire/handshake/match.ts";
import { TemporaryRefusal } from "../admission/refusal.ts";
import type { Directory } from "../rooms/directory.ts";
import type { Settings } from "../settings.ts";
import { isVacant, satisfies, type Summary } from "./listings.ts";
import { type Seating, Seats } from "./seats.ts";
import { Shares } from "./shares.ts";

/** How long a seat waits for a client with no lag, in ms. */
const HOLD_TIME = 5000;
/** The most round trips of a redial: TCP, two for TLS, WebSocket, the hello and the login. */
const REDIAL_TRIPS = 6;
/** A client decides how slow it seems, so it cannot make a seat wait for longer than this. */
const LONGEST_HOLD = 30_000;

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

/** What a matchmaker asks of the server that has a room. It travels as JSON. */
export type Question =
  | { do: "seat"; prefix: string; auth: unknown }
  | { do: "reserve"; name: string; who: Applicant; wanted: Match; fresh: boolean }
  | { do: "release"; ticket: string }
  | { do: "make"; name: string; who: Applicant; match: Match; strict: boolean; origin: string }
  | { do: "discard"; name: string };

/** The answer to `make`, if it failed. */
export interface Refused {
  readonly code: ErrorCode;
  readonly message: string;
  readonly temporary: boolean;
}

interface Reservation {
  readonly room: Hosted;
  readonly name: string | undefined;
  readonly identity: unknown;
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
function refusalOf(core: RoomCore, { name, auth, token }: Applicant): PropwireError | undefined {
  return core.admission.refusal({
    name,
    auth,
    token: token && Uint8Array.from(token),
    admin: false,
  });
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
    for (const { cancelExpiry } of room.reservations) cancelExpiry();
    for (const [ticket, held] of room.reservations.size > 0 ? this.#tickets : []) {
      if (held.room === room) this.#tickets.delete(ticket);
    }
    if (room.listed) this.#listed(name, undefined);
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

  answer(question: Question): Matched | Promise<Refused | undefined> | undefined | void {
    switch (question.do) {
      case "seat":
        return this.#seat(question);
      case "reserve":
        return this.#reserve(question);
      case "release":
        return this.release(question.ticket);
      case "make":
        return this.#make(question).then(() => undefined, (error) => this.#refused(error));
      case "discard":
        return this.#discard(this.#rooms.get(question.name));
    }
  }

  #seat({ prefix, auth }: Question & { do: "seat" }): Matched | undefined {
    this.#catchUp();
    const room = this.#seats.find(prefix, auth);
    return room === undefined ? undefined : { room, ticket: this.#newTicket() };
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
    const ticket = this.#newTicket();
    const reservation = {
      room,
      name: who.name && foldName(who.name),
      identity: identityIn(room.core, who.auth),
      cancelExpiry: this.#settings.platform.after(holdFor(who), () => this.release(ticket)),
    };
    this.#tickets.set(ticket, reservation);
    room.reservations.add(reservation);
    this.#endHold(room);
    this.#refresh(room);
    return { room: name, ticket };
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
    reservation.room.reservations.delete(reservation);
    this.#discard(reservation.room);
  }

  async #make({ name, who, match, strict, origin }: Question & { do: "make" }): Promise<void> {
    await this.#shares.take(origin, name);
    this.#making.add(name);
    let core;
    try {
      core = await this.#directory.make(name, match);
    } finally {
      this.#making.delete(name);
      if (!this.#rooms.has(name)) this.#shares.forget(name);
    }
    const room = this.#rooms.get(name);
    const none = `There is no room for the match ${quote(JSON.stringify(match))}`;
    if (room === undefined) {
      if (core?.env.host) {
        const error = new TypeError("For a match it must return a new Room, not one that is open");
        this.#settings.logger.error(`propwire: cannot open the room ${quote(name)}:`, error);
      }
      throw new PropwireError("no-such-room", `${none}: the server does not make one`);
    }
    room.made = true;
    const { listing } = room.core.status;
    const refusal = strict && listing && !satisfies(listing, match)
      ? new PropwireError("no-such-room", `${none}: a new room's listing has other values`)
      : refusalOf(room.core, who);
    if (refusal !== undefined) {
      this.#discard(room);
      throw refusal;
    }
    // Its matchmaker says when it is needless, so this is for one that died. A busy one takes long.
    room.cancelHold = this.#settings.platform.after(LONGEST_HOLD, () => this.#discard(room));
    this.#refresh(room);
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
