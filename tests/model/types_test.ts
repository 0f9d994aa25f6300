import { assertEquals } from "@std/assert";
import { Model } from "../../src/model/standalone.ts";
import { defineSchema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";

const schema = defineSchema({
  properties: {
    hp: t.int(),
    pos: t.vec3(),
    anim: t.enum(["idle", "run"]),
    hand: t.list(t.string()),
    path: t.list(t.vec2()),
    scores: t.map(t.int()),
    gear: t.record({ name: t.string(), level: t.optional(t.int()) }),
  },
});

Deno.test("what is read has the type that the schema declares", () => {
  const orc = new Model(schema).create("orc", { hp: 1, anim: "run", gear: { name: "axe" } });
  const hp: number | undefined = orc.get("hp");
  const anim: "idle" | "run" | undefined = orc.toJSON().anim;
  const gear: { name: string; level?: number } | undefined = orc.get("gear");
  assertEquals([hp, anim, gear], [1, "run", { name: "axe" }]);
});

/** Never called: the compiler must refuse each marked line. */
export function mistakes(model: Model<typeof schema>): void {
  const orc = model.create("orc");
  // @ts-expect-error: no such key
  model.create("elf", { mana: 1 });
  // @ts-expect-error: wrong value
  model.create("elf", { hp: "1" });
  // @ts-expect-error: no such key
  model.set("orc", "mana", 1);
  // @ts-expect-error: the value of another key
  model.set("orc", "hp", "idle");
  // @ts-expect-error: no such key
  orc.get("mana");
  // @ts-expect-error: no such key
  orc.delete("mana");
  // @ts-expect-error: delete unsets
  orc.set("hp", undefined);
  // @ts-expect-error: a part is missing
  orc.set("pos", { x: 1, y: 2 });
  // @ts-expect-error: not in the enum
  orc.set("anim", "walk");
  // @ts-expect-error: wrong item
  orc.set("hand", [1]);
  // @ts-expect-error: wrong entry
  orc.set("scores", { a: "1" });
  // @ts-expect-error: a field is missing
  orc.set("gear", { level: 1 });
  // @ts-expect-error: no such field
  orc.set("gear", { name: "axe", weight: 1 });
  // @ts-expect-error: it may be unset
  orc.get("hp").toFixed();
  // @ts-expect-error: frozen
  orc.get("hand")!.push("ace");
  // @ts-expect-error: frozen
  orc.get("path")![0].x = 1;
  // @ts-expect-error: frozen
  orc.get("gear")!.name = "bow";
  // @ts-expect-error: an id never changes
  orc.id = "elf";
  // @ts-expect-error: no such method
  model.addListener({ propertyChange() {} });
  // @ts-expect-error: no such key
  model.addListener({ propertyChanged: (_, key) => key === "mana" });
  // @ts-expect-error: without a schema a value is unknown
  new Model().create("a").get("hp")!.toFixed();
  // @ts-expect-error: no such option
  t.int({ step: 1 });
  // @ts-expect-error: a type is the result of a call
  defineSchema({ properties: { hp: t.int } });
  // @ts-expect-error: a request has an output
  defineSchema({ requests: { roll: { input: t.int() } } });
}
