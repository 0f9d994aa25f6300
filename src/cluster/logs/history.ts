// Reads a room's log back, and picks the entries that still count.
import { concat } from "../../base/writer.ts";
import { decodeEntry, type StoredEntry } from "./entry.ts";
import { IN_FLIGHT, mapBounded, PARTS_AT_ONCE } from "../nats/concurrency.ts";
import type { Stored } from "../nats/stream.ts";

/**
 * The entries up to sequence number `last`, oldest first. `next` fetches one per request, so a long
 * log is split into stretches that are read side by side.
 */
export function readEntries(
  next: (seq: number) => Promise<Stored | undefined>,
  last: number,
): Promise<StoredEntry[]> {
  let lanes = 1;
  async function stretch(from: number, to: number): Promise<StoredEntry[]> {
    const entries: StoredEntry[] = [];
    while (from <= to) {
      if (lanes < IN_FLIGHT && entries.length >= 4 && to - from >= 16) {
        lanes++;
        const middle = Math.floor((from + to) / 2);
        return entries.concat(
          ...await Promise.all([stretch(from, middle), stretch(middle + 1, to)]),
        );
      }
      const message = await next(from);
      if (!message || message.seq > to) break;
      entries.push(decodeEntry(message));
      from = message.seq + 1;
    }
    lanes--;
    return entries;
  }
  return stretch(1, last);
}

/** The entries whose records make up the room, or `undefined` if one of them is missing. */
export function recordsAmong(entries: readonly StoredEntry[]): StoredEntry[] | undefined {
  let records: StoredEntry[] = [];
  let count = 0;
  let highest = 0;
  for (const entry of entries) {
    highest = Math.max(highest, entry.count);
    if (entry.kind === "replace" && entry.count > count) records = [entry];
    else if (entry.kind === "append" && entry.count === count + 1) records.push(entry);
    else continue;
    count = entry.count;
  }
  return count === highest ? records : undefined;
}

/** The records that entries stand for, or `undefined` if a part is missing. */
export async function readRecords(
  entries: readonly StoredEntry[],
  at: (seq: number) => Promise<Stored | undefined>,
): Promise<Uint8Array[] | undefined> {
  const records: Uint8Array[] = [];
  for (const { parts, tail } of entries) {
    const pieces = await mapBounded(parts, PARTS_AT_ONCE, async (seq) => (await at(seq))?.data);
    if (!pieces.every((piece) => piece !== undefined)) return undefined;
    records.push(pieces.length > 0 ? concat([...pieces, tail]) : tail);
  }
  return records;
}
