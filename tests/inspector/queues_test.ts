import { assertEquals } from "@std/assert";
import { ranked, Room } from "../../mod.ts";
import { LOBBY } from "../../src/inspector/contract.ts";
import { Desk } from "./support.ts";

Deno.test("the inspector lists each queue with the players that wait in it", async () => {
  const queue = ranked({ teams: 2, size: 1 });
  await using desk = await Desk.of(() => new Room(), { lobby: { queues: { a: queue, b: queue } } });
  const { model } = await desk.enter(LOBBY), { world } = desk;
  const first = world.open({ room: "b", match: {} });
  await world.net.advance(600);
  assertEquals(model.toJSON(), { queues: { queues: [["a", 0], ["b", 1]] } });
  await world.net.until(Promise.all([first, world.open({ room: "b", match: {} })]));
  await world.net.advance(600);
  assertEquals([model.size, model.get("queues")!.get("queues")], [2, [["a", 0], ["b", 0]]]);
});
