import { assertEquals, assertLess } from "@std/assert";
import { defineSchema, PropertySetter, Room, t, View } from "../../mod.ts";
import { openPlayback } from "../../src/viewer/playback.ts";
import { World } from "../support/world.ts";

const schema = defineSchema({ properties: { x: t.float64() } });

Deno.test("a view ends at a clip's last value, though that move came early", async () => {
  const room = new Room({ schema, writes: "anyone" });
  room.model.create("ball", { x: 0 });
  await using world = await World.of(room);
  const { net } = world, mover = await world.join({ schema }), { link } = world.path(mover);
  const tape = room.record({ keep: 500 });
  // Its messages usually take 90 ms, and the last takes none.
  for (let x = 1; x <= 10; x++) {
    link.stall("up");
    mover.model.set("ball", "x", x);
    await net.advance(90);
    link.release("up");
    await net.advance(10);
  }
  await net.advance(40);
  mover.model.set("ball", "x", 77);
  await net.advance(40);

  await using playback = await openPlayback(tape.clip(), { schema }, net.platform);
  const view = new View<{ x?: number }, typeof schema>({
    create: () => ({}),
    setters: new PropertySetter<{ x?: number }, typeof schema>()
      .add("x", (target, x) => target.x = x),
    interpolate: { keys: ["x"] },
  });
  playback.model.addListener(view);
  playback.play();
  for (let frame = 0; frame < 120; frame++) await net.advance(17), view.update();
  assertEquals([playback.playing, playback.model.get("ball")!.get("x")], [false, 77]);
  assertEquals(view.get("ball"), { x: 77 });
  await net.until(playback.seek(0));
  view.update();
  assertEquals(view.get("ball"), { x: playback.model.get("ball")!.get("x") });
  assertLess(view.get("ball")!.x!, 10);
});
