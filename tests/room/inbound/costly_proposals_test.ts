// Proposals whose small steps would each cost as much as a large object.
import { assertEquals, assertLess, assertMatch } from "@std/assert";
import { defineSchema, grid, Room, t } from "../../../mod.ts";
import { World } from "../../support/world.ts";
import { range } from "../stage.ts";

for (const made of ["by the server", "in the proposal"]) {
  Deno.test(`a proposal cannot bring a large object, made ${made}, into a query over and over`, async () => {
    const room = new Room({ writes: "anyone" });
    const props = Object.fromEntries(range(500).map((n) => [`key-${n}`, n]));
    let told = 0;
    room.model.query({ where: { kind: 0 } }).addListener({ propertyChanged: () => void told++ });
    await using world = await World.of(room);
    if (made === "by the server") room.model.create("hero", props);
    const client = await world.join();
    const flip = (times: number) =>
      world.net.until(client.propose((draft) => {
        if (made === "in the proposal") draft.create("hero", props);
        for (const n of range(times)) draft.set("hero", "kind", n % 2);
      }));
    assertMatch(JSON.stringify(await flip(1000)), /denied.*send them in several/);
    assertEquals(told, 0);
    assertEquals([await flip(10), told], [{ status: "accepted" }, 5 * 501]);
  });
}

Deno.test("the zones around hundreds of new objects come into sight over several ticks", async () => {
  const schema = defineSchema({ properties: { pos: t.vec2() } });
  const room = new Room({ schema, tickRate: 0, interest: grid({ key: "pos", cell: 10 }) });
  await using world = await World.of(room);
  const client = await world.join({ schema });
  for (const n of range(600)) {
    room.model.create(`unit-${n}`, { pos: { x: n * 100 + 5, y: 5 } }, { owner: client.id });
    room.model.create(`rock-${n}`, { pos: { x: n * 100 + 15, y: 5 } });
  }
  const seen = async () => {
    room.flush();
    await world.net.settle();
    return Object.keys(client.model.toJSON()).length;
  };
  assertLess(await seen(), 1200);
  assertEquals(await seen(), 1200);
});

/** A client proposes many writes to the entries of one map. Gives the outcome, as text. */
async function proposeItems(room: Room): Promise<string> {
  room.model.create("hero", { bag: Object.fromEntries(range(100).map((n) => [`k${n}`, n])) });
  await using world = await World.of(room, { limits: { valueBytes: 4096 } });
  const client = await world.join();
  return JSON.stringify(
    await world.net.until(client.propose((draft) => {
      for (const n of range(100)) draft.setItem("hero", "bag", "k0", n);
    })),
  );
}

Deno.test("too many item writes are refused before any whole value is built for a callback", async () => {
  let asked = 0;
  assertMatch(await proposeItems(new Room({ writes: () => ++asked > 0 })), /send them in several/);
  assertEquals(asked, 0);
});

Deno.test("the item writes of a member with a lagging zone cost no whole values", async () => {
  const room = new Room({ writes: "anyone" });
  room.on("join", (member) => member.watch([{ zone: "far", every: 1000 }]));
  assertMatch(await proposeItems(room), /accepted/);
});
