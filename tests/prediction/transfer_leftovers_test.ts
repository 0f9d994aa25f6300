import { assertEquals } from "@std/assert";
import { defineActions, defineSchema, Room, t } from "../../mod.ts";
import { World } from "../support/world.ts";

const schema = defineSchema({ properties: { x: t.int() }, events: { build: t.string() } });
const actions = defineActions(schema, {
  build: { run: (name, { model, id }) => void model.create(name || id, { x: 1 }) },
});

async function twoRooms() {
  const [a, b] = [0, 1].map(() => new Room({ schema, actions, writes: "anyone" }));
  const world = await World.of((name) => name === "a" ? a : b);
  const client = await world.join({ room: "a", schema, actions, latency: 20 });
  const move = async (from: typeof a, to: string) => {
    await world.net.until(from.members.get(client.id)!.transfer(to));
    await world.net.advance(1000);
  };
  return { a, b, world, client, move };
}

Deno.test("an action's id is new when its member comes back to a room", async () => {
  const { a, b, world, client, move } = await twoRooms();
  await using _ = world;
  client.events.emit("build", "");
  await world.sync(client);
  await move(a, "b");
  await move(b, "a");
  client.events.emit("build", "");
  await world.sync(client);
  assertEquals(a.model.size, 2);
});

for (const by of ["an action", "a write"]) {
  Deno.test(`a listener that respawns by ${by} leaves no ghost after a transfer`, async () => {
    const { a, b, world, client, move } = await twoRooms();
    await using _ = world;
    const spawn = () => {
      if (by === "an action") client.events.emit("build", "hero");
      else client.model.create("hero", { x: 1 });
    };
    spawn();
    await world.sync(client);
    client.model.addListener({ objectDestroyed: spawn });
    await move(a, "b");
    assertEquals(client.model.toJSON(), b.model.toJSON());
  });
}
