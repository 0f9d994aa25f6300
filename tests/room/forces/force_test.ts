import { assert, assertEquals } from "@std/assert";
import { defineSchema, Room, t } from "../../../mod.ts";
import { World } from "../../support/world.ts";
import { every, Screen, strides } from "../../view/screen.ts";

const schema = defineSchema({
  properties: { x: t.float64({ writable: true }), look: t.string({ writable: true }) },
});

async function start() {
  const room = new Room({ schema });
  const world = await World.of(room);
  const owner = await world.join({ schema, latency: 75 });
  const hero = room.model.create("hero", { x: 0 }, { owner: owner.id });
  await world.sync(owner);
  const denials: string[] = [];
  owner.on("denied", (_, reason) => denials.push(reason));
  const mine = owner.model.get("hero")!;
  const walk = () => every(world, 60, () => mine.set("x", mine.get("x")! + 1));
  const dispose = () => world[Symbol.asyncDispose]();
  return { room, world, owner, hero, mine, denials, walk, [Symbol.asyncDispose]: dispose };
}

for (const trouble of ["a sound link", "a dropped link", "a change of zone"]) {
  Deno.test(`a force respawns a player who moves itself, with ${trouble}`, async () => {
    await using game = await start();
    const { world, owner, hero, mine, denials } = game;
    {
      using _ = game.walk();
      await world.net.advance(1000);
      if (trouble === "a dropped link") world.path(owner).link.cut();
      if (trouble === "a change of zone") hero.zone = "graveyard";
      hero.force("x", -10_000);
      await world.net.advance(3000);
    }
    await world.sync(owner);
    assert(hero.get("x")! > -9950 && hero.get("x")! < -9800, `walked on to ${hero.get("x")}`);
    assertEquals(mine.get("x"), hero.get("x"));
    assertEquals(
      [...new Set(denials)],
      ['The server forced "x" on "hero" before this write arrived'],
    );
  });
}

Deno.test("a force of an equal value denies older writes, deletes and proposals of that key", async () => {
  await using game = await start();
  const { world, owner, hero, mine, denials } = game;
  mine.set("x", 5);
  mine.delete("x");
  mine.set("look", "brave");
  const proposal = owner.propose((draft) => draft.set("hero", "x", 6));
  hero.force("x", 0);
  assertEquals((await world.net.until(proposal)).status, "denied");
  assertEquals([hero.toJSON(), denials.length], [{ x: 0, look: "brave" }, 2]);
  assertEquals(mine.toJSON(), hero.toJSON());
  mine.set("x", 7);
  await world.sync(owner);
  assertEquals(hero.get("x"), 7);
});

Deno.test("a force wins over a write that saw a tick of the same millisecond", async () => {
  await using game = await start();
  const { room, world, owner, hero, mine } = game;
  owner.model.addListener({
    propertyChanged: (_, key) => void (key === "look" && mine.set("x", 5)),
  });
  hero.set("look", "pale");
  room.flush();
  hero.force("x", 1);
  room.flush();
  await world.sync(owner);
  assertEquals([hero.get("x"), mine.get("x")], [1, 1]);
});

Deno.test("a resume does not undo writes that were made after a force was seen", async () => {
  await using game = await start();
  const { world, owner, hero, mine, denials } = game;
  hero.force("x", 100);
  await world.sync(owner);
  const heard: unknown[] = [];
  owner.model.addListener({ propertyChanged: (_, __, x) => void heard.push(x) });
  world.path(owner).link.cut();
  mine.set("x", 101);
  await world.sync(owner);
  assertEquals([heard, hero.get("x"), denials], [[100, 101], 101, []]);
});

Deno.test("views jump to a force, also where the object comes by another channel", async () => {
  await using game = await start();
  const { room, world, hero } = game;
  const other = await world.join({ schema, latency: 30 });
  const screen = new Screen(world, other.model);
  await screen.draw("hero", 200);
  hero.set("x", 10);
  assert(new Set(await screen.draw("hero", 400, 144)).size > 3, "a set glides");
  hero.force("x", 20);
  assertEquals([...new Set(await screen.draw("hero", 400, 144))], [10, 20]);
  room.members.get(other.id)!.watch(["far"]);
  hero.zone = "far";
  hero.force("x", 30);
  assertEquals(strides(await screen.draw("hero", 400, 144)).filter(Boolean), [10]);
});
