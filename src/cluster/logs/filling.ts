// Gives a cluster all its rooms, from a backup. A mark in the stream keeps nodes out until all are there.
import { NOT_EMPTY, writeLog } from "../../journal/backup.ts";
import { failure, storeFailed } from "../../journal/failure.ts";
import type { Filling } from "../../journal/store.ts";
import { IN_FLIGHT, mapBounded } from "../nats/concurrency.ts";
import type { LeaseRecord } from "../nodes/lease.ts";
import type { Node } from "../node.ts";
import { isFull, usableOf } from "../nodes/space.ts";

const PAUSE = 100;
/** A room takes a dozen round trips, so several are written side by side. */
const ROOMS_AT_ONCE = 8;

const pause = () => new Promise((resolve) => setTimeout(resolve, PAUSE));

const markOf = ({ layout }: Node): string => layout.subject("cluster", "restoring");

/** Call with the lease held: then either this sees a restore's mark, or the restore sees the lease. */
export async function checkWhole(node: Node): Promise<void> {
  const { rooms } = node.layout;
  if (!await node.insist(() => rooms.last(markOf(node)))) return;
  throw storeFailed(
    `The NATS stream ${rooms.name} has only some of its rooms: a restore is under way, or was ` +
      "cut off. Let it finish, or run restore again with --replace",
  );
}

function refusal({ layout }: Node, why: string): Error {
  return storeFailed(`Cannot fill the NATS stream ${layout.rooms.name}: ${why}`);
}

const inUse = (node: Node, who: string): Error =>
  refusal(node, `${who} is using it. Stop every node, or use another prefix`);

/** Rejects if another node runs. One that was killed is waited for, until its lease has ended. */
async function checkAlone(node: Node): Promise<void> {
  const { layout } = node, { broker: { connection, timeout }, leases } = layout;
  const deadline = performance.now() + 2 * layout.settings.lease;
  for (const other of await node.bus.others()) {
    for (;; await pause()) {
      const message = await node.insist(() => leases.last(layout.subject("lease", other)));
      const lease = message && JSON.parse(new TextDecoder().decode(message.data)) as LeaseRecord;
      if (!lease || lease.ended) break;
      const answers = await connection.request(layout.subject("load", other), "", { timeout })
        .then(() => true, () => false);
      if (!answers && performance.now() < deadline) continue;
      throw inUse(node, lease.url);
    }
  }
}

/** Call before the node announces itself. On a full account, nodes run without a lease. */
export async function checkUnused(node: Node): Promise<void> {
  await checkAlone(node);
  if (await node.layout.anyRunning()) throw inUse(node, "a node");
}

/** Rejects if `bytes` of records would not fit even with every room deleted. */
async function checkFits(node: Node, bytes: number): Promise<void> {
  const { broker: { manager }, rooms } = node.layout;
  const { config, state } = await node.insist(() => manager.streams.info(rooms.name));
  // A user may be allowed its streams and not this.
  const account = await manager.getAccountInfo().catch(() => undefined);
  const inAccount = account && account.limits.max_storage > 0
    ? account.limits.max_storage - account.storage + state.bytes
    : Infinity;
  const [what, space] = config.max_bytes > 0
    ? ["stream", usableOf(config.max_bytes)]
    : ["account", inAccount];
  if (bytes < space) return;
  throw refusal(
    node,
    `the rooms take over ${bytes} bytes, and the ${what} has space for ${Math.max(0, space)}. ` +
      "Nothing was changed. Raise its limit",
  );
}

/** Where NATS is too full for the mark, some of the `old` rooms, which are to go anyway, go first. */
async function putMark(node: Node, old: string[]): Promise<number> {
  for (;;) {
    try {
      return await node.insist(() => node.layout.rooms.put(markOf(node), Uint8Array.of(1)));
    } catch (error) {
      if (!isFull(error) || old.length === 0) throw error;
    }
    await node.deleteUnclaimed(old.pop()!);
  }
}

/** A lease for which there was no space comes back a moment after there is. */
async function awaitLease({ lease, layout }: Node): Promise<void> {
  const deadline = performance.now() + layout.settings.lease;
  while (!lease.held && performance.now() < deadline) await pause();
}

interface How {
  readonly replace: boolean;
  /** How many bytes the records have, at least. */
  readonly bytes: number;
}

/** Gives the rooms that are still to be deleted. */
async function begin(node: Node, { replace, bytes }: How): Promise<string[]> {
  const old = (await node.rooms()).map(({ name }) => name);
  if (old.length > 0 && !replace) throw refusal(node, NOT_EMPTY);
  await checkFits(node, bytes);
  const mark = await putMark(node, old);
  await checkAlone(node).catch(async (error) => {
    await node.layout.rooms.remove(mark);
    throw error;
  });
  return old;
}

/** `close` closes the node, which this does however it ends. */
export async function fill(node: Node, how: How, close: () => Promise<void>): Promise<Filling> {
  const { rooms } = node.layout;
  const writing: Promise<void>[] = [];
  const abandon = () => Promise.allSettled(writing).then(close).catch(() => {});
  const halfway = (error: unknown): never => {
    throw failure(
      `The NATS stream ${rooms.name} is left with only some of its rooms, and no node will ` +
        "start until restore is run again with --replace",
      error,
    );
  };
  try {
    const old = await begin(node, how);
    // Unclaimed, since NATS 2.9 does not give an account back what a claimed deletion frees.
    await mapBounded(old, IN_FLIGHT, (room) => node.deleteUnclaimed(room)).catch(halfway);
    await awaitLease(node);
  } catch (error) {
    await abandon();
    throw error;
  }
  return {
    async put(room, records) {
      if (writing.length === ROOMS_AT_ONCE) await writing.shift()!.catch(halfway);
      const written = writeLog(node, room, records);
      // A failure is thrown when its turn comes.
      written.catch(() => {});
      writing.push(written);
    },
    async finish() {
      await Promise.all(writing).catch(halfway);
      await node.insist(() => rooms.removeUpTo(markOf(node), Infinity)).catch(halfway);
      await close();
    },
    abandon,
  };
}
