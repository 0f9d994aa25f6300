// Copies every room of one store into another: what a backup and a restore both do.
import { PropwireError } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import { unseal } from "./envelope.ts";
import { failure, storeFailed } from "./failure.ts";
import { isCleanClose } from "./image.ts";
import type { Filling, SharedStore, Store } from "./store.ts";

/** A room's records at one moment. It has none if it was deleted since it was listed. */
export interface RoomCopy {
  readonly name: string;
  readonly records: readonly Uint8Array[];
}

/** The rooms to copy. Each is read when it is asked for, so that one at a time is in memory. */
export interface RoomSource {
  readonly count: number;
  /** The size of all their records, if that is known. */
  readonly bytes?: number;
  readonly rooms: AsyncIterable<RoomCopy>;
  /** For a reader that may not have read all. Never rejects. */
  release?(): Promise<void>;
}

/** Why a store that has rooms is not filled. It reads on from a colon. */
export const NOT_EMPTY = "it has rooms already. Pass replace: true, or use an empty store";

/**
 * The rooms of a started store. `before` runs ahead of each read, and throws to give up. In a cluster,
 * messages between rooms are paused from before the rooms are listed until the last is read.
 */
export async function sourceOf(
  store: SharedStore,
  before?: (name: string) => Promise<void>,
): Promise<RoomSource> {
  if (store.readRoom === undefined) {
    throw new PropwireError("unsupported", "Cannot back up: the store needs a readRoom method");
  }
  let resume = await store.exchange?.pause();
  const release = async (): Promise<void> => {
    const resuming = resume?.();
    resume = undefined;
    await resuming;
  };
  const listed = await store.rooms().catch((error) => release().then(() => Promise.reject(error)));
  const names = listed.map(({ name }) => name);
  async function* read(): AsyncIterable<RoomCopy> {
    for (const name of names) {
      await before?.(name);
      yield { name, records: await store.readRoom!(name) };
    }
    await release();
  }
  return { count: names.length, rooms: read(), release: () => release().catch(() => {}) };
}

/** For a store of a user's own, which has no way to hide rooms until all of them are there. */
async function fillByLogs(store: Store, replace: boolean): Promise<Filling> {
  await store.start(() => []);
  const clear = async (): Promise<void> => {
    for (const { name } of await store.rooms()) await store.deleteRoom!(name);
  };
  try {
    if ((await store.rooms()).length > 0) {
      if (!replace) throw storeFailed(`Cannot fill the store: ${NOT_EMPTY}`);
      if (store.deleteRoom === undefined) {
        throw storeFailed("Cannot replace the store's rooms: it needs a deleteRoom method");
      }
      await clear();
    }
  } catch (error) {
    await store.close();
    throw error;
  }
  return {
    put: (name, records) => writeLog(store, name, records),
    finish: () => store.close(),
    async abandon() {
      if (store.deleteRoom !== undefined) await clear().catch(() => {});
      await store.close().catch(() => {});
    },
  };
}

/** Makes `records` the log of a room that is not open. */
export async function writeLog(
  store: Pick<Store, "open">,
  name: string,
  [first, ...rest]: readonly Uint8Array[],
): Promise<void> {
  const log = await store.open(name, () => {});
  try {
    await log.read();
    await log.replace(first);
    for (const record of rest) await log.append(record);
  } finally {
    await log.close();
  }
}

/**
 * A room's records, checked, and without the mark of a clean close: by the time a copy is opened,
 * the room may have gone on.
 */
function recordsToCopy({ name, records }: RoomCopy): readonly Uint8Array[] {
  try {
    const last = records.map(unseal).at(-1)!;
    return isCleanClose(last) ? records.slice(0, -1) : records;
  } catch (error) {
    throw failure(`Cannot copy the room ${quote(name)} until it is replaced or deleted`, error);
  }
}

/** How to copy. */
interface CopyOptions {
  /** Whether the target may have rooms, all of which then go. */
  readonly replace?: boolean;
  /** Hears how many of the source's rooms are done. It throws to give up. */
  progress?(done: number, count: number): void | Promise<void>;
}

/** Makes `target`, which is not started, hold just the source's rooms. Gives their number. */
export async function copyRooms(
  source: RoomSource,
  target: SharedStore,
  { replace = false, progress }: CopyOptions = {},
): Promise<number> {
  const filling = await (target.fill?.(replace, source.bytes) ?? fillByLogs(target, replace));
  let done = 0, copied = 0;
  try {
    for await (const room of source.rooms) {
      if (room.records.length > 0) {
        await filling.put(room.name, recordsToCopy(room));
        copied++;
      }
      await progress?.(++done, source.count);
    }
    await filling.finish();
    return copied;
  } catch (error) {
    await filling.abandon();
    throw error;
  }
}
