// Bounds what the writes of one proposal can make the listeners of queries hear. A step of a few bytes
// can bring an object into a query, whose listeners are then told every property of it.
import { ServerColumn } from "../../model/columns/server_column.ts";
import { looksAt } from "../../model/query/filter.ts";
import type { Queries } from "../../model/query/queries.ts";
import type { Table } from "../../model/table.ts";
import { weightOfEntry } from "../../model/weight.ts";
import { entriesOf, type Write } from "../../wire/messages/steps.ts";

/** About how many properties they may be told for one proposal. */
const MOST_PROPERTIES = 400_000;
/** A value that has to be built or copied again counts as one more for each this much of its weight. */
const WEIGHT_PER_PROPERTY = 64;

/** An object as the steps so far have left it. */
interface Draft {
  readonly weights: Map<string, number>;
  weight: number;
  entered: boolean;
}

function put(draft: Draft, key: string, weight: number): void {
  draft.weight += weight - (draft.weights.get(key) ?? 0);
  draft.weights.set(key, weight);
}

function draftOf(table: Table, id: string): Draft {
  const draft: Draft = { weights: new Map(), weight: 0, entered: false };
  const slot = table.byId.get(id)?.slot;
  for (const column of slot === undefined ? [] : table.columnsOf(slot)) {
    if (!column.has(slot!)) continue;
    put(draft, column.key, column instanceof ServerColumn ? column.weight(slot!) : 0);
  }
  return draft;
}

/** Why the listeners of queries could be told too much for these writes, if they could. */
export function tooMuchForQueries(
  table: Table,
  queries: Queries,
  writes: readonly Write[],
): string | undefined {
  const patterns = Array.from(queries.wanted.values(), ({ pattern }) => pattern);
  // An item write can make a key present, but only after another step has deleted it, which counts.
  const admits = (write: Write) =>
    write.type === "set" && !write.entry.write &&
    patterns.some((pattern) => looksAt(pattern, write.entry.key));
  const ids = new Set(writes.filter(admits).map(({ id }) => id));
  const drafts = new Map<string, Draft>();
  let told = 0;
  for (const write of writes) {
    if (!ids.has(write.id)) continue;
    const draft = drafts.get(write.id) ?? draftOf(table, write.id);
    drafts.set(write.id, draft);
    for (const entry of entriesOf(write)) put(draft, entry.key, weightOfEntry(entry));
    if (!admits(write)) continue;
    told += draft.weights.size + (draft.entered ? draft.weight / WEIGHT_PER_PROPERTY : 0);
    draft.entered = true;
    if (told > MOST_PROPERTIES) {
      return "The proposal has too many writes that queries watch, for objects this large: " +
        "send them in several";
    }
  }
  return undefined;
}
