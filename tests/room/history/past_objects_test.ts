import { assertEquals } from "@std/assert";
import type { Handle } from "../../../src/model/handle.ts";
import { PastObjects } from "../../../src/room/history/past_objects.ts";
import { Expiry } from "../../../src/room/history/trail.ts";

Deno.test("only the kept time is held: one value of what rests, and nothing of the dead", () => {
  const expiry = new Expiry(), objects = new PastObjects(expiry, { labelsOf: (object) => object });
  const [orc, bat] = ["orc", "bat"].map((id, slot) => ({ id, slot, alive: true }) as Handle);
  for (let tick = 0; tick < 1000; tick++) {
    expiry.run(tick - 100);
    for (const object of [orc, orc, bat]) {
      objects.changed(object, 0, { tick, time: tick, held: tick, jumps: false, writer: undefined });
      objects.moved(object, object.slot, tick);
    }
  }
  const { values, places } = objects.find("orc", 999)!;
  const sizes = () => [values[0]!.samples.length, places.samples.length];
  assertEquals(sizes(), [101, 101]);
  objects.moved({ ...bat, alive: false } as Handle, bat.slot, 1000);
  assertEquals(objects.find("bat", 999)?.died, 1000);
  expiry.run(1000);
  assertEquals([sizes(), objects.find("bat", 999)], [[1, 1], undefined]);
});
