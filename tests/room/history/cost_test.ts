import { assertEquals, assertLess } from "@std/assert";
import { Room } from "../../../mod.ts";
import { Reader } from "../../../src/base/reader.ts";
import { countCalls } from "../../support/intercept.ts";
import { World } from "../../support/world.ts";
import { range } from "../stage.ts";

for (const how of ["a proposal", "a handler"]) {
  Deno.test(`a message is not read again for each kept value that ${how} writes`, async () => {
    const room = new Room({ history: { keys: ["x"] } });
    await using world = await World.of(room);
    const client = await world.join();
    const hero = room.model.create("hero", { x: 0 }, { owner: client.id });
    room.events.on("run", () => range(301).forEach((n) => hero.set("x", n)));
    await world.sync(client);
    const reads = await countCalls(Reader.prototype, "text", () => {
      if (how === "a handler") client.events.emit("run", 1);
      else client.propose((draft) => range(301).forEach((n) => draft.set("hero", "x", n)));
      return world.sync(client);
    });
    assertEquals(hero.get("x"), 300);
    assertLess(reads, how === "a handler" ? 30 : 2000);
  });
}
