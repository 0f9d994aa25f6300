// A room with every type and every awkward value. The stored fixture holds it: add, never change.

import { defineSchema, type Schema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import { member, type Rig } from "./harness.ts";

export const SAMPLE_SCHEMA: Schema = defineSchema({
  properties: {
    bool: t.bool(),
    string: t.string({ maxLength: 40 }),
    bytes: t.bytes(),
    bigint: t.bigint(),
    int: t.int({ min: -(2 ** 53 - 1) }),
    float64: t.float64(),
    float32: t.float32(),
    stepped: t.float64({ step: 0.01 }),
    vec2: t.vec2(),
    vec3: t.vec3({ step: 0.01 }),
    angle: t.angle(),
    quat: t.quat(),
    enum: t.enum(["idle", "run"]),
    ref: t.ref(),
    list: t.list(t.optional(t.int()), { private: true }),
    map: t.map(t.bytes()),
    record: t.record({ name: t.string(), age: t.optional(t.int()) }),
    ["__proto__"]: t.any(),
  },
});

export const SAMPLE_PROPS = {
  bool: false,
  string: '\ufeffé😀\0"\r\n\\',
  bytes: Uint8Array.of(0, 255, 7, 8),
  bigint: -(2n ** 70n),
  int: 2 ** 53 - 1,
  float64: -0,
  float32: NaN,
  stepped: 1.15,
  vec2: { x: Infinity, y: -Infinity },
  vec3: { x: 1.15, y: -2, z: 300000.01 },
  angle: Math.PI / 2,
  quat: { x: 0, y: 0.6, z: 0, w: 0.8 },
  enum: "run",
  ref: "__proto__",
  list: [1, undefined, -3],
  map: { ["__proto__"]: Uint8Array.of(1), "": new Uint8Array(0) },
  record: { name: "orc" },
  ["__proto__"]: [null, 1n, 2 ** 60, 1e21, 5e-324, { $bigint: "1" }, { $object: { $bytes: 1 } }],
};

export const SAMPLE_MEMBER = member(2, {
  name: "zoë",
  auth: { roles: ["builder"], since: 12n },
  admin: true,
  token: Uint8Array.of(9, 9),
  handled: 300,
  watching: ["cave", ""],
});

/** What `writeSample` leaves: id, owner, zone and properties. */
export const SAMPLE_OBJECTS = [
  ["all", 2, "cave", SAMPLE_PROPS],
  ["__proto__", undefined, "", { int: 2 }],
  ["7", undefined, undefined, {}],
];

export function objectsOf({ model }: Pick<Rig, "model">): unknown[] {
  return Array.from(model, (object) => [object.id, object.owner, object.zone, object.toJSON()]);
}

/** Writes the sample in two records, which between them use every part of the format. */
export async function writeSample(rig: Rig): Promise<void> {
  const { model } = rig;
  model.create("gone", { int: 1 });
  model.create("all", SAMPLE_PROPS, { owner: 2, zone: "cave" });
  const changed = model.create("__proto__", { int: 1, bool: true }, { owner: 5 });
  rig.seat(SAMPLE_MEMBER);
  rig.seat(member(5));
  await rig.save();
  rig.tick();
  model.destroy("gone");
  model.create("7");
  changed.set("int", 2);
  changed.delete("bool");
  changed.owner = undefined;
  changed.zone = "";
  rig.unseat(5);
  rig.locked = true;
  rig.tick();
  await rig.save();
}
