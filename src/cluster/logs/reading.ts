// Reads a room's records without claiming it, while its node may be writing and compacting them.
import { quote } from "../../base/text.ts";
import { storeFailed } from "../../journal/failure.ts";
import { readEntries, readRecords, recordsAmong } from "./history.ts";
import { keyOf } from "../nats/keys.ts";
import { damaged } from "./log.ts";
import type { Node } from "../node.ts";

const TRIES = 50;

/**
 * The records up to the log's last entry. A compaction removes entries from under a reader, and
 * what is left may look like a whole log, so a read counts only if it ends at that very entry.
 */
export async function readRoom(node: Node, room: string): Promise<Uint8Array[]> {
  const { layout } = node, { rooms } = layout;
  const key = await keyOf(room);
  const next = (seq: number) => node.insist(() => rooms.next(layout.subject("log", key), seq));
  const at = (seq: number) => node.insist(() => rooms.at(seq));
  for (let tries = 0, earlier = 0; tries < TRIES; tries++) {
    const head = await node.head(key);
    if (head === undefined && await node.lostLog(key)) throw damaged(room);
    if (head === undefined || head.count === 0) {
      // Only then was the room deleted, and not lost with all the others.
      await node.insist(() => layout.verify());
      return [];
    }
    if (head.seq === earlier) throw damaged(room);
    earlier = head.seq;
    // A replacement is the whole room, and may be gone again by the next request.
    const entries = head.kind === "replace" ? [head] : await readEntries(next, head.seq);
    const counted = entries.at(-1)?.seq === head.seq && recordsAmong(entries);
    const records = counted && await readRecords(counted, at);
    if (records) return records;
  }
  throw storeFailed(
    `Cannot read room ${quote(room)}: in ${TRIES} tries it was rewritten faster than it could be ` +
      "read. Try again when it is quieter",
  );
}
