// What a room keeps of a member that has come from another room, or may go to one.
import type { Catalog } from "../../schema/catalog.ts";
import { sameSecret } from "../../wire/handshake/password.ts";
import { type Ledger, LOCAL, pack, unpack } from "../storage/ledger.ts";
import type { Arrival } from "./types.ts";

/** How a member came. It is stored in the room's ledger for as long as the member stays. */
interface Passage {
  readonly arrival: Arrival;
  /** Counts its transfers, so that its client can tell one from a resume. */
  readonly hops: number;
  /** The number of its last message that the room before has handled. */
  readonly handled: number;
}

/** What a client needs of any room that it is to follow into, each as JSON. */
export interface Needs {
  readonly schema: string;
  readonly actions: string;
}

export interface Travel {
  /** `null` for a client that cannot follow. Unknown from a restart until it is back. */
  needs?: Needs | null;
  passage?: Passage;
  /** Set from the call of `transfer` until that fails. */
  leaving?: boolean;
  movedTo?: string;
  /** Once it has left for another room: the answers that its client is still to get. */
  answers?: Uint8Array[];
}

/** What a login says of that. */
export interface Traveller {
  readonly catalog?: Catalog;
  readonly features: readonly string[] | undefined;
  readonly actions?: unknown;
}

/** The most that is kept of what a client says of its actions, in characters. */
const LONGEST_ACTIONS = 16_384;

/** Clients of one program need the same, so they share one copy. */
let lastNeeds: Needs | undefined;

export function needsOf({ catalog, features, actions }: Traveller): Needs | null {
  if (!features?.includes("transfer")) return null;
  const isRate = (rate: unknown) =>
    Array.isArray(rate) && rate.every((part) => typeof part !== "object");
  const rates = Array.isArray(actions) ? actions.filter(isRate) : [];
  const needs = {
    schema: JSON.stringify(catalog?.describe() ?? null),
    actions: JSON.stringify(rates),
  };
  if (needs.actions.length > LONGEST_ACTIONS) return null;
  const same = needs.schema === lastNeeds?.schema && needs.actions === lastNeeds.actions;
  return same ? lastNeeds! : lastNeeds = needs;
}

const keyOf = (id: number): string => `${LOCAL}passage ${id}`;

export function readPassage(ledger: Ledger | undefined, id: number): Passage | undefined {
  const bytes = ledger?.entries.get(keyOf(id));
  return bytes && unpack(bytes);
}

export function writePassage(ledger: Ledger | undefined, id: number, passage?: Passage): void {
  // Its data may be large, and was checked in the room before.
  if (passage) ledger?.set(keyOf(id), pack(passage, { arrival: { data: passage.arrival.data } }));
  else ledger?.delete(keyOf(id));
}

/** The member that came from another room with this digest. Its client knows only its former id. */
export function arrivedWith<Member extends { readonly travel: Travel }>(
  members: ReadonlyMap<number, Member>,
  secret: Uint8Array,
  digestOf: (member: Member) => Uint8Array,
): Member | undefined {
  for (const member of members.values()) {
    if (member.travel.passage && sameSecret(digestOf(member), secret)) return member;
  }
}
