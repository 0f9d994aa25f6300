import { assertEquals } from "@std/assert";
import { Room } from "../../../mod.ts";
import { World } from "../../support/world.ts";

Deno.test("rooms of one rate tick together and in one order, whenever they opened", async () => {
  const ticks: [string, number][] = [];
  await using world = await World.of((name) => {
    const room = new Room({ tickRate: name === "slow" ? 10 : 20 });
    room.on("tick", () => {
      ticks.push([name, world.net.platform.now()]);
      if (name === "b" && ticks.length < 3) throw new Error("A tick fails");
    });
    room.on("error", () => {});
    return room;
  });
  for (const room of ["a", "b", "slow", "c"]) {
    await world.join({ room });
    await world.net.advance(13);
  }
  ticks.length = 0;
  await world.net.advance(100);
  assertEquals(ticks, [
    ["a", 100],
    ["b", 100],
    ["c", 100],
    ["slow", 126],
    ["a", 150],
    ["b", 150],
    ["c", 150],
  ]);
});
