// A room's ledger as a section of its records.
import type { Reader } from "../base/reader.ts";
import { Writer } from "../base/writer.ts";
import type { LedgerEntries } from "../room/storage/ledger.ts";
import { readBool } from "../schema/codecs/scalars.ts";

export function encodeLedger(entries: LedgerEntries | undefined): Uint8Array {
  if (!entries?.size) return new Uint8Array();
  const writer = new Writer();
  for (const [key, value] of entries) {
    writer.text(key);
    writer.byte(value ? 1 : 0);
    if (value) writer.blob(value);
  }
  return writer.take();
}

export function readLedgerEntry(reader: Reader, into: Map<string, Uint8Array>): void {
  const key = reader.text();
  if (readBool(reader)) into.set(key, new Uint8Array(reader.blob()));
  else into.delete(key);
}
