// What the log of unanswered writes promises, with and without actions on top of it.
import { assert, assertEquals, assertNotStrictEquals } from "@std/assert";
import { defineActions, Room } from "../../../mod.ts";
import { tableOf } from "../../../src/model/model.ts";
import { record } from "../../support/recorder.ts";
import { World } from "../../support/world.ts";

for (const actions of [undefined, defineActions({ wave: { run() {} } })]) {
  const how = actions ? "with actions" : "without actions";

  Deno.test(`${how}, a denied destroy brings the object back under a new handle`, async () => {
    const room = new Room({ actions });
    room.model.create("orc", { hp: 1 });
    await using world = await World.of(room);
    const client = await world.join({ actions, latency: 50 });
    client.on("denied", () => {});
    const orc = client.model.get("orc")!, heard = record(client.model);
    client.model.destroy("orc");
    room.model.set("orc", "hp", 2);
    await world.sync(client);
    assertEquals(heard, ["destroyed orc", "created orc", "orc.hp = 2"]);
    assertNotStrictEquals(client.model.get("orc"), orc);
    assertEquals([orc.alive, orc.get("hp")], [false, 1]);
  });

  Deno.test(`${how}, ticks about other objects do not touch unanswered writes`, async () => {
    const room = new Room({ actions, writes: "anyone", tickRate: 60 });
    for (const id of ["clock", "set", "edited", "destroyed"]) room.model.create(id, { bag: {} });
    await using world = await World.of(room);
    const client = await world.join({ actions, latency: 200 }), { model } = client;
    model.set("set", "hp", 1);
    model.get("edited")!.setItem("bag", "gold", 1);
    model.destroy("destroyed");
    const objects = [model.create("created", { hp: 1 }), model.get("set")!, model.get("edited")!];
    // Whatever is taken back and laid again gets another overlay.
    const overlays = () => objects.map(({ id }) => tableOf(model).byId.get(id)!.overlay);
    const before = overlays(), heard = record(model);
    for (let time = 1; time <= 15; time++) {
      room.model.set("clock", "time", time);
      await world.net.advance(20);
    }
    assert(heard.length > 2 && heard.every((line) => line.startsWith("clock.time")), `${heard}`);
    assertEquals(overlays().map((overlay, i) => overlay && overlay === before[i]), [
      true,
      true,
      true,
    ]);
    await world.sync(client);
    assertEquals(model.toJSON(), room.model.toJSON());
  });
}
