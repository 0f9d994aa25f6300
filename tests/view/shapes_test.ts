import { assertAlmostEquals, assertEquals } from "@std/assert";
import * as fc from "npm:fast-check@5.0.1";
import { defineSchema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import type { Quat, Type } from "../../src/schema/type.ts";
import { Stage } from "./stage.ts";

const typed = (type: Type) => ({ schema: defineSchema({ properties: { v: type } }) });

/** What is shown `share` of the way through a change. */
function between(stage: Stage, from: unknown, to: unknown, share = 0.5): unknown {
  const [shown] = stage.tick(0, from).tick(50, to).frames(100 + 50 * share);
  assertEquals(stage.errors, []);
  return shown;
}

const aboutZ = (angle: number, sign = 1): Quat => (
  { x: 0, y: 0, z: sign * Math.sin(angle / 2), w: sign * Math.cos(angle / 2) }
);

Deno.test("vectors move in a straight line, finer than their step, with or without a schema", () => {
  for (const options of [{}, typed(t.vec2({ step: 1 })), typed(t.optional(t.vec2()))]) {
    assertEquals(between(new Stage(options), { x: 0, y: 2 }, { x: 1, y: -2 }), { x: 0.5, y: 0 });
  }
  for (const options of [{}, typed(t.vec3()), { setterType: t.vec3({ step: 1 }) }]) {
    const shown = between(new Stage(options), { x: 0, y: 0, z: 0 }, { x: 1, y: 2, z: 3 });
    assertEquals(shown, { x: 0.5, y: 1, z: 1.5 });
  }
});

Deno.test("an integer passes only through integers", () => {
  const int = t.int({ min: -9, max: 9 });
  for (const options of [typed(int), typed(t.optional(int)), { setterType: int }]) {
    assertEquals(between(new Stage(options), 0, 9, 0.3), 3);
    assertEquals(between(new Stage(options), -1, 1, 0.4), 0);
  }
  assertEquals(between(new Stage(), 0, 1), 0.5);
});

Deno.test("an angle turns the short way round, and stays between -π and π", () => {
  const angle = t.angle();
  for (const options of [typed(angle), { setterType: angle }]) {
    assertAlmostEquals(between(new Stage(options), 3, -3, 0.25) as number, 3.0708, 1e-3);
    assertAlmostEquals(between(new Stage(options), 3, -3, 0.75) as number, -3.0708, 1e-3);
  }
});

Deno.test("a quaternion turns the short way at an even rate, whatever its sign", () => {
  for (const options of [{}, typed(t.quat())]) {
    for (const sign of [1, -1]) {
      const { z, w } = between(new Stage(options), aboutZ(0), aboutZ(2, sign), 0.25) as Quat;
      assertAlmostEquals(2 * Math.atan2(z, w), 0.5, 1e-3);
      assertAlmostEquals(Math.hypot(z, w), 1, 1e-9);
    }
    assertAlmostEquals((between(new Stage(options), aboutZ(0), aboutZ(0, -1)) as Quat).w, 1);
  }
});

Deno.test("a rotation jumps only when teleport names its key", () => {
  const options = typed(t.angle());
  assertAlmostEquals(between(new Stage({ ...options, teleport: 1 }), 0, 2) as number, 1, 1e-3);
  assertEquals(between(new Stage({ ...options, teleport: { v: 1 } }), 0, 2), 0);
  assertEquals(between(new Stage({ teleport: { v: 1 } }), aboutZ(0), aboutZ(2)), aboutZ(0));
});

Deno.test("what cannot glide is applied at once", () => {
  const pairs = [
    ["idle", "run"],
    [1, { x: 1, y: 1 }],
    [{ x: 0, y: 0 }, { x: 1, y: 1, z: 1 }],
    [{ x: 0, y: 0, label: 1 }, { x: 1, y: 1, label: 2 }],
    [[0, 0], [1, 1]],
    [3, null],
  ];
  for (const [from, to] of pairs) {
    const stage = new Stage().tick(0, from).tick(50, to);
    assertEquals([stage.shown, ...stage.frames(125)], [to, to]);
  }
});

Deno.test("nothing lies between a number and NaN or an infinity", () => {
  for (const odd of [NaN, Infinity, -Infinity]) {
    assertEquals([between(new Stage(), 1, odd), between(new Stage(), odd, 1)], [1, odd]);
  }
});

Deno.test("after any history the target ends on the model's exact value, and then rests", async () => {
  const number = fc.double({ min: -1e3, max: 1e3, noNaN: true });
  const values: [Type, fc.Arbitrary<unknown>][] = [
    [t.float64(), fc.double()],
    [t.angle(), number],
    [t.vec3({ step: 0.01 }), fc.record({ x: number, y: number, z: number })],
    [t.quat(), number.map((angle) => aboutZ(angle))],
    [t.any(), fc.oneof(number, fc.boolean(), fc.record({ x: number, y: number }))],
  ];
  for (const [type, value] of values) {
    const steps = fc.array(fc.tuple(value, fc.nat(200), fc.nat(300), fc.nat(9)), { minLength: 1 });
    const property = fc.property(steps, (steps) => {
      const stage = new Stage({ ...typed(type), teleport: 700 });
      let time = 0;
      for (const [value, gap, late, dice] of steps) {
        time += gap;
        if (dice === 0) stage.timeline.era++;
        stage.tick(time, value, Math.max(late, stage.now - time));
        if (dice > 4) stage.frames(stage.now + dice);
      }
      assertEquals(stage.frames(stage.now + 5000), [stage.model.get("a")!.get("v")]);
      const { calls } = stage;
      stage.frames(stage.now + 16);
      assertEquals([stage.calls, stage.errors], [calls, []]);
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  }
});
