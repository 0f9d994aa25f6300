// Matches that each report a result leave nothing behind: in the hub, in memory or in the store.
import { assertEquals, assertLess } from "@std/assert";
import { Room } from "../../mod.ts";
import { mapStore } from "../server/remote/stores.ts";
import { survivors } from "../support/collected.ts";
import { World } from "../support/world.ts";

const MATCHES = 5000, WAVE = 100;

Deno.test("memory and the store stay flat over 5,000 matches that each report a result", async () => {
  const disk = new Map<string, Uint8Array[]>(), made: [string, WeakRef<object>][] = [];
  let results = 0;
  await using world = await World.of((name) => {
    const room = new Room(), score = room.model.create("score", { won: 0 });
    room.remote.on("result", () => score.set("won", ++results));
    room.remote.on("play", () => {
      room.remote.emit("hub", "result", { won: [name] });
      room.close({ forget: true });
    });
    if (name !== "hub" && results % 1000 === 0) made.push([name, new WeakRef(room.model)]);
    return room;
  }, { store: mapStore(disk), keep: ["hub"] });
  const { net } = world, remote = world.server!.post.face(), heaps: number[] = [];
  for (let played = 0; played < MATCHES;) {
    for (let left = WAVE; left > 0; left--) remote.emit(`match-${played++}`, "play");
    await net.advance(3000);
    assertEquals([results, [...disk.keys()]], [played, ["hub"]]);
    // A log is compacted once it has 64 KiB of history.
    assertLess(disk.get("hub")!.reduce((sum, { length }) => sum + length, 0), 100_000);
    if (played % 1000 > 0) continue;
    assertEquals(await survivors([...made.splice(0), ["nothing", new WeakRef({})]]), []);
    heaps.push(Deno.memoryUsage().heapUsed);
  }
  // The first thousands also pay for compiling.
  assertLess((heaps[4] - heaps[1]) / 3000, 100, `bytes for each match, of ${heaps}`);
});
