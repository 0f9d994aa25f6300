// The limits that a welcome announces. A client takes them as bounds on what it is sent, so they
// must cover what the room came to hold under higher ones.
import { DEFAULT_LIMITS, HIGHEST_LIMITS, type Limits } from "../../base/limits.ts";
import type { Table } from "../../model/table.ts";
import { sizeOf } from "../../schema/values/size.ts";
import type { Welcome } from "../../wire/handshake/handshake.ts";

export type Announced = Pick<Welcome, "limits" | "writeBytes">;

function largestHeld(table: Table): number {
  let largest = 0;
  for (const { slot } of table.byId.values()) {
    for (const column of table.columnsOf(slot)) {
      if (column.codec.lanes !== undefined || !column.has(slot)) continue;
      largest = Math.max(largest, sizeOf(column.held(slot), Infinity));
    }
  }
  return largest;
}

/** What to announce for as long as `table` is served under `enforced`. */
export function announce(table: Table, enforced: Limits): Announced {
  const limits = Object.fromEntries(Object.entries(enforced).filter(([, most]) => most < Infinity));
  delete limits.serverBytes;
  limits.roomBytes = Math.min(Math.max(enforced.roomBytes, table.bytes), HIGHEST_LIMITS.roomBytes);
  // Every client reads values of the default size.
  const readable = Math.max(enforced.valueBytes, DEFAULT_LIMITS.valueBytes);
  const largest = table.bytes > readable ? largestHeld(table) : 0;
  if (largest <= readable) return { limits };
  limits.valueBytes = Math.min(largest, HIGHEST_LIMITS.valueBytes);
  return { limits, writeBytes: enforced.valueBytes };
}
