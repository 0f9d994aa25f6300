// What members can make of forces: work at a resume, and the time of ticks.
import { assertEquals, assertLess } from "@std/assert";
import { defineActions, defineSchema, Room, t } from "../../../mod.ts";
import { Table } from "../../../src/model/table.ts";
import { MotionEncoder } from "../../../src/room/motion/motion_encoder.ts";
import { bodyOf, FRAME, typeOf } from "../../../src/wire/frame.ts";
import * as up from "../../../src/wire/messages/upstream.ts";
import { countCalls, intercept } from "../../support/intercept.ts";
import { entry, RawClient } from "../../support/raw.ts";
import { World } from "../../support/world.ts";
import { range } from "../stage.ts";

const schema = defineSchema({ properties: { x: t.int() }, events: { jump: t.int() } });
const actions = defineActions(schema, {
  jump: { run: (x, { model, from }) => void model.get(`p${from}`)!.force("x", x) },
});

Deno.test("members who have forced do not each go through all forces as they resume", async () => {
  const room = new Room({ schema, actions });
  room.on("join", ({ id }) => room.model.create(`p${id}`, { x: 0 }, { owner: id }));
  await using world = await World.of(room);
  const clients = await world.net.until(Promise.all(range(10).map(() => world.open({ schema }))));
  for (const client of clients) client.events.emit("jump", 1);
  for (const n of range(1000)) room.model.create(`${n}`).force("x", n);
  await world.sync(...clients);
  let catchUps = 0;
  const looks = await countCalls(Table.prototype, "find", async () => {
    using _ = intercept(MotionEncoder.prototype, "ofCatchUp", () => catchUps++);
    for (const client of clients) world.path(client).link.cut();
    await world.sync(...clients);
  });
  assertLess(looks, catchUps * 1010 + 1000);
});

for (const ending of ["a sync", "flush"]) {
  Deno.test(`forces in ticks that ${ending} ends keep the ticks' times near the clock`, async () => {
    const room = new Room({ schema }), hero = room.model.create("hero");
    room.events.on("jump", (x) => {
      hero.force("x", x);
      if (ending === "flush") room.flush();
    });
    await using world = await World.of(room);
    await using member = await RawClient.join(world);
    for (const x of range(200)) {
      member.send(up.namedFrame("emit", entry("jump", x, t.int())));
      if (ending === "a sync") await member.sync();
    }
    await member.sync();
    const tick = member.frames.findLast((frame) => typeOf(frame) === FRAME.tick)!;
    assertEquals(hero.get("x"), 199);
    assertLess(bodyOf(tick).uint() - world.net.platform.now(), 10);
  });
}
