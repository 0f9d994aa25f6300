// What is stored of a room besides its model, read without opening the room or decoding an object.
import { toHex } from "../base/text.ts";
import type { StoredMember, StoredRoom } from "../room/storage/types.ts";
import { unseal } from "./envelope.ts";
import { readMember } from "./members.ts";
import { applyNotes } from "./notes.ts";
import type { Store } from "./store.ts";

export interface RoomSummary extends Pick<StoredRoom, "members" | "ending" | "terms"> {
  /** Changes with every write. */
  readonly version: string;
}

/** `undefined` if there are no records, or they cannot be read. Opening the room then says why. */
export function summaryOf(records: readonly Uint8Array[]): RoomSummary | undefined {
  if (records.length === 0) return undefined;
  const members = new Map<number, StoredMember>();
  let notes: Partial<StoredRoom> = {};
  try {
    for (const record of records) {
      const body = unseal(record);
      body.uint(), body.uint(), body.uint(), body.byte();
      const changed = Array.from({ length: body.uint() }, () => readMember(body));
      for (const member of changed) members.set(member.id, member);
      notes = applyNotes(members);
      for (let left = body.uint(); left > 0; left--) members.delete(body.uint());
    }
  } catch {
    return undefined;
  }
  // A record ends with its checksum.
  const version = `${records.length} ${toHex(records.at(-1)!.subarray(-4))}`;
  return { members: [...members.values()], ending: notes.ending, terms: notes.terms, version };
}

/** The summary of a room that is not open or opening on this server. */
export async function readSummary(store: Store, name: string): Promise<RoomSummary | undefined> {
  if (store.readRoom !== undefined) return summaryOf(await store.readRoom(name));
  const log = await store.open(name, () => {});
  try {
    return summaryOf(await log.read());
  } finally {
    await log.close();
  }
}
