// A mirror alone, with no session: it is given the frames that a raw client has received.
import { assert, assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { defineSchema, grid, type Model, Room, type Schema, t } from "../../mod.ts";
import { Mirror } from "../../src/mirror/mirror.ts";
import { adoptTerms } from "../../src/mirror/room_terms.ts";
import { Catalog } from "../../src/schema/catalog.ts";
import { FRAME, typeOf } from "../../src/wire/frame.ts";
import { FEATURES } from "../../src/wire/handshake/handshake.ts";
import { RawClient } from "../support/raw.ts";
import { record } from "../support/recorder.ts";
import { World } from "../support/world.ts";

/** A room's ticks as one member gets them. */
async function tap<S extends Schema>(world: World, room: Room<S>) {
  const raw = await RawClient.join(world, { login: { features: FEATURES } });
  const take = () => raw.frames.splice(0).filter((frame) => typeOf(frame) >= FRAME.tick);
  const snapshot = take();
  return {
    id: raw.id,
    snapshot,
    /** A mirror that has been given nothing yet. */
    blank(): Mirror {
      const mirror = new Mirror(() => 0);
      adoptTerms(mirror.table, raw.welcome!, new Catalog(), true);
      return mirror;
    },
    /** The frames of the tick in which `change` is made. */
    async tick(change: () => unknown): Promise<Uint8Array[]> {
      change();
      room.flush();
      await raw.sync();
      return take();
    },
  };
}

Deno.test("a mirror without a session shows a room, and refuses writes", async () => {
  const room = new Room();
  room.model.create("orc", { hp: 1 });
  await using world = await World.of(room);
  const ticks = await tap(world, room), mirror = ticks.blank(), heard = record(mirror.model);
  mirror.apply(ticks.snapshot);
  const { messages } = mirror.apply(
    await ticks.tick(() => {
      room.model.set("orc", "hp", 2);
      room.events.emit("roar");
    }),
  );
  assertEquals(heard, ["created orc", "orc.hp = 1", "orc.hp = 2"]);
  assertEquals(messages.map((message) => message.type === "event" && message.name), ["roar"]);
  assertEquals([...mirror.roster.entries.keys()], [ticks.id]);
  const { model } = mirror;
  const writes = [
    () => model.set("orc", "hp", 3),
    () => model.create("a"),
    () => model.destroy("orc"),
  ];
  for (const write of writes) assertThrows(write, TypeError, "it only shows a room");
  assertEquals(model.toJSON(), { orc: { hp: 2 } });
});

Deno.test("of many ticks applied as one, listeners hear only the difference", async () => {
  const room = new Room(), { model } = room;
  for (const id of ["orc", "elf", "imp"]) model.create(id, { hp: 1, mood: "calm" });
  await using world = await World.of(room);
  const ticks = await tap(world, room), mirror = ticks.blank();
  mirror.apply(ticks.snapshot);
  const orc = mirror.model.get("orc"), heard = record(mirror.model), frames = [];
  for (
    const change of [
      () => [model.set("orc", "hp", 2), model.set("orc", "mood", "angry"), model.create("spark")],
      () => [model.set("orc", "hp", 3), model.destroy("elf"), model.destroy("imp")],
      () => [model.set("orc", "mood", "calm"), model.destroy("spark"), model.create("imp")],
      () => [model.destroy("imp"), model.create("imp", { hp: 8 })],
      () => model.set("imp", "hp", 9),
    ]
  ) frames.push(...await ticks.tick(change));
  mirror.apply(frames);
  assertEquals(heard, [
    "destroyed elf",
    "destroyed imp",
    "created imp",
    "orc.hp = 3",
    "imp.hp = 9",
  ]);
  assertStrictEquals(mirror.model.get("orc"), orc);
});

/** What a listener knows of a model. It checks each previous value against what it was told. */
function follow(model: Model): Record<string, Record<string, unknown>> {
  const known: Record<string, Record<string, unknown>> = {};
  model.addListener({
    objectCreated: ({ id }) => void (known[id] = {}),
    objectDestroyed: ({ id }) => void delete known[id],
    propertyChanged({ id }, key, value, previous) {
      assertEquals(previous, known[id][key]);
      if (value === undefined) delete known[id][key];
      else known[id][key] = value;
    },
  });
  return known;
}

const schema = defineSchema({
  properties: {
    pos: t.vec2({ step: 0.5 }),
    secret: t.int({ private: true }),
    bag: t.map(t.int()),
    path: t.list(t.int()),
    extra: t.any(),
  },
});

Deno.test("any run of ticks applied as one ends as those ticks applied singly do", async () => {
  let patches = 0;
  for (let seed = 1; seed <= 12; seed++) {
    const room = new Room({ schema, interest: grid({ key: "pos", cell: 10 }) }), { model } = room;
    await using world = await World.of(room, {}, seed);
    const below = (count: number) => Math.floor(world.net.random() * count);
    const ticks = await tap(world, room), single = ticks.blank(), merged = ticks.blank();
    const known = follow(merged.model), failures: unknown[] = [];
    merged.table.notices.report = (error) => void failures.push(error);
    const pos = () => ({ x: below(40), y: 0 }), numbers = [...Array(30).keys()];
    const change = () => {
      const id = `o${below(4)}`, object = model.get(id);
      if (object === undefined) {
        const bag = Object.fromEntries(numbers.map((n) => [`k${n}`, n]));
        return model.create(id, { pos: pos(), secret: 1, bag, path: numbers });
      }
      [
        () => model.destroy(id),
        () => object.set("pos", pos()),
        () => object.owner = below(2) ? ticks.id : undefined,
        () => object.set("secret", below(3)),
        () => object.setItem("bag", `k${below(32)}`, below(3)),
        () => object.deleteItem("bag", `k${below(32)}`),
        () => object.pushItem("path", below(3)),
        () => object.setItem("path", below(30), below(3)),
        () => object.set("extra", { a: below(2), b: below(2) }),
        () => object.delete("extra"),
      ][below(10)]();
    };
    let frames = ticks.snapshot;
    single.apply(frames);
    for (let count = 0; count < 80; count++) {
      const tick = await ticks.tick(() => [change(), change(), change()]);
      patches += tick.filter((frame) => typeOf(frame) === FRAME.patches).length;
      single.apply(tick);
      frames = [...frames, ...tick];
      if (below(6) > 0) continue;
      merged.apply(frames.splice(0));
      const places = ({ model }: Mirror) =>
        Object.fromEntries([...model].map(({ id, owner, zone }) => [id, [owner, zone]]));
      assertEquals(merged.model.toJSON(), single.model.toJSON(), `seed ${seed}`);
      assertEquals([places(merged), known, failures], [places(single), single.model.toJSON(), []]);
    }
  }
  assert(patches > 100, `only ${patches} patches were tried`);
});
