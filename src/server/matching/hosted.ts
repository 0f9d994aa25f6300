// An open room as matching sees it: the seats that are held in it, and whom it would admit.
import type { PropwireError } from "../../base/errors.ts";
import type { RoomCore } from "../../room/core.ts";
import type { Candidate } from "../../room/members/admission.ts";
import type { Applicant } from "./questions.ts";
import type { Seating } from "./seats.ts";

/** A client decides how slow it seems, so it cannot make a seat wait for longer than this. */
export const LONGEST_HOLD = 30_000;

export interface Reservation {
  readonly room: Hosted;
  readonly name: string | undefined;
  readonly identity: unknown;
  readonly ticket: string;
  /** Set for a seat on a team, which the room itself keeps from strangers. */
  readonly free: (() => void) | undefined;
  cancelExpiry(): void;
}

export interface Hosted {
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

/** An administrator is matched like anyone else, so that it overfills no room. */
export function candidateOf({ name, auth, token }: Applicant): Candidate {
  return { name, auth, token: token && Uint8Array.from(token), admin: false };
}

export function refusalOf(core: RoomCore, who: Applicant): PropwireError | undefined {
  return core.admission.refusal(candidateOf(who));
}

export function identityIn(core: RoomCore, auth: unknown): string | number | undefined {
  try {
    return core.admission.identityOf(auth);
  } catch {
    // The room has reported that, and will refuse the client.
    return undefined;
  }
}

/** Those that have a seat or a reservation. */
export function identitiesOf({ core, reservations }: Hosted): Set<unknown> {
  const holders = core.env.halted ? [] : [...core.status.members.values(), ...reservations];
  return new Set(holders.map(({ identity }) => identity).filter((one) => one !== undefined));
}

export function isDeserted({ status: { members } }: RoomCore): boolean {
  for (const { connected } of members.values()) if (connected) return false;
  return members.size > 0;
}

/** Whether a client is on its way to it. */
export function isAwaited(room: Hosted): boolean {
  return room.reservations.size > 0 || room.cancelHold !== undefined;
}

export function endHold(room: Hosted): void {
  room.cancelHold?.();
  room.cancelHold = undefined;
}
