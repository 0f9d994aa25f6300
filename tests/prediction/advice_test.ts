// What the guide to prediction warns of, and that its advice works.
import { assertAlmostEquals, assertEquals, assertGreater } from "@std/assert";
import { defineActions, Room } from "../../mod.ts";
import { World } from "../support/world.ts";
import { Screen } from "../view/screen.ts";

Deno.test("actions that waited for a link arrive together, and burst says how many count", async () => {
  for (const [burst, denials] of [[undefined, 4], [2500, 0]]) {
    const actions = defineActions({ play: { rate: 2, burst, run() {} } });
    await using world = await World.of(new Room({ actions }));
    const client = await world.join({ actions }), path = world.path(client);
    let denied = 0;
    client.on("denied", () => denied++);
    path.down = true;
    path.link.cut();
    for (let i = 0; i < 6; i++) {
      client.events.emit("play");
      await world.net.advance(1000);
    }
    path.down = false;
    await world.sync(client);
    assertEquals(denied, denials);
  }
});

Deno.test("saw follows the view that was updated last", async () => {
  const room = new Room({ history: { keys: ["x"], keep: 1000 } });
  const orc = room.model.create("orc", { x: 0 });
  room.on("tick", (seconds) => orc.set("x", orc.get("x") as number + 100 * seconds));
  room.requests.handle("miss", (aim, member) => Math.abs(+member.saw("orc", "x")! - +aim!));
  await using world = await World.of(room);
  const client = await world.join({ latency: 20 });
  const main = new Screen(world, client.model);
  const minimap = new Screen(world, client.model, { delay: 400 });
  const miss = async (first: Screen, last: Screen) => {
    await first.draw("orc", 1000, 60, () => last.view.update());
    return await world.net.until(client.requests.call("miss", main.view.get("orc")!.x)) as number;
  };
  assertGreater(await miss(main, minimap), 25);
  assertAlmostEquals(await miss(minimap, main), 0, 1);
});
