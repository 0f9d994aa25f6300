import { assertEquals } from "@std/assert";
import { defineActions, defineSchema, Room, t } from "../../mod.ts";
import { World } from "../support/world.ts";

Deno.test("a client with actions stays connected if a list becomes a map under its pushes", async () => {
  const schema = defineSchema({ properties: { v: t.any() }, events: { go: t.int() } });
  const actions = defineActions(schema, { go: { run() {} } });
  const room = new Room({ schema, actions, writes: "anyone" });
  const box = room.model.create("box", { v: [1] });
  await using world = await World.of(room);
  const client = await world.join({ schema, actions, latency: 50 });
  const shown = client.model.get("box")!;
  shown.pushItem("v", 2);
  await world.net.advance(40);
  box.set("v", { a: 1 });
  room.flush();
  await world.net.advance(40);
  // The first push is then denied in an earlier tick than this one.
  shown.pushItem("v", 3);
  await world.net.advance(300);
  assertEquals([client.status, shown.get("v")], ["connected", { a: 1 }]);
});
