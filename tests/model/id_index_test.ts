import { assertEquals, assertStrictEquals } from "@std/assert";
import { Model, type ModelObject } from "../../mod.ts";
import { VirtualNetwork } from "../support/virtual.ts";

Deno.test("a model finds and orders its objects as a Map would, even while it is gone through", () => {
  const chance = new VirtualNetwork(1);
  const model = new Model();
  const map = new Map<string, ModelObject>();
  let cursors = [model[Symbol.iterator](), map.values()];
  for (let step = 0; step < 60_000; step++) {
    // It swells and drains in turns, so that the index both grows and shrinks.
    const filling = step % 20_000 < 8000;
    const id = `é${Math.floor(chance.random() * 2000)}`;
    assertStrictEquals(model.get(id), map.get(id));
    if (map.delete(id)) model.destroy(id);
    if (filling || step % 50 === 0) map.set(id, model.create(id));
    if (step % 40 > 0) continue;
    const [ours, theirs] = cursors.map((cursor) => cursor.next());
    assertStrictEquals(ours.value, theirs.value);
    if (theirs.done) cursors = [model[Symbol.iterator](), map.values()];
  }
  assertEquals([...model].map(({ id }) => id), [...map.keys()]);
  assertEquals([model.size, model.get(7 as never)], [map.size, undefined]);
});
