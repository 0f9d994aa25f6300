// What a room remembers of forces, and for how long.
import { assertEquals, assertGreater, assertLess } from "@std/assert";
import { defineSchema, Room, t } from "../../../mod.ts";
import { World } from "../../support/world.ts";
import { range } from "../stage.ts";

Deno.test("forces count as held memory until their object goes, or their key", async () => {
  const room = new Room();
  await using world = await World.of(room);
  const held = () => (room.flush(), world.server!.stats.heldBytes);
  const objects = range(2000).map((n) => room.model.create(`${n}`, { x: 0 }));
  const unforced = held();
  for (const object of objects) object.force("x", 0);
  assertGreater(held(), unforced + 2000 * 300);
  for (const { id } of objects) room.model.destroy(id);
  assertLess(held(), unforced);

  const mage = room.model.create("mage");
  for (const n of range(20_000)) {
    mage.force(`spell-${n}`, 1);
    mage.delete(`spell-${n}`);
    if (n % 100 === 0) room.flush();
  }
  assertLess(held(), 2e6);
});

for (const typed of [true, false]) {
  const kept = typed ? "a declared key, to no value," : "a key that is still set";
  Deno.test(`the force of ${kept} denies a write however many others follow`, async () => {
    const schema = typed ? defineSchema({ properties: { x: t.optional(t.int()) } }) : undefined;
    const room = new Room({ schema, writes: "anyone" });
    await using world = await World.of(room);
    const hero = room.model.create("hero", { x: 0 }), value = typed ? undefined : 100;
    const client = await world.join({ schema, latency: 75 });
    client.model.set("hero", "x", 1);
    hero.force("x", value);
    for (const n of range(3000)) room.model.create(`${n}`).force("x", n);
    await world.sync(client);
    assertEquals([hero.get("x"), client.model.get("hero")!.get("x")], [value, value]);
  });
}
