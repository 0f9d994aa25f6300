import { assertEquals } from "@std/assert";
import { Room, type Store } from "../../../mod.ts";
import { World } from "../../support/world.ts";
import { mapStore } from "./stores.ts";

Deno.test("of two members of one name who arrive in one poll, one stays", async () => {
  const rooms = new Map<string, Room>(), present = new Set<number>(), inner = mapStore(new Map());
  let stall = Promise.withResolvers<void>();
  stall.resolve();
  const store: Store = {
    ...inner,
    async open(name) {
      const log = await inner.open(name);
      return { ...log, append: async (record) => (await stall.promise, log.append(record)) };
    },
  };
  await using world = await World.of((name) => {
    rooms.set(name, new Room({ poll: name === "hall" }));
    return rooms.get(name);
  }, { store, keep: ["hall"], limits: { handshakeTimeout: 500 } });
  const hall = rooms.get("hall")!;
  hall.on("join", ({ id }) => present.add(id));
  hall.on("leave", ({ id }) => present.delete(id));
  const play = async (ms: number) => {
    for (; ms > 0; ms -= 50) await world.net.advance(50).then(() => hall.poll());
  };
  for (const room of "ab") await world.join({ room, name: "ann" });

  // The first seat is no longer held when the second is asked for.
  stall = Promise.withResolvers();
  for (const from of "ab") {
    rooms.get(from)!.members.get(1)!.transfer("hall");
    await play(1000);
  }
  stall.resolve();
  await play(1000);
  assertEquals([[...present], [...hall.members.keys()]], [[2], [2]]);
});
