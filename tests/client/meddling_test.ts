import { assertEquals, assertGreater } from "@std/assert";
import { type Model, Room } from "../../mod.ts";
import { range } from "../room/stage.ts";
import { World } from "../support/world.ts";

/** Objects as a listener alone knows them. A notice out of place throws, and so is reported. */
function shadowOf(model: Model): Record<string, Record<string, unknown>> {
  const shadow: Record<string, Record<string, unknown>> = {};
  model.addListener({
    objectCreated({ id }) {
      assertEquals(shadow[id], undefined);
      shadow[id] = {};
    },
    objectDestroyed({ id }) {
      assertEquals(typeof shadow[id], "object");
      delete shadow[id];
    },
    propertyChanged({ id }, key, value) {
      if (value === undefined) delete shadow[id][key];
      else shadow[id][key] = value;
    },
  });
  return shadow;
}

async function meddleWith(seed: number): Promise<void> {
  let moves = 0;
  const pick = (count: number): number => Math.floor(world.net.random() * count);
  const room = new Room({ writes: () => pick(4) > 0 });
  await using world = await World.of(room, {}, seed);
  const clients = [await world.join({ latency: 5 }), await world.join({ latency: 40 })];
  const models = [room, ...clients].map(({ model }) => model);
  const shadows = models.map((model) => [model, shadowOf(model)] as const);
  const move = (model: Model): void => {
    if (moves++ >= 300) return;
    const [id, key, kind] = [`o${pick(4)}`, `k${pick(2)}`, pick(12)];
    const object = model.get(id);
    if (object === undefined) model.create(id, { [key]: pick(3) });
    else if (kind < 2) model.destroy(id);
    else if (kind < 4) object.delete(key);
    else if (kind === 4) shadows.push([model, shadowOf(model)]);
    else if (kind === 5 && model === room.model) room.flush();
    else object.set(key, pick(3));
  };
  for (const model of models) {
    const maybe = () => void (pick(3) === 0 && move(model));
    model.addListener({ objectCreated: maybe, objectDestroyed: maybe, propertyChanged: maybe });
    shadows.push([model, shadowOf(model)]);
  }
  while (moves < 300) {
    move(models[pick(3)]);
    await world.net.advance(pick(20));
  }
  await world.sync(...clients);
  assertGreater(shadows.length, 6);
  for (const [model, shadow] of shadows) {
    assertEquals([model.toJSON(), shadow], Array(2).fill(room.model.toJSON()), `seed ${seed}`);
  }
}

Deno.test("listeners that change their model as they hear leave every side alike", async () => {
  for (const seed of range(20)) await meddleWith(seed);
});
