// What it costs a server to refuse a room, on any of the library's stores.
import { assertEquals, assertLess, assertRejects } from "@std/assert";
import { PropwireError, Room, serve } from "../../mod.ts";
import { withStore } from "../../src/cli/shared/stores.ts";
import { writeLog } from "../../src/journal/backup.ts";
import { encodeImage, readImage } from "../../src/journal/image.ts";
import type { SharedStore } from "../../src/journal/store.ts";
import { PATIENT } from "../support/wait.ts";

/** Gives a store that has not been started, for the same data each time. */
type Stores = (port: number) => SharedStore;

/** A server whose room function builds a large room, and a tally of what it does. */
async function serveCounting(stores: Stores, port: number) {
  const store = stores(port), spent = { rooms: 0, loads: 0, bytes: 0 };
  const { open, lastRecord } = store;
  store.open = async (...args) => {
    const log = await open.apply(store, args);
    return spent.loads++, log;
  };
  store.lastRecord = async (name) => {
    const record = await lastRecord!.call(store, name);
    return spent.bytes += record?.length ?? 0, record;
  };
  let room!: Room;
  const server = await serve(() => {
    spent.rooms++;
    room = new Room();
    for (let n = 0; n < 100; n++) room.model.create(`orc ${n}`, { text: "x".repeat(3000) });
    return room;
  }, { port, store, logger: { error() {} } });
  const enter = () => server.connect({ ...PATIENT, room: "hall" });
  return {
    server,
    enter,
    end: () => room.close(),
    /** What a refusal with this code costs. */
    async refusal(code: string) {
      Object.assign(spent, { rooms: 0, loads: 0, bytes: 0 });
      assertEquals((await assertRejects(enter, PropwireError)).code, code);
      return spent;
    },
    [Symbol.asyncDispose]: () => server.close(),
  };
}

async function rewrite(store: SharedStore, change: (records: Uint8Array[]) => Uint8Array[]) {
  await withStore(
    store,
    async () => writeLog(store, "hall", change(await store.readRoom!("hall"))),
  );
}

export async function assertRefusalsAreCheap(stores: Stores, port: number): Promise<void> {
  const assertCheap = ({ rooms, loads, bytes }: Record<string, number>): void => {
    assertEquals([rooms, loads], [0, 0]);
    assertLess(bytes, 500);
  };
  {
    await using site = await serveCounting(stores, port);
    await using _client = await site.enter();
    await site.end();
    assertCheap(await site.refusal("no-such-room"));
  }
  {
    await using restarted = await serveCounting(stores, port);
    assertCheap(await restarted.refusal("no-such-room"));
  }
  // A restore leaves the end in one record with the whole model.
  await rewrite(stores(port), (records) => [encodeImage(readImage(records)!)]);
  await using restored = await serveCounting(stores, port);
  await restored.refusal("no-such-room");
  assertCheap(await restored.refusal("no-such-room"));
  await restored.server.deleteRoom("hall");
  await (await restored.enter()).close();
}
