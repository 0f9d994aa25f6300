import { assertEquals, assertThrows } from "@std/assert";
import * as fc from "npm:fast-check@5.0.1";
import { defineSchema, Room, t } from "../../mod.ts";
import { World } from "../support/world.ts";

const schema = defineSchema({ properties: { pos: t.vec3() } });
const PARTS = [0, -0, 1, 1 + 1e-12, 0.1, -7, 3.2e38, 1e39, NaN, Infinity, "1"];

Deno.test("a position that follows others in a tick is checked, rounded and told like the first", async () => {
  const room = new Room({ schema });
  const lead = room.model.create("lead", { pos: { x: 0, y: 0, z: 0 } });
  const object = room.model.create("next", { pos: { x: 0, y: 0, z: 0 } });
  await using world = await World.of(room);
  const client = await world.join();
  const heard: unknown[] = [];
  client.model.addListener({
    propertyChanged({ id }, _key, value, previous) {
      if (id === "next") heard.push([value, previous]);
    },
  });
  const part = fc.constantFrom(...PARTS) as fc.Arbitrary<number>;
  const walk = await fc.sample(fc.tuple(fc.constantFrom("x", "y", "z"), part), {
    seed: 1,
    numRuns: 300,
  });
  for (const [step, [axis, value]] of walk.entries()) {
    const before = object.get("pos")!;
    const set = () => object.set("pos", { ...before, [axis]: value });
    const refused = typeof value !== "number" || value === 1e39;
    const after = refused ? before : { ...before, [axis]: Math.fround(value) };
    heard.length = 0;
    lead.set("pos", { x: step + 1, y: 0, z: 0 });
    if (refused) assertThrows(set, Error, '"pos" on "next"');
    else set();
    await world.sync(client);
    assertEquals(Object.is(object.get("pos")![axis], after[axis]), true);
    assertEquals(heard, Object.is(before[axis], after[axis]) ? [] : [[after, before]]);
  }
});
