// Forces through planned restarts.
import { assert, assertEquals } from "@std/assert";
import { defineActions, defineSchema, Room, t } from "../../../mod.ts";
import { MemoryStore } from "../../journal/memory_store.ts";
import { cutOff } from "../../server/support.ts";
import { World } from "../../support/world.ts";
import { every } from "../../view/screen.ts";

const schema = defineSchema({
  properties: { x: t.float64({ writable: true }) },
  events: { jump: t.float64() },
});
const actions = defineActions(schema, {
  jump: { run: (x, { model }) => void model.get("hero")!.force("x", x) },
});

async function start() {
  const store = new MemoryStore();
  let room = new Room({ schema, actions });
  const world = await World.of(room, { store });
  const owner = await world.join({ schema, actions, latency: 75 });
  room.model.create("hero", { x: 0 }, { owner: owner.id });
  await world.sync(owner);
  const denials = new Set<string>();
  owner.on("denied", (_, reason) => denials.add(reason));
  return {
    world,
    owner,
    denials,
    mine: owner.model.get("hero")!,
    hero: () => room.model.get("hero")!,
    async restart() {
      await world.net.until(world.server!.close());
      await world.serve(room = new Room({ schema, actions }), { store });
    },
    [Symbol.asyncDispose]: () => world[Symbol.asyncDispose](),
  };
}

for (const [away, restarts] of [[false, 1], [true, 1], [true, 3]] as const) {
  const how = `${restarts} planned restarts${away ? " that its client is away for" : ""}`;
  Deno.test(`a respawn outlasts ${how}`, async () => {
    await using game = await start();
    const { world, owner, mine } = game;
    {
      using _ = every(world, 60, () => mine.set("x", mine.get("x")! + 1));
      await world.net.advance(1000);
      const back = away ? await cutOff(world, owner) : undefined;
      game.hero().force("x", -10_000);
      for (let left: number = restarts; left > 0; left--) await game.restart();
      back?.();
      await world.net.advance(5000);
    }
    await world.sync(owner);
    const x = game.hero().get("x")!;
    assert(x > -9950 && x < -9000, `walked on to ${x}`);
    assertEquals(mine.get("x"), x);
    assertEquals([...game.denials], ['The server forced "x" on "hero" before this write arrived']);
  });
}

for (const force of ["seen", "predicted"]) {
  Deno.test(`a write after a force that its client had ${force} outlasts a planned restart`, async () => {
    await using game = await start();
    const { world, owner, mine } = game;
    if (force === "seen") game.hero().force("x", 100);
    else owner.events.emit("jump", 100);
    await world.net.until(() => (force === "seen" ? mine : game.hero()).get("x") === 100);
    const back = await cutOff(world, owner), shown: unknown[] = [];
    mine.set("x", 101);
    owner.model.addListener({ propertyChanged: (_, __, x) => void shown.push(x) });
    await game.restart();
    back();
    await world.sync(owner);
    assertEquals([game.hero().get("x"), shown, [...game.denials]], [101, [101], []]);
  });
}
