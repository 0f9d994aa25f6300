import { assertEquals } from "@std/assert";
import { defineSchema, Room, t } from "../../../mod.ts";
import { World } from "../../support/world.ts";

Deno.test("a client that pushes to a list stays connected if that becomes a map and dies in one tick", async () => {
  const room = new Room({ writes: "anyone" });
  const box = room.model.create("box", { v: [1] });
  await using world = await World.of(room);
  const client = await world.join({ latency: 50 }), shown = client.model.get("box")!;
  shown.pushItem("v", 2);
  box.set("v", { a: 1 });
  room.model.destroy("box");
  room.flush();
  await world.net.advance(300);
  assertEquals([client.status, shown.alive, shown.get("v")], ["connected", false, [1, 2]]);
});

Deno.test("a dead object keeps the list that it showed, though that shrank in its last tick", async () => {
  const schema = defineSchema({ properties: { v: t.list(t.int()) } });
  const room = new Room({ schema, writes: "anyone" });
  const box = room.model.create("box", { v: [1, 2, 3] });
  await using world = await World.of(room);
  const client = await world.join({ schema, latency: 50 }), shown = client.model.get("box")!;
  shown.setItem("v", 2, 9);
  box.set("v", []);
  room.model.destroy("box");
  room.flush();
  await world.net.advance(300);
  assertEquals(shown.get("v"), [1, 2, 9]);
});
