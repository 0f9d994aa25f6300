// Gives a mirror the schema and limits that a room has announced, trusting neither.
import { messageOf, PropwireError, protocolError } from "../base/errors.ts";
import { type Limits, sharedLimits } from "../base/limits.ts";
import { quote } from "../base/text.ts";
import type { Table } from "../model/table.ts";
import { type Catalog, parseCatalog, sameType } from "../schema/catalog.ts";
import type { AnnouncedLimits } from "../wire/flow.ts";
import type { Welcome } from "../wire/handshake/handshake.ts";

/** What must be known of a room before its ticks can be read. */
export type RoomTerms = Pick<Welcome, "schema" | "limits" | "writeBytes" | "tickRate">;

/** Throws unless the terms fit the program's `own` schema and, if not the `first`, those before. */
export function adoptTerms(table: Table, terms: RoomTerms, own: Catalog, first: boolean): void {
  let catalog: Catalog, limits: AnnouncedLimits;
  try {
    catalog = parseCatalog(terms.schema);
    const announced = sharedLimits(terms.limits);
    const valueBytes = terms.writeBytes ?? announced.valueBytes;
    limits = {
      ...sharedLimits({ ...announced, valueBytes }) as Limits,
      readBytes: announced.valueBytes,
    };
  } catch (error) {
    throw protocolError(`The server's welcome cannot be used: ${messageOf(error)}`);
  }
  const difference = own.differenceFrom?.(catalog) ?? (first ? undefined : change(table, catalog));
  if (difference !== undefined) throw new PropwireError("schema-mismatch", difference);
  table.adopt(catalog);
  table.rules.limits = limits;
  table.timeline!.interval = terms.tickRate && 1000 / terms.tickRate;
}

/** What has changed in the room's schema that a mirror cannot follow, if anything. */
function change(table: Table, catalog: Catalog): string | undefined {
  if (catalog.open !== table.rules.catalog.open) {
    return "The room has gained or lost its schema: connect anew";
  }
  for (const [key, column] of table.columns) {
    const codec = catalog.property(key);
    if (codec !== undefined && !sameType(codec, column.codec)) {
      return `The room has changed the type of ${quote(key)}: connect anew`;
    }
  }
  return undefined;
}
