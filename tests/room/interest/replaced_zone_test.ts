import { assertEquals, assertMatch } from "@std/assert";
import { defineSchema, grid, Room, t } from "../../../mod.ts";
import { World } from "../../support/world.ts";

const schema = defineSchema({ properties: { pos: t.vec2() } }), pos = { x: 1, y: 1 };
type Model = Room<typeof schema>["model"];

const WAYS: Record<string, (model: Model, id: string) => unknown> = {
  "is created with": (model, id) => model.create(id, { pos }, { zone: "secret" }),
  "is given": (model, id) => model.get(`placed ${id}`)!.zone = "secret",
  "had before its position": (model, id) => model.set(`hidden ${id}`, "pos", pos),
};

for (const [way, hide] of Object.entries(WAYS)) {
  Deno.test(`a grid warns once as it replaces a zone that an object ${way}`, async () => {
    const room = new Room({ schema, interest: grid({ key: "pos", cell: 10 }) });
    const warnings: string[] = [];
    const logger = { warn: (line: string) => warnings.push(line), error: console.error };
    await using world = await World.of(room, { logger });
    for (const id of ["a", "b"]) {
      room.model.create(`placed ${id}`, { pos });
      room.model.create(`hidden ${id}`, {}, { zone: "secret" });
    }
    await world.net.advance(100);
    room.model.set("placed a", "pos", { x: -50, y: 90 });
    await world.net.advance(100);
    assertEquals(warnings, []);
    for (const id of ["a", "b"]) {
      hide(room.model, id);
      await world.net.advance(100);
    }
    assertEquals(warnings.length, 1);
    assertMatch(warnings[0], /zone "secret" of "[a-z ]*a".*"pos"/);
  });
}
