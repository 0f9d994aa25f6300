// Decides whether a new client gets into a room: by its schema, a seat that it has there, the lock,
// its name and `maxClients`.
import { PropwireError } from "../../base/errors.ts";
import { type Report, watchResult } from "../../base/handlers.ts";
import { quote, show } from "../../base/text.ts";
import type { Rules } from "../../model/rules.ts";
import { type Catalog, firstDifference } from "../../schema/catalog.ts";
import type { FramedLink } from "../../wire/framed_link.ts";
import { sameSecret } from "../../wire/handshake/password.ts";
import type { Tagger } from "../sight/tagger.ts";
import { arrivedWith, needsOf, type Travel, type Traveller } from "../remote/travel.ts";
import type { Arrival } from "../remote/types.ts";
import type { RoomOptions } from "../types.ts";
import type { MemberState } from "./member_state.ts";
import type { Arriver, Membership, Newcomer } from "./membership.ts";
import { acceptedName, foldName } from "./names.ts";
import type { Roster } from "./roster.ts";
import { differenceOf, type Person, sameToken } from "./same_person.ts";

/** Throws a refusal unless the room declares all that the client does. */
export function checkSchema(client: Catalog, room: Catalog): void {
  const difference = firstDifference(client, room);
  if (difference === undefined) return;
  const advice = room.open
    ? "The room has no schema: give it this one, or connect without"
    : "Use the room's schema, a part of it, or none";
  throw new PropwireError("schema-mismatch", `${difference}. ${advice}`);
}

/** Who a client is, as far as a seat depends on it. */
interface Claimant extends Person {
  /** The seat that it remembers, with the digest of its secret. */
  readonly claim?: { readonly id: number; readonly secret: Uint8Array };
}

/** All that admission depends on. Without a `catalog`, any schema will do. */
export interface Candidate extends Claimant, Pick<Newcomer, "admin"> {
  readonly catalog?: Catalog;
  /** Set if it comes for a seat that is held, and wants no other. */
  readonly ticket?: string;
}

interface Parts {
  readonly rules: Rules;
  readonly roster: Roster;
  readonly membership: Pick<Membership, "join" | "rejoin" | "arrive" | "remove">;
  readonly tagger: Tagger;
  readonly report: Report;
  warn(text: string): void;
}

/** How a candidate gets in. */
interface Entrance {
  readonly identity: Newcomer["identity"];
  readonly name: string | undefined;
  /** The member whose place it takes, and whether it becomes that member. */
  readonly holder: MemberState | undefined;
  readonly rejoins: boolean;
  readonly booked?: HeldSeat;
}

/** What lets a client take a held seat, and how its member has then come. */
interface Booking {
  readonly ticket: string;
  readonly arrival: Arrival;
}

type HeldSeat = Pick<Entrance, "identity" | "name"> & Partial<Booking>;

export class Admission {
  readonly maxClients: number;
  readonly #parts: Parts;
  readonly #identify: ((auth: unknown) => unknown) | undefined;
  /** The seats that are held for members on their way from other rooms or from a queue. */
  readonly #held = new Set<HeldSeat>();
  #warned = false;

  constructor(parts: Parts, options: Pick<RoomOptions, "maxClients" | "identity">) {
    this.#parts = parts;
    this.maxClients = options.maxClients ?? Infinity;
    this.#identify = options.identity as ((auth: unknown) => unknown) | undefined;
  }

  /** What the room's `identity` makes of `auth`. Throws a refusal if that fails. */
  identityOf(auth: unknown): string | number | undefined {
    if (auth === undefined) return undefined;
    try {
      const identity = this.#identify?.(auth) ?? undefined;
      if (identity === undefined || typeof identity === "string" || Number.isFinite(identity)) {
        return identity as string | number | undefined;
      }
      watchResult(identity, this.#parts.report);
      throw new TypeError(
        `identity returned ${show(identity)}: expected a string, a number or undefined`,
      );
    } catch (error) {
      this.#parts.report(error);
      throw new PropwireError("unauthorized", "The room cannot tell who this is: see its log");
    }
  }

  /** Something other than a client has come in, so the room may hold what its function cannot make. */
  noteEntry(): void {
    this.#parts.roster.entered = true;
  }

  isTaken(name: string): boolean {
    return this.#parts.roster.named(name) !== undefined;
  }

  /** Whether a client has a seat here, by its identity or by what it remembers. */
  hasSeat(claimant: Claimant): boolean {
    try {
      return this.#seatOf(this.identityOf(claimant.auth), claimant) !== undefined;
    } catch {
      return false;
    }
  }

  #seatOf(identity: Newcomer["identity"], claimant: Claimant): MemberState | undefined {
    const { roster } = this.#parts, { claim } = claimant;
    if (identity !== undefined) return roster.identified(identity);
    if (claim === undefined) return undefined;
    const seatOf = ({ seat, secret }: MemberState) => seat ?? secret;
    let member = roster.members.get(claim.id);
    if (member === undefined || !sameSecret(seatOf(member), claim.secret)) {
      member = arrivedWith(roster.members, claim.secret, seatOf);
    }
    if (member === undefined || member.identity !== undefined) return undefined;
    const difference = differenceOf(member, claimant);
    if (difference === undefined) return member;
    if (!this.#warned) {
      this.#warned = true;
      this.#parts.warn(
        `a client remembered the seat of member ${member.id} but has ${difference}, so it counts ` +
          "as a newcomer. If that can be the same person, give the room an identity that says so",
      );
    }
  }

  /** Why a client would be refused just now, if it would. Nothing changes. */
  refusal(candidate: Candidate): PropwireError | undefined {
    try {
      this.#judge(candidate);
    } catch (error) {
      if (error instanceof PropwireError) return error;
      throw error;
    }
  }

  #judge(candidate: Candidate, pastLock = false): Entrance {
    const { roster, rules } = this.#parts, most = this.maxClients;
    const { catalog, admin } = candidate;
    if (catalog !== undefined) checkSchema(catalog, rules.catalog);
    const identity = this.identityOf(candidate.auth);
    const seated = this.#seatOf(identity, candidate);
    if (seated !== undefined) {
      // There is nothing to go back to before a member's `join`, or after its goodbye.
      const rejoins = seated.stage !== "admitted" && !seated.inbox.onlyLeaving;
      return { identity, name: seated.name, holder: seated, rejoins };
    }
    const booked = this.#bookedBy(candidate, identity);
    if (roster.locked && !admin && !booked && !pastLock) {
      throw new PropwireError("room-locked", "The room is locked: try again when it is opened");
    }
    const name = acceptedName(candidate.name, rules.limits.nameLength);
    const holder = name === undefined ? undefined : roster.named(name);
    if (
      holder !== undefined &&
      (holder.connected || holder.identity !== undefined ||
        !sameToken(holder.token, candidate.token))
    ) {
      throw new PropwireError("name-taken", `The name ${quote(name!)} is in use: choose another`);
    }
    for (const held of this.#held) {
      if (held === booked) continue;
      const named = name !== undefined && !roster.hidden && held.name === foldName(name);
      if (!named && (identity === undefined || held.identity !== identity)) continue;
      throw new PropwireError("name-taken", "A member of this name or identity is on its way in");
    }
    if (roster.members.size + this.#held.size - (holder ? 1 : 0) >= most && !admin && !booked) {
      throw new PropwireError("room-full", `All ${most} seats are taken: try again later`);
    }
    return { identity, name, holder, rejoins: false, booked };
  }

  /** The seat of a candidate's ticket, if it has one. Throws unless that is held, and for this person. */
  #bookedBy({ ticket, name }: Candidate, identity: Entrance["identity"]): HeldSeat | undefined {
    if (ticket === undefined) return undefined;
    const folded = foldName(name ?? "");
    for (const held of this.#held) {
      if (held.ticket === ticket && held.identity === identity && (held.name ?? "") === folded) {
        return held;
      }
    }
    throw new PropwireError("room-full", "The seat that was held for this client is gone");
  }

  /** Holds a seat for one who is on its way, or throws a refusal. The result frees it. A
   * `booking` is for a player of the match that the room was made for, whom its lock is not meant for. */
  hold(candidate: Candidate, booking?: Booking): () => void {
    const { identity, name, holder } = this.#judge({ ...candidate, ticket: undefined }, !!booking);
    if (holder !== undefined && identity !== undefined) {
      throw new PropwireError("name-taken", "The room has a member of this identity already");
    }
    this.#parts.tagger.retag(candidate.auth, undefined);
    const seat = { identity, name: name && foldName(name), ...booking };
    this.#held.add(seat);
    return () => this.#held.delete(seat);
  }

  /** Takes in a member that has left another room, and so cannot be refused. */
  arrive(member: Arriver, travel: Travel): MemberState {
    const { roster, membership } = this.#parts;
    let identity: Newcomer["identity"];
    try {
      identity = this.identityOf(member.auth);
    } catch {
      // That has been reported.
    }
    const named = member.name === undefined ? undefined : roster.named(member.name);
    for (
      const holder of [identity === undefined ? undefined : roster.identified(identity), named]
    ) {
      if (holder) {
        membership.remove(
          holder,
          "replaced",
          "A member from another room has taken this seat",
        );
      }
    }
    return membership.arrive({ ...member, identity }, travel);
  }

  /** Throws a refusal, or takes over the link. */
  admit(link: FramedLink, newcomer: Newcomer & Candidate & Traveller): void {
    const { membership, tagger } = this.#parts;
    const { identity, name, holder, rejoins, booked } = this.#judge(newcomer);
    const tagging = tagger.retag(newcomer.auth, rejoins ? holder!.tagging : undefined);
    const needs = needsOf(newcomer);
    if (rejoins) return membership.rejoin(holder!, link, { ...newcomer, tagging, needs });
    if (holder?.inbox.onlyLeaving) membership.remove(holder, "left");
    else if (holder !== undefined) {
      membership.remove(holder, "replaced", "Another client has joined under this name");
    }
    this.#held.delete(booked!);
    membership.join(link, {
      ...newcomer,
      name,
      identity,
      tagging,
      needs,
      arrival: booked?.arrival,
    });
  }
}
