// What is stored of a room besides its model, read without opening the room or decoding an object.
import { toHex } from "../base/text.ts";
import type { StoredRoom } from "../room/storage/types.ts";
import { ledgerIn, roomIn } from "./image.ts";
import type { Store } from "./store.ts";

export interface RoomSummary extends Pick<StoredRoom, "members" | "ending" | "terms" | "ledger"> {
  /** Changes with every write. */
  readonly version: string;
}

/** `undefined` if there are no records, or they cannot be read. Opening the room then says why. */
export function summaryOf(records: readonly Uint8Array[]): RoomSummary | undefined {
  if (records.length === 0) return undefined;
  // A record ends with its checksum.
  const version = `${records.length} ${toHex(records.at(-1)!.subarray(-4))}`;
  try {
    const { members, ending, terms } = roomIn(records);
    return { members, ending, terms, ledger: ledgerIn(records), version };
  } catch {
    return undefined;
  }
}

/** The summary of a room that is not open or opening on this server. */
export async function readSummary(store: Store, name: string): Promise<RoomSummary | undefined> {
  return summaryOf(await readRecords(store, name));
}

/** The records of such a room. */
export async function readRecords(store: Store, name: string): Promise<Uint8Array[]> {
  if (store.readRoom !== undefined) return await store.readRoom(name);
  const log = await store.open(name, () => {});
  try {
    return await log.read();
  } finally {
    await log.close();
  }
}
