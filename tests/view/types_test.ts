import { assertEquals } from "@std/assert";
import { Model } from "../../src/model/standalone.ts";
import { defineSchema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import { PropertySetter } from "../../src/view/property_setter.ts";
import { View } from "../../src/view/view.ts";

class Sprite {
  log: unknown[] = [];
  constructor(readonly id: string) {}
  setMesh(mesh: string): void {
    this.log.push(mesh);
  }
  setHp(_hp: number, _animate?: boolean): void {}
  moveTo(x: number, y: number, z: number): void {
    this.log.push([x, y, z]);
  }
  remove(): void {
    this.log.push("removed");
  }
}

const schema = defineSchema({
  properties: {
    mesh: t.string(),
    pos: t.vec3({ step: 0.01, writable: true }),
    hp: t.int({ min: 0, max: 100 }),
    hand: t.list(t.string(), { private: true }),
  },
  events: { chat: t.string() },
  requests: { roll: { input: t.int(), output: t.int() } },
});

const setters = new PropertySetter<Sprite, typeof schema>()
  .add("mesh", "setMesh")
  .add("pos", (sprite, { x, y, z }) => sprite.moveTo(x, y, z));

Deno.test("a typed view needs no annotation beyond its setters'", () => {
  const model = new Model(schema);
  model.addListener(
    new View({ create: (object) => new Sprite(object.id), destroy: (s) => s.remove(), setters }),
  );
  const view = new View({
    create: (object) => object.get("hp") === 0 ? undefined : new Sprite(object.id),
    setters,
    interpolate: { keys: ["pos"], delay: 100, teleport: { pos: 5 } },
  });
  model.addListener(view);
  model.create("player-1", { mesh: "knight", hp: 100, pos: { x: 1, y: 2, z: 3 } }, { owner: 1 });
  assertEquals(view.get("player-1")?.log, ["knight", [1, 2, 3]]);
});

Deno.test("one table of typed setters declares a schema and views it, or any other model", () => {
  const setters = new PropertySetter<Sprite>()
    .add("mesh", t.string(), "setMesh")
    .add("pos", t.vec3(), (sprite, { x, y, z }) => sprite.moveTo(x, y, z));
  const model = new Model(defineSchema({ properties: setters.properties }));
  const view = new View({
    create: ({ id }) => new Sprite(id),
    setters,
    interpolate: { keys: ["pos"] },
  });
  model.addListener(view);
  new Model().addListener(view);
  new Model(schema).addListener(view);
  const mesh: string | undefined = model.create("a", { mesh: "orc" }).get("mesh");
  assertEquals(view.get("a")?.log, [mesh]);
});

/** Never called: the compiler must refuse each marked line. */
export function mistakes(): void {
  const typed = new PropertySetter<Sprite, typeof schema>();
  typed.add("hp", "setHp").add("pos", t.vec2(), (_, { x }) => x).add(
    "mesh",
    t.enum(["a"]),
    "setMesh",
  );
  new PropertySetter<number[]>().add("hp", t.int(), "push").add("x", (list, x) => list.push(+x!));
  // @ts-expect-error: no such key
  typed.add("mseh", "setMesh");
  // @ts-expect-error: no such method
  typed.add("mesh", "setMseh");
  // @ts-expect-error: the method takes another type
  typed.add("hp", "setMesh");
  // @ts-expect-error: the method takes nothing
  typed.add("mesh", "remove");
  // @ts-expect-error: the method needs more
  typed.add("hp", "moveTo");
  // @ts-expect-error: not a method
  typed.add("mesh", "id");
  // @ts-expect-error: the function takes another type
  typed.add("hp", (sprite, hp: string) => sprite.setMesh(hp));
  // @ts-expect-error: the type contradicts the schema
  typed.add("hp", t.string(), "setMesh");

  const loose = new PropertySetter<Sprite>();
  // @ts-expect-error: the method takes another type
  loose.add("hp", t.int(), "setMesh");
  // @ts-expect-error: with neither schema nor type, a value is unknown
  loose.add("mesh", "setMesh");
  // @ts-expect-error: not a target
  loose.set({}, "mesh", "orc");

  const create = () => new Sprite("");
  // @ts-expect-error: not the setters' target
  new View({ create: () => 7, setters });
  // @ts-expect-error: no such key
  new View({ create, setters, interpolate: { keys: ["poss"] } });
  // @ts-expect-error: text cannot be interpolated
  new View({ create, setters, interpolate: { keys: ["mesh"] } });
  // @ts-expect-error: no such key
  new View({ create, setters, interpolate: { keys: ["pos"], teleport: { poss: 1 } } });
  // @ts-expect-error: no such key
  new View({ create: (object) => new Sprite(`${object.get("name")}`), setters });
}
