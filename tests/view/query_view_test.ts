import { assert, assertEquals } from "@std/assert";
import * as fc from "npm:fast-check@5.0.1";
import { defineActions, defineSchema, PropertySetter, Room, t, View } from "../../mod.ts";
import { Collection } from "../../src/schema/items/collection.ts";
import { World } from "../support/world.ts";
import { Screen, strides } from "./screen.ts";

const schema = defineSchema({
  properties: { on: t.bool(), x: t.int(), look: t.string(), map: t.map(t.int()) },
  events: { edit: t.any() },
});

Deno.test("with delayAll an object that leaves a query and is back at once moves evenly", async () => {
  const room = new Room();
  const orc = room.model.create("orc", { on: true, x: 0 });
  await using world = await World.of(room);
  const { model } = await world.join({ latency: 40 });
  const screen = new Screen(world, model.query({ where: { on: true } }), { delayAll: true });
  room.on("tick", () => {
    const x = Math.min(orc.get("x") + 1, 20);
    orc.set("x", x);
    orc.set("on", x !== 10 && x !== 12);
  });
  const lives = new Map<object, number[]>();
  await screen.draw("orc", 1200, 60, () => {
    const sprite = screen.view.get("orc");
    if (sprite) lives.set(sprite, [...lives.get(sprite) ?? [], sprite.x]);
  });
  assertEquals(screen.removed, [{ id: "orc", x: 10 }, { id: "orc", x: 12 }]);
  const [first, , last] = lives.values();
  assert(first.at(-1)! >= 9.45 && last[0] <= 13.5 && last.at(-1) === 20, `${first} and ${last}`);
  for (const shown of lives.values()) {
    assert(strides(shown).every((stride) => stride >= 0 && stride < 0.6), `${shown}`);
  }
});

/** A view that copies all but "on", and fails on a call that its target should not get. */
function viewOf(source, interpolate?): View<Record<string, unknown>, typeof schema> {
  const living = (target) => (assert(!target.gone, "a removed target was set"), target);
  const view = new View({
    create: () => ({}),
    destroy: (target) => living(target).gone = true,
    unset: (target, key) => assert(key === "map" || key in target) ?? delete living(target)[key],
    setters: new PropertySetter()
      .add("x", (target, x) => living(target).x = x)
      .add("look", (target, look) => living(target).look = look)
      .addItems("map", (target, name, value) => {
        const map = living(target).map ??= {};
        if (value === undefined) delete map[name];
        else map[name] = value;
      }),
    interpolate,
  });
  source.addListener(view);
  return view;
}

Deno.test("with delayAll entries wait their turn, and a client's own show at once", async () => {
  const room = new Room({ schema, writes: "anyone" });
  const board = room.model.create("board", { map: { ann: 1 } });
  await using world = await World.of(room);
  const { model } = await world.join({ schema, latency: 40 });
  const view = viewOf(model, { keys: [], delayAll: true }), target = view.get("board")!;
  const drawIn = (ms: number) => world.net.advance(ms).then(() => view.update());
  board.setItem("map", "bob", 2);
  await world.net.until(() => model.get("board")!.getItem("map", "bob"));
  await drawIn(80);
  assertEquals(target.map, { ann: 1 });
  await drawIn(40);
  assertEquals(target.map, { ann: 1, bob: 2 });
  model.get("board")!.deleteItem("map", "ann");
  assertEquals(target.map, { bob: 2 });

  await drawIn(300);
  board.setItem("map", "last", 3);
  room.model.destroy("board");
  room.model.create("brief", { map: { cy: 4 } });
  await world.net.until(() => model.get("brief"));
  room.model.get("brief")!.delete("map");
  room.model.destroy("brief");
  const seen = new Set<object>();
  for (let frame = 0; frame < 30; frame++) await drawIn(10).then(() => seen.add(view.get("brief")));
  assertEquals(target, { map: { bob: 2, last: 3 }, gone: true });
  assertEquals([...seen], [undefined, { gone: true }]);
});

Deno.test("a query's view with addItems alone has no whole value built", async () => {
  const actions = defineActions(schema, {
    edit: { run: (n, { model }) => model.get("board")!.setItem("map", "acted", n) },
  });
  const room = new Room({ schema, actions, writes: "anyone" });
  const map = Object.fromEntries(Array.from({ length: 50 }, (_, i) => [`n${i}`, i]));
  const board = room.model.create("board", { on: true, map });
  await using world = await World.of(room);
  const plain = await world.join({ schema }), acting = await world.join({ schema, actions });
  const views = [room, plain, acting].flatMap(({ model }) =>
    [undefined, { keys: ["x"], delayAll: true }].map((interpolate) =>
      viewOf(model.query({ where: { on: true }, has: ["map"] }), interpolate)
    )
  );
  const { whole } = Collection.prototype;
  let built = 0;
  Collection.prototype.whole = function () {
    return built++, whole.call(this);
  };
  try {
    for (let n = 1; n <= 3; n++) {
      board.setItem("map", "served", n);
      board.deleteItem("map", `n${n}`);
      plain.model.get("board")!.setItem("map", "written", n);
      acting.events.emit("edit", n);
      await world.sync(plain, acting);
    }
  } finally {
    Collection.prototype.whole = whole;
  }
  assertEquals(built, 0);
  await world.net.advance(300);
  // The server's delayed view runs on the real clock.
  for (const view of views.toSpliced(1, 1)) {
    view.update();
    assertEquals(view.get("board")!.map, board.get("map"));
  }
});

const id = fc.constantFrom("a", "b"), name = fc.constantFrom("p", "q", "r"), small = fc.nat(3);
const call = (method: string, key: string, ...rest: fc.Arbitrary<unknown>[]) =>
  fc.tuple(id, fc.constant(method), fc.constant(key), ...rest);
const edit = fc.oneof(
  { weight: 4, arbitrary: call("set", "on", fc.boolean()) },
  { weight: 3, arbitrary: call("set", "x", fc.nat(9)) },
  { weight: 3, arbitrary: call("setItem", "map", name, small) },
  call("deleteItem", "map", name),
  call("set", "look", name),
  ...["x", "look", "map"].map((key) => call("delete", key)),
  call("destroy", ""),
);
const step = fc.record({
  who: fc.constantFrom("server", "server", "plain", "acting", "action", "refused"),
  edit,
  wait: fc.constantFrom(0, 10, 35, 60),
});

function write(model, [id, method, ...rest]): void {
  if (method === "destroy") model.destroy(id);
  else (model.get(id) ?? model.create(id, { on: true, x: 5 }))[method](...rest);
}

Deno.test("after any edits, predicted or denied, every view of a query shows what matches", async () => {
  const actions = defineActions(schema, {
    edit: {
      run([edit, refused], { model, phase }) {
        write(model, edit);
        return !refused || phase !== "server";
      },
    },
  });
  const property = fc.asyncProperty(fc.array(step, { minLength: 10 }), async (steps) => {
    const room = new Room({ schema, actions, writes: ({ item }) => item?.value !== 3 });
    await using world = await World.of(room);
    const plain = await world.join({ schema, latency: 20 });
    const acting = await world.join({ schema, actions, latency: 50 });
    const models = { server: room.model, plain: plain.model, acting: acting.model };
    const filter = { where: { on: true } };
    const views = [plain, acting].flatMap(({ model }) =>
      [undefined, { keys: ["x"] }, { keys: ["x"], delayAll: true }].flatMap((interpolate) =>
        viewOf(model.query(filter), interpolate)
      )
    );
    const drawIn = (ms: number) => world.net.advance(ms).then(() => views.map((v) => v.update()));
    for (const { who, edit, wait } of steps) {
      if (who in models) write(models[who], edit);
      else acting.events.emit("edit", [[...edit], who === "refused"]);
      await drawIn(wait);
    }
    await world.sync(plain, acting);
    await drawIn(1000);
    const summary = ({ x, look, map = {} }) => [x, look, Object.entries(map)];
    for (const id of "ab") {
      const held = room.model.get(id)?.toJSON(), expected = held?.on ? summary(held) : undefined;
      const shown = views.map((view) => view.get(id) && summary(view.get(id)));
      assertEquals(shown, views.map(() => expected));
    }
  });
  await fc.assert(property, { seed: 14, numRuns: 80 });
});
