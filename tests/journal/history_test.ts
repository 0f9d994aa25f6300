import { assertEquals } from "@std/assert";
import { defineSchema, type Schema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import { Rig, run } from "./harness.ts";
import { MemoryStore } from "./memory_store.ts";

const typed = defineSchema({
  properties: {
    k0: t.int(),
    k1: t.float32(),
    k2: t.float64({ step: 0.5 }),
    k3: t.any(),
    k4: t.int({ transient: true }),
    k5: t.optional(t.int()),
  },
});

/** Random changes, ticks, slow writes and crashes. After each save, a restart must find the same. */
async function history(seed: number, schema: Schema | undefined): Promise<void> {
  let store = new MemoryStore();
  let rig = await new Rig({ schema, seed }).open(store);
  const pick = (count: number): number => Math.floor(rig.network.random() * count);
  // With many objects that never change, changed slots are few and far between.
  const still = seed % 5 === 0 ? 600 : 0;
  for (let i = 0; i < still; i++) rig.model.create(`still${i}`);
  for (let round = 0; round < 12; round++) {
    const release = store.hold();
    for (let steps = pick(60); steps > 0; steps--) {
      const id = `o${pick(8)}`;
      const key = `k${pick(6)}`;
      const object = rig.model.get(id) ?? rig.model.create(id, { [key]: pick(3) });
      await [
        () => object.set(key, pick(3)),
        () => object.set(key, pick(1000)),
        () => object.delete(key),
        () => rig.model.destroy(id),
        () => object.owner = pick(3) || undefined,
        () => object.zone = [undefined, "", "cave"][pick(3)],
        () => rig.tick(),
        () => pick(4) === 0 && rig.network.advance(700),
      ][pick(8)]();
    }
    release();
    await rig.network.settle();
    await rig.save();
    const restarted = await run(store.copy(), { schema });
    assertEquals(restarted.objects, rig.objects, `seed ${seed}, round ${round}`);
    if (pick(5) === 0) rig = await new Rig({ schema, seed: pick(1e9) }).open(store = store.copy());
  }
}

for (const schema of [typed, undefined]) {
  Deno.test(`after any history a restart finds what was saved, ${schema ? "with" : "without"} a schema`, async () => {
    for (let seed = 1; seed <= 30; seed++) await history(seed, schema);
  });
}
