// What a record says beyond the fields of the first release. It goes in a member 0 that leaves in
// the same record, so that release reads past it: as JSON in its address, and bytes in its token.
// The JSON is `{ listing?, ending?: { message, forget, secrets }, seats: [{ id, identity?, seat?,
// tagging?: { tags, given }, area?, rates?, budget? }],
// terms?: { timeout?, closeWhenEmpty?, date? }, hasLedger? }` with digests
// in hex, and clean_close.ts has the bytes. When they write, that release drops the notes, and the
// second drops the terms, tags, areas, rates and budgets; a member who loses those sees less or
// sees it sooner, never more. An export
// leaves the notes out. With those bytes the JSON may have `forces`, which both releases ignore.
import { toHex } from "../base/text.ts";
import type { CarriedForces, StoredMember, StoredRoom } from "../room/storage/types.ts";
import { decodeCleanClose, encodeCleanClose } from "./clean_close.ts";

export const NOTES_ID = 0;

interface Notes extends Pick<StoredRoom, "listing" | "ending" | "terms" | "hasLedger"> {
  /** Part of the clean close, whose bytes can take no more. */
  readonly forces?: CarriedForces;
  /** For the record's members that have any of it. */
  readonly seats?: ({ id: number } & MemberNotes)[];
}

type MemberNotes = Pick<StoredMember, "identity" | "tagging" | "area" | "rates" | "budget"> & {
  seat?: string;
};

/** What the notes keep of a member, if anything. */
export function notesOn(member: StoredMember): MemberNotes | undefined {
  const { identity, seat, tagging, area, rates, budget } = member;
  const notes = { identity, seat: seat && toHex(seat), tagging, area, rates, budget };
  return Object.values(notes).some((note) => note !== undefined) ? notes : undefined;
}

/** The member that carries a record's notes, if it has any. */
export function notesOf(room: StoredRoom): StoredMember | undefined {
  const { listing, ending, terms, hasLedger, cleanClose, members } = room;
  const seats = members.flatMap((member) => {
    const notes = notesOn(member);
    return notes ? { id: member.id, ...notes } : [];
  });
  if (!listing && !ending && !terms && !hasLedger && !cleanClose && seats.length === 0) {
    return undefined;
  }
  return {
    id: NOTES_ID,
    address: JSON.stringify(
      { listing, ending, terms, hasLedger, seats, forces: cleanClose?.forces } satisfies Notes,
    ),
    name: undefined,
    auth: undefined,
    admin: false,
    secret: new Uint8Array(),
    token: cleanClose && encodeCleanClose(cleanClose),
    handled: 0,
    watching: [],
  };
}

/** Completes the members that a record has just set, and returns what it says of the room. */
export function applyNotes(
  members: Map<number, StoredMember>,
): Pick<StoredRoom, "listing" | "ending" | "terms" | "hasLedger" | "cleanClose"> {
  const { address = "{}", token } = members.get(NOTES_ID) ?? {};
  const { seats = [], forces, ...room }: Notes = JSON.parse(address);
  for (const { id, identity, seat: hex, ...more } of seats) {
    const member = members.get(id);
    if (member === undefined) throw new Error("it has a note on a member that it lacks");
    const seat = hex?.match(/../g)?.map((byte) => parseInt(byte, 16));
    members.set(id, { ...member, ...more, identity, seat: seat && Uint8Array.from(seat) });
  }
  return token ? { ...room, cleanClose: { ...decodeCleanClose(token), forces } } : room;
}
