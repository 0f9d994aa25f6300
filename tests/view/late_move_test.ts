import { assertEquals } from "@std/assert";
import { defineSchema, PropertySetter, Room, t, View } from "../../mod.ts";
import { World } from "../support/world.ts";

const schema = defineSchema({ properties: { x: t.float64() } });

Deno.test("with delayAll, a late move of a key that was just deleted and set is shown", async () => {
  const room = new Room({ schema, writes: "anyone" });
  const ball = room.model.create("ball", { x: 0 });
  await using world = await World.of(room);
  const mover = await world.join({ schema }), watcher = await world.join({ schema });
  const view = new View<{ x?: number }, typeof schema>({
    create: () => ({}),
    unset: (target) => delete target.x,
    setters: new PropertySetter<{ x?: number }, typeof schema>()
      .add("x", (target, x) => target.x = x),
    interpolate: { keys: ["x"], delayAll: true, delay: 200 },
  });
  watcher.model.addListener(view);
  const draw = async (frames: number) => {
    while (frames-- > 0) await world.net.advance(17), view.update();
  };
  // The room learns the mover's usual latency.
  for (let x = 1; x <= 10; x++) mover.model.set("ball", "x", x), await draw(2);
  await draw(30);

  const { link } = world.path(mover);
  link.stall("up");
  mover.model.set("ball", "x", 77);
  ball.delete("x");
  await draw(4);
  ball.set("x", 50);
  await draw(2);
  link.release("up");
  await draw(120);
  assertEquals(watcher.model.get("ball")!.get("x"), 77);
  assertEquals(view.get("ball"), { x: 77 });
});
