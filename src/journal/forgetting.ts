// Takes a room out of its store. One that cannot delete keeps a blank record in the room's place.
// So does any store, for as long as the room's messages to and from other rooms need it.
import { RoomEnded } from "../room/members/final_close.ts";
import { lasting, type LedgerEntries } from "../room/storage/ledger.ts";
import { writeLog } from "./backup.ts";
import { ignoreDamage } from "./failure.ts";
import { endingIn, headOf, ledgerIn } from "./image.ts";
import { encodeRecord } from "./record.ts";
import type { SharedStore, Store } from "./store.ts";
import { readRecords } from "./summary.ts";

/** A whole log that holds nothing of its room, and says so. It keeps what outlasts a room of `entries`. */
export function blankRecord(entries?: LedgerEntries): Uint8Array {
  const ledger = lasting(entries), hasLedger = ledger && true;
  const ending = { message: "", forget: true, secrets: [] };
  return encodeRecord(0, 0, {
    lastMemberId: 0,
    locked: false,
    members: [],
    ending,
    ledger,
    hasLedger,
  });
}

/** Whether a store has a room, blank records aside. The room must not be open or opening. */
export async function isStored(store: SharedStore, name: string): Promise<boolean> {
  if (!await store.has(name)) return false;
  if (store.deleteRoom !== undefined) {
    // It is a room to open if it cannot be read, so that the failure is told.
    const last = await store.lastRecord?.(name).catch(() => undefined) ??
      (await readRecords(store, name).catch(() => [])).at(-1);
    return !endingIn(last)?.forget;
  }
  const log = await store.open(name, () => {});
  try {
    return !endingIn((await log.read()).at(-1))?.forget;
  } finally {
    await log.close();
  }
}

/** Throws `RoomEnded` if the store can tell, without loading the room, that it is kept as ended. */
export async function refuseEnded(store: SharedStore | undefined, name: string): Promise<void> {
  const last = await store?.lastRecord?.(name), ending = endingIn(last);
  // The other cases are for `openJournal`, which deletes a forgotten room and shortens a long end.
  if (ending && !ending.forget && headOf(last!).short) throw new RoomEnded(name, ending);
}

/** Deletes a room that is not open or opening, and says whether the store had it. */
export async function deleteStored(store: Store, name: string): Promise<boolean> {
  // A damaged room is one to delete. But if it is the store that fails, messages may wait in it.
  const records = await store.has(name) && await readRecords(store, name).catch(ignoreDamage) || [];
  const ledger = lasting(ledgerIn(records));
  if (ledger !== undefined) {
    await writeLog(store, name, [blankRecord(ledger)]);
    return !endingIn(records.at(-1))?.forget;
  }
  if (store.deleteRoom !== undefined) {
    const stored = await store.has(name);
    // Also what a deletion that was cut off has left.
    await store.deleteRoom(name);
    return stored;
  }
  // A room that cannot be read is one to delete.
  if (!await isStored(store, name).catch(() => true)) return false;
  await writeLog(store, name, [blankRecord()]);
  return true;
}
