import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { defineSchema, PropertySetter, t, View } from "../../../mod.ts";
import { coreOf } from "../../../src/room/room.ts";
import { schemaFromJson } from "../../../src/schema/parsing/json.ts";
import { record } from "../../support/recorder.ts";
import { fleet } from "./fleet.ts";

Deno.test("a property goes to its audience and its owner, and a missing tag or key fits nothing", async () => {
  await using stage = await fleet();
  const { model } = stage.room;
  const red = await stage.join({ team: "red" }), none = await stage.join({});
  const boss = await stage.join({ team: ["blue", "red"], role: "manager" });
  const owner = await stage.join({ team: "blue" });
  const car = model.create("car", { team: "red", boost: 5, driver: "Ann" }, {
    owner: owner.client.id,
  });
  model.create("stray", { boost: 1 });
  await stage.settle();
  car.set("boost", 7);
  await stage.settle();
  const whole = { car: { team: "red", boost: 7, driver: "Ann" }, stray: {} };
  assertEquals(red.model.toJSON(), { car: { team: "red", boost: 7 }, stray: {} });
  assertEquals(none.model.toJSON(), { car: { team: "red" }, stray: {} });
  assertEquals([boss.model.toJSON(), owner.model.toJSON()], [whole, whole]);
  assertEquals((await stage.join({ team: "red" })).model.toJSON(), red.model.toJSON());
});

Deno.test("a change of tags or of a label shows only as properties set and deleted", async () => {
  await using stage = await fleet();
  const car = stage.room.model.create("car", { team: "red", boost: 5, pos: { x: 1, y: 1 } });
  const { model, member } = await stage.join({ team: "red" });
  const handle = model.get("car"), heard = record(model);
  member.tags = { team: "blue" };
  car.set("boost", 6);
  await stage.settle();
  assertEquals(heard.splice(0), ["car.boost = undefined"]);
  car.set("team", "blue");
  await stage.settle();
  assertEquals(heard.sort(), ["car.boost = 6", 'car.team = "blue"']);
  assertStrictEquals(model.get("car"), handle);
});

Deno.test("a tag that decides nothing, and a hidden change or force, cost a client no byte", async () => {
  await using stage = await fleet({}, { heartbeat: 100_000, timeout: 1e6 });
  const car = stage.room.model.create("car", { team: "red", boost: 5 });
  const { client, member } = await stage.join({ team: "blue" });
  await stage.join({ team: "red" });
  await stage.settle();
  const before = client.stats.bytesReceived;
  member.tags = { ...member.tags, mood: "calm" };
  car.force("boost", 9);
  await stage.settle();
  assertEquals(client.stats.bytesReceived, before);
});

Deno.test("an audience's bytes are encoded once, however many fit", async () => {
  await using stage = await fleet();
  const car = stage.room.model.create("car", { driver: "Ann" });
  const managers = [];
  for (let i = 0; i < 4; i++) managers.push(await stage.join({ role: "manager", team: `t${i}` }));
  const { codec } = coreOf(stage.room)!.table.find("driver")!, { write } = codec;
  let writes = 0;
  codec.write = (writer, held) => (writes++, write(writer, held));
  try {
    car.set("driver", "Bob");
    await stage.settle();
  } finally {
    codec.write = write;
  }
  assertEquals(managers.map(({ model }) => model.get("car")!.get("driver")), Array(4).fill("Bob"));
  assertEquals(writes, 1);
});

Deno.test("an object dies with its last values, for the audience that it has then", async () => {
  await using stage = await fleet();
  const [red, blue] = [await stage.join({ team: "red" }), await stage.join({ team: "blue" })];
  const cars = ["stays", "turns"].map((id) =>
    stage.room.model.create(id, { team: "red", boost: 5 })
  );
  await stage.settle();
  const handles = [red, blue].flatMap(({ model }) => [model.get("stays")!, model.get("turns")!]);
  cars[1].set("team", "blue");
  for (const car of cars) {
    car.set("boost", 8);
    stage.room.model.destroy(car.id);
  }
  await stage.settle();
  assertEquals(handles.map((car) => car.get("boost")), [8, undefined, undefined, 8]);
});

Deno.test("a view of the audience jumps to a forced value", async () => {
  await using stage = await fleet();
  const car = stage.room.model.create("car", { team: "red", boost: 0 });
  const { model } = await stage.join({ team: "red" });
  const shown: unknown[] = [];
  const setters = new PropertySetter<object>().add("boost", (_, boost) => void shown.push(boost));
  const view = new View({ create: () => ({}), setters, interpolate: { keys: ["boost"] } });
  model.addListener(view);
  for (let frame = 0; frame < 40; frame++) {
    if (frame === 10) car.force("boost", 1000);
    await stage.world.net.advance(10);
    view.update();
  }
  assertEquals(new Set(shown), new Set([0, 1000]));
});

Deno.test("a bad audience is refused with what to do, in a program and in a schema file", () => {
  const declare = (audience: unknown, team: unknown = "string") => () =>
    schemaFromJson({ properties: { team, boost: { type: "int", audience } } });
  assertThrows(
    declare("taem"),
    TypeError,
    'properties.boost: the audience "taem" names no property: declare',
  );
  assertThrows(declare("team", "vec2"), TypeError, "names a t.vec2: declare that key as a string");
  for (const audience of [{}, ["team"], true, null]) {
    assertThrows(declare(audience), TypeError, 'must name a tag, as { role: "admin" }');
  }
  assertThrows(declare({ role: [true] }), TypeError, 'cannot have true in the tag "role": use a');
  declare("team", { type: "optional", of: "int" })();
  assertThrows(
    () => t.int({ private: true, audience: "team" }),
    TypeError,
    'left out if "private"',
  );
  assertThrows(() => t.list(t.int({ audience: "team" })), TypeError, "outermost type");
  const events = { ping: t.int({ audience: { role: "manager" } }) };
  assertThrows(() => defineSchema({ events }), TypeError, '"audience" has no effect on an event');
});
