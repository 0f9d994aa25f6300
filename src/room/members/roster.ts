// Who is in a room, who may enter, and who has left. It only keeps the record: see `Membership`.
import type { LeaveReason } from "../../base/errors.ts";
import { addTraffic, Traffic } from "../../base/stats.ts";
import type { FinalClose } from "../storage/types.ts";
import type { Member } from "../types.ts";
import { frozenListing, type Listing } from "./listing.ts";
import type { MemberState } from "./member_state.ts";
import { foldName } from "./names.ts";

/** Why a member left, and the digest by which its client is known. */
interface Departure {
  readonly secret: Uint8Array;
  readonly reason: LeaveReason;
  readonly message: string;
}

/** An admin's lock keeps an unstored room open, as closing would lose it. A program's does not. */
type Lock = "none" | "program" | "admin";

/** How many of the members that left are remembered, to tell them why when they come back. */
const DEPARTURES = 1000;

/** What a server may read of a roster. It changes one only through the room's parts. */
export type RoomStatus =
  & Readonly<Pick<Roster, "listing" | "lock" | "locked" | "entered" | "ending" | "lastId">>
  & {
    readonly members: ReadonlyMap<
      number,
      Readonly<Pick<MemberState, Shown> & { visibility: Sight }>
    >;
  };
/** What a member may be sent. */
export type Sight = Pick<MemberState["visibility"], "sees" | "reads">;
type Shown = "id" | "name" | "identity" | "address" | "connected" | "rtt" | "queuedBytes" | "face";

export class Roster {
  /** Everyone who has been admitted, whether or not their `join` handlers have run. */
  readonly members: Map<number, MemberState> = new Map();
  /** What users see: those whose `join` has been told, and whose `leave` has not. */
  readonly faces: Map<number, Member> = new Map();
  /** Those who are out of `members`, and whose `leave` handlers have yet to run. */
  readonly leaving: Set<MemberState> = new Set();
  readonly departures: Map<number, Departure> = new Map();
  /** The traffic of those who have left. */
  readonly pastTraffic: Traffic = new Traffic();
  lastId = 0;
  /** Changes whenever the room is opened, and so whenever messages may have been lost. */
  epoch = "";
  /** Whether a client has been welcomed since the room was opened. */
  entered = false;
  /** Set once the program has closed the room for good. */
  ending: FinalClose | undefined;
  /** Whether members are to know nothing of each other, not even a name in use. */
  hidden = false;
  readonly #changed: () => void;
  readonly #names = new Map<string, MemberState>();
  readonly #identities = new Map<string | number | undefined, MemberState>();
  #lock: Lock = "none";
  #listing: Listing | undefined;

  /** `changed` hears of each change to the listing, the lock and who is a member. */
  constructor(changed: () => void) {
    this.#changed = changed;
  }

  get listing(): Listing | undefined {
    return this.#listing;
  }

  set listing(listing: Listing | undefined) {
    if (JSON.stringify(listing) === JSON.stringify(this.#listing)) return;
    this.#listing = frozenListing(listing);
    this.#changed();
  }

  get lock(): Lock {
    return this.#lock;
  }

  set lock(lock: Lock) {
    this.#lock = lock;
    this.#changed();
  }

  get locked(): boolean {
    return this.lock !== "none";
  }

  set locked(locked: boolean) {
    if (locked !== this.locked) this.lock = locked ? "program" : "none";
  }

  named(name: string): MemberState | undefined {
    return this.hidden ? undefined : this.#names.get(foldName(name));
  }

  identified(identity: string | number): MemberState | undefined {
    return this.#identities.get(identity);
  }

  /** The members that clients know of. */
  joined(): MemberState[] {
    return [...this.members.values()].filter(({ stage }) => stage !== "admitted");
  }

  /** Whether an id was given out, and its member's objects have been destroyed. */
  hasLeft(id: number): boolean {
    return id <= this.lastId && !this.members.has(id) && !this.faces.has(id);
  }

  add(member: MemberState): void {
    this.members.set(member.id, member);
    if (member.name !== undefined) this.#names.set(foldName(member.name), member);
    if (member.identity !== undefined) this.#identities.set(member.identity, member);
    this.#changed();
  }

  delete(member: MemberState): void {
    this.members.delete(member.id);
    if (member.name !== undefined) this.#names.delete(foldName(member.name));
    this.#identities.delete(member.identity);
    addTraffic(this.pastTraffic, member.traffic);
    this.#changed();
  }

  noteDeparture({ id, secret }: MemberState, reason: LeaveReason, message: string): void {
    const { departures } = this;
    departures.set(id, { secret, reason, message });
    if (departures.size > DEPARTURES) departures.delete(departures.keys().next().value!);
  }
}
