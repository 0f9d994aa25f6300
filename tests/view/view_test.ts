import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import { defineSchema } from "../../src/schema/schema.ts";
import { t } from "../../src/schema/t.ts";
import { PropertySetter } from "../../src/view/property_setter.ts";
import { View } from "../../src/view/view.ts";
import { reportingModel } from "../model/support.ts";

type Bar = { hp?: number };

const setters = new PropertySetter<Bar>().add("hp", t.int({ max: 100 }), (bar, hp) => bar.hp = hp);

Deno.test("a view keeps one target per object, from creation to destruction", () => {
  const { model, errors } = reportingModel();
  const gone: unknown[] = [];
  model.create("early", { hp: 1, unrouted: true });
  const view = new View<Bar>({
    create: ({ id }) => id === "camera" ? undefined : {},
    destroy: (bar, object) => gone.push([bar, object.id]),
    unset: (_, key) => gone.push(key),
    setters,
  });
  model.addListener(view);
  model.create("camera", { hp: 5 });
  model.create("late", { hp: 2 }).set("hp", 3);
  assertEquals(["early", "late", "camera"].map((id) => view.get(id)), [
    { hp: 1 },
    { hp: 3 },
    undefined,
  ]);
  model.get("early")!.delete("unrouted");
  model.get("early")!.delete("hp");
  model.destroy("camera");
  model.destroy("late");
  assertEquals([gone, view.get("late"), errors], [["hp", [{ hp: 3 }, "late"]], undefined, []]);
});

Deno.test("iterating a view gives the targets of living objects, oldest first", () => {
  const { model } = reportingModel();
  const view = new View<Bar>({ create: ({ id }) => id === "camera" ? undefined : {}, setters });
  model.addListener(view);
  assertEquals([...view], []);
  ["a", "camera", "b", "c"].forEach((id, hp) => model.create(id, { hp }));
  model.destroy("a");
  model.create("a", { hp: 9 });
  assertEquals([...view], [{ hp: 2 }, { hp: 3 }, { hp: 9 }]);

  const seen: Bar[] = [];
  for (const bar of view) {
    seen.push(bar);
    model.destroy("c");
  }
  assertEquals(seen, [{ hp: 2 }, { hp: 9 }]);
});

Deno.test("a value that fails its setter's type is reported, whichever model it is from", () => {
  const view = new View<Bar>({ create: () => ({}), setters });
  const schemaWith = (max: number) => defineSchema({ properties: { hp: t.int({ max }) } });
  const same = reportingModel(schemaWith(100));
  same.model.addListener(view);
  same.model.create("a", { hp: 100 });
  assertEquals([view.get("a"), same.errors], [{ hp: 100 }, []]);
  for (const { model, errors } of [reportingModel(schemaWith(200)), reportingModel()]) {
    model.addListener(view);
    model.create("b", { hp: 7 }).set("hp", 140);
    assertEquals([view.get("b"), errors.length], [{ hp: 7 }, 1]);
    assertMatch(`${errors[0]}`, /^RangeError: Cannot apply "hp" of "b": .*100, received 140$/);
  }
});

Deno.test("a setter that throws on one of ten objects leaves the other nine updated", async () => {
  const { model, errors } = reportingModel();
  const seen: unknown[] = [];
  const setters = new PropertySetter<string>().add("n", (id, n) => {
    if (id === "2") throw "thrown";
    seen.push(n);
    if (id === "5") return Promise.reject("rejected");
  });
  for (let n = 0; n < 10; n++) model.create(`${n}`, { n });
  model.addListener(new View({ create: ({ id }) => id, setters }));
  await Promise.resolve();
  assertEquals([seen, errors], [[0, 1, 3, 4, 5, 6, 7, 8, 9], ["thrown", "rejected"]]);
});

Deno.test("an object whose create throws is reported once and skipped", () => {
  const { model, errors } = reportingModel();
  const view = new View<Bar>({ create: () => JSON.parse("{"), setters });
  model.addListener(view);
  model.create("a", { hp: 1 }).set("hp", 2);
  model.destroy("a");
  assertEquals(errors.length, 1);
});

Deno.test("a setter finds the target of an object that was made after its own", () => {
  const { model } = reportingModel();
  model.create("a", { follows: "b" });
  model.create("b");
  type Node = { id: string; follows?: Node };
  const setters = new PropertySetter<Node>()
    .add("follows", t.ref(), (node, id) => node.follows = view.get(id));
  const view: View<Node> = new View<Node>({ create: ({ id }) => ({ id }), setters });
  model.addListener(view);
  assertEquals(view.get("a"), { id: "a", follows: { id: "b" } });
});

Deno.test("a setter may change the vector it is given", () => {
  const pos = t.vec2();
  for (const schema of [defineSchema({ properties: { pos } }), undefined]) {
    const { model, errors } = reportingModel(schema);
    const setters = new PropertySetter<object>().add("pos", pos, (_, pos) => pos.x++);
    model.addListener(new View({ create: () => ({}), setters }));
    const object = model.create("a", { pos: { x: 1, y: 2 } });
    assertEquals([object.get("pos"), errors], [{ x: 1, y: 2 }, []]);
  }
});

Deno.test("mistaken options are refused by name", () => {
  const make = (options: unknown) => () => new View(options as never);
  const create = () => ({});
  assertThrows(make(undefined), TypeError, "create to be a function, but it is missing");
  assertThrows(make({ create }), TypeError, "to be a PropertySetter, but it is missing");
  assertThrows(make({ create, setters, remove: create }), TypeError, 'no option "remove"');
  assertThrows(make({ create, setters, interpolate: true }), TypeError, "expected interpolate");
  assertThrows(
    make({ create, setters, interpolate: ["hp"] }),
    TypeError,
    'expected interpolate to be an object such as { keys: ["pos"] }, received ["hp"]',
  );
  assertThrows(
    make({ create, setters, interpolate: { delay: 50 } }),
    TypeError,
    "expected keys to be an array of keys, but it is missing",
  );
});
