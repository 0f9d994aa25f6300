// Reads and changes the ledger of a room that is not open, with no need of its room function.
import { lasting, type LedgerEntries } from "../room/storage/ledger.ts";
import { blankRecord } from "./forgetting.ts";
import { encodeImage, ledgerIn, readImage } from "./image.ts";
import { markRecord } from "./record.ts";
import type { Store } from "./store.ts";
import { readRecords } from "./summary.ts";

export async function readLedger(store: Store, name: string): Promise<LedgerEntries | undefined> {
  return ledgerIn(await readRecords(store, name));
}

/**
 * Runs `edit` on what is stored, with the log held so that no other server can write. It returns
 * whether it changed anything. A forgotten room whose ledger ends up empty is deleted.
 */
export async function editLedger(
  store: Store,
  name: string,
  edit: (entries: Map<string, Uint8Array>) => boolean,
): Promise<void> {
  if (!await store.has(name)) return;
  const log = await store.open(name, () => {});
  try {
    const image = readImage(await log.read());
    const ledger = new Map(image?.room.ledger as ReadonlyMap<string, Uint8Array> | undefined);
    if (image === undefined || !edit(ledger)) return;
    const room = { ...image.room, ledger, hasLedger: ledger.size > 0 || undefined };
    if (!room.ending?.forget) {
      await log.replace(encodeImage({ ...image, room }));
      if (room.cleanClose) await log.append(markRecord(1, image.lastStamp, room));
      return;
    }
    await log.replace(blankRecord(ledger));
    if (lasting(ledger)) return;
  } finally {
    await log.close();
  }
  // Another server may have begun a new room of this name.
  await store.deleteRoom?.(name).catch(() => {});
}
