// This server's side of matching: it lists its rooms, and holds their seats. Its word on a seat is
// final, so a matchmaker whose listings are behind can overfill nothing.
import { soon } from "../../base/platform.ts";
import { quote, toHex } from "../../base/text.ts";
import type { RoomCore } from "../../room/core.ts";
import { foldName } from "../../room/members/names.ts";
import type { Matched } from "../../wire/handshake/handshake.ts";
import type { Directory } from "../rooms/directory.ts";
import type { Settings } from "../settings.ts";
import {
  candidateOf,
  endHold,
  type Hosted,
  identitiesOf,
  identityIn,
  isAwaited,
  isDeserted,
  LONGEST_HOLD,
  refusalOf,
  type Reservation,
} from "./hosted.ts";
import { isVacant, satisfies, type Summary } from "./listings.ts";
import { Maker } from "./maker.ts";
import { type Applicant, type Founded, type Question, type Refused, TEAM } from "./questions.ts";
import { Seats } from "./seats.ts";
import { Shares } from "./shares.ts";

/** How long a seat waits for a client with no lag, in ms. */
const HOLD_TIME = 5000;
/** The most round trips of a redial: TCP, two for TLS, WebSocket, the hello and the login. */
const REDIAL_TRIPS = 6;

function holdFor({ rtt }: Applicant): number {
  return Math.min(HOLD_TIME + REDIAL_TRIPS * rtt, LONGEST_HOLD);
}

export class Host {
  readonly maker: Maker;
  readonly #settings: Settings;
  readonly #listed: (name: string, summary: Summary | undefined) => void;
  readonly #shares: Shares;
  readonly #rooms = new Map<string, Hosted>();
  readonly #seats = new Seats();
  readonly #tickets = new Map<string, Reservation>();
  readonly #changed = new Set<Hosted>();

  constructor(
    settings: Settings,
    directory: Pick<Directory, "make">,
    listed: (name: string, summary: Summary | undefined) => void,
  ) {
    this.#settings = settings;
    this.#listed = listed;
    this.#shares = new Shares(settings);
    this.maker = new Maker({
      settings,
      directory,
      shares: this.#shares,
      rooms: this.#rooms,
      hold: (...seat) => this.#hold(...seat),
      release: (ticket) => this.release(ticket),
      refresh: (room) => this.#refresh(room),
      discard: (room) => this.#discard(room),
    });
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
    this.maker.checkDrained();
  }

  #catchUp(): void {
    for (const room of this.#changed) this.#refresh(room);
  }

  #refresh(room: Hosted): Summary | undefined {
    this.#changed.delete(room);
    if (this.#rooms.get(room.name) !== room || this.maker.isMaking(room.name)) return undefined;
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
    else this.#shares.note(name, isAwaited(room) ? "awaited" : deserted ? "away" : "empty");
    return summary;
  }

  /** Whether a client is on its way to a room, which so must not close to make space. */
  expects(name: string): boolean {
    const room = this.#rooms.get(name);
    return this.maker.isMaking(name) || (room !== undefined && isAwaited(room));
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
      case "found":
        return this.maker.answer(question);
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
    endHold(room);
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

  /** Closes and forgets a room that matching made, if nobody has come or is coming. */
  #discard(room: Hosted | undefined): void {
    if (room === undefined) return;
    const { core, name } = room;
    endHold(room);
    if (!room.made || core.status.lastId > 0 || room.reservations.size > 0) this.#refresh(room);
    else {
      this.closed(core, name);
      core.env.host?.end("", true).catch((error) => {
        this.#settings.logger.error(`propwire: cannot forget the room ${quote(name)}:`, error);
      });
    }
  }
}
