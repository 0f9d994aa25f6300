// `closeWhenEmpty` holds for a room that is in the store and not open.
import { assertEquals } from "@std/assert";
import { Room, type RoomOptions, type ServeOptions } from "../../../mod.ts";
import { isStored } from "../../../src/journal/forgetting.ts";
import { World } from "../../support/world.ts";
import { deletingStore, plainStore } from "./support.ts";

const EMPTY = 30_000, TIMEOUT = 20_000;

class Hall extends World {
  records = new Map<string, Uint8Array[]>();
  options: RoomOptions = { closeWhenEmpty: EMPTY };

  start(more: ServeOptions = {}): Promise<unknown> {
    const make = () => new Room({ tickRate: 0, ...this.options });
    return this.serve(make, { store: deletingStore(this.records), timeout: TIMEOUT, ...more });
  }

  /** After a `crash` the store is as it was before the close. */
  async restart(how: "close" | "crash" = "close", downtime = 0): Promise<void> {
    const left = structuredClone(this.records);
    await this.net.until(this.server!.close());
    if (how === "crash") this.records = left;
    await this.net.advance(downtime);
    await this.start();
  }

  async visit(room: string): Promise<void> {
    const client = await this.join({ room });
    await this.net.until(client.close());
  }

  async storedAfter(ms: number): Promise<number> {
    await this.net.advance(ms);
    return this.records.size;
  }
}

Deno.test("rooms that closed to make space are forgotten in their time, and no sooner", async () => {
  await using world = new Hall();
  await world.start({ limits: { rooms: 10 } });
  for (let n = 0; n < 40; n++) await world.visit(`duel-${n}`);
  assertEquals([await world.storedAfter(EMPTY - 2000), await world.storedAfter(4000)], [40, 0]);
});

for (const how of ["close", "crash"] as const) {
  Deno.test(`an empty room's time runs on through restarts (${how})`, async () => {
    await using world = new Hall();
    await world.start();
    await world.visit("duel");
    await world.net.advance(2000);
    await world.restart(how);
    for (let restarts = 0; restarts < 2; restarts++) {
      assertEquals(await world.storedAfter(EMPTY / 3), 1);
      await world.restart(how);
    }
    assertEquals(await world.storedAfter(EMPTY / 3 + 1000), 0);
  });

  Deno.test(`members get their timeout after any downtime, and then the room goes (${how})`, async () => {
    await using world = new Hall();
    await world.start();
    world.path(await world.join({ room: "duel" })).down = true;
    await world.restart(how, 10 * EMPTY);
    assertEquals(await world.storedAfter(TIMEOUT + EMPTY - 1000), 1);
    assertEquals(await world.storedAfter(2000), 0);
  });
}

Deno.test("a room that is used again, or has no closeWhenEmpty any more, is kept", async () => {
  await using world = new Hall();
  await world.start();
  for (const room of ["used", "lasting"]) await world.visit(room);
  await world.restart();
  await world.join({ room: "used" });
  world.options = {};
  await world.visit("lasting");
  await world.restart();
  await world.net.advance(5 * EMPTY);
  assertEquals([...world.records.keys()].sort(), ["lasting", "used"]);
});

Deno.test("a room that was ended without forget, or cannot be read, is kept", async () => {
  await using world = new Hall();
  await world.start();
  for (const room of ["ended", "damaged"]) await world.visit(room);
  await world.net.until(world.server!.directory.opened("ended")!.end("", false));
  await world.net.until(world.server!.close());
  world.records.get("damaged")![0][5] ^= 1;
  await world.start();
  assertEquals(await world.storedAfter(5 * EMPTY), 2);
});

Deno.test("a deletion that a crash or a failure cut off is finished", async () => {
  await using world = new Hall();
  const deleteRoom = () => Promise.reject(new Error("the disk is full"));
  await world.start({ store: { ...deletingStore(world.records), deleteRoom } });
  await world.visit("duel");
  assertEquals([await world.storedAfter(EMPTY + 1000), world.errors.splice(0).length], [1, 1]);
  await world.restart();
  assertEquals(await world.storedAfter(11_000), 0);
});

Deno.test("a store with no optional method is left with a blank record", async () => {
  await using world = new Hall();
  const store = plainStore(world.records);
  await world.start({ store, limits: { rooms: 1 } });
  for (const room of ["first", "second"]) await world.visit(room);
  assertEquals(await isStored(store, "first"), true);
  await world.net.advance(EMPTY + 1000);
  assertEquals(await isStored(store, "first"), false);
});
