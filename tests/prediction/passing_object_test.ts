import { assertEquals } from "@std/assert";
import { defineActions, defineSchema, Room, t } from "../../mod.ts";
import { World } from "../support/world.ts";

Deno.test("an object that dies as it comes into sight lends no values to a predicted one", async () => {
  const schema = defineSchema({
    properties: { x: t.int() },
    events: { poke: t.int(), serve: t.int() },
  });
  let renewAt = 0;
  const actions = defineActions(schema, {
    poke: { run() {} },
    serve: { run: (x, { model }) => void model.create("ball", { x }) },
  }, {
    step: {
      rate: 30,
      run({ model, number }) {
        if (number === renewAt && model.destroy("ball")) model.create("ball", { x: 2 });
      },
    },
  });
  const room = new Room({ schema, actions });
  const hidden = room.model.create("ball", { x: 99 }, { zone: "far" });
  room.events.on("poke", () => {
    hidden.zone = undefined;
    room.model.destroy("ball");
  });
  await using world = await World.of(room);
  const client = await world.join({ schema, actions, latency: 300 });
  let heard: unknown;
  client.model.addListener({ propertyChanged: (_object, _key, x) => void (heard = x) });
  await world.net.advance(2000);
  client.events.emit("poke", 0);
  client.events.emit("serve", 1);
  renewAt = Math.floor((room.now + 600) * 30 / 1000);
  await world.net.advance(2000);
  assertEquals([heard, client.model.get("ball")!.get("x")], [2, 2]);
});
