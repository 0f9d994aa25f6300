import { assertEquals, assertMatch } from "@std/assert";
import { defineSchema, Room, t } from "../../../mod.ts";
import { MemoryStore } from "../../journal/memory_store.ts";
import { World } from "../../support/world.ts";

const schema = defineSchema({ properties: { pos: t.vec2(), hp: t.int(), bag: t.map(t.int()) } });

Deno.test("any write to a stored room that is closed warns once, and opening does not", async () => {
  const room = new Room({ schema }), warnings: string[] = [];
  const orc = room.model.create("orc", { pos: { x: 0, y: 0 }, hp: 1, bag: { gold: 1 } });
  const logger = { warn: (line: string) => warnings.push(line), error: console.error };
  await using world = await World.of(() => room, { store: new MemoryStore(), logger });
  const visit = async () => {
    const client = await world.join({ room: "hall" });
    orc.set("pos", { x: 1, y: 1 });
    await world.net.until(client.close());
    await world.net.advance(61_000);
  };
  await visit();
  await visit();
  assertEquals(warnings, []);
  const writes = [
    (n: number) => orc.set("pos", { x: n, y: n }),
    (n: number) => orc.set("hp", n),
    (n: number) => orc.setItem("bag", "gold", n),
    (n: number) => room.model.create(`elf ${n}`),
  ];
  for (const write of writes) {
    write(7);
    write(8);
    await visit();
    assertEquals(warnings.length, 1);
    assertMatch(warnings.pop()!, /"hall" was changed while the room is closed/);
  }
});

Deno.test("without a store, a write to a closed room is kept and does not warn", async () => {
  const room = new Room(), warnings: string[] = [];
  const logger = { warn: (line: string) => warnings.push(line), error: console.error };
  await using world = await World.of(() => room, { logger });
  await world.net.until((await world.join()).close());
  await world.net.advance(61_000);
  room.model.create("orc");
  assertEquals([(await world.join()).model.size, warnings], [1, []]);
});
