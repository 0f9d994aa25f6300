// Every write here comes from a client that checks nothing, so only the server stands in its way.
import { assertEquals, assertMatch } from "@std/assert";
import { z } from "npm:zod@4.6.7";
import { defineSchema, type NamedTypes, Room, type RoomOptions, t } from "../../../mod.ts";
import { clientStampBase } from "../../../src/model/stamps.ts";
import * as up from "../../../src/wire/messages/upstream.ts";
import { entry, RawClient } from "../../support/raw.ts";
import { World } from "../../support/world.ts";
import { takeMessages } from "../stage.ts";

const short = z.string().max(3, "too long");
const schema = defineSchema({
  properties: {
    x: t.int({ writable: true, min: 0, max: 9 }),
    hp: t.int(),
    tag: t.string({ writable: true, validate: short }),
    card: t.string({ private: true, writable: true }),
  },
  events: { chat: t.string({ validate: short }) },
  requests: { find: { input: t.string({ validate: short }), output: t.int() } },
});
type Options = RoomOptions<typeof schema>;

const typed = (key: string, value: unknown) =>
  entry(key, value, (schema.properties as NamedTypes)[key]);
const set = (id: string, key: string, value: unknown) =>
  up.propertyFrame("set", id, up.ANY_STAMP, typed(key, value));
const expect = (id: string, key: string, value: unknown) =>
  up.propertyFrame("expect", id, up.ANY_STAMP, typed(key, value));
const create = (id: string, owner?: number, props: object = {}, stamp = up.ANY_STAMP) =>
  up.createFrame(id, stamp, owner, Object.entries(props).map(([k, v]) => typed(k, v)));
const destroy = (id: string) => up.destroyFrame(id, up.ANY_STAMP);
const propose = (...steps: Uint8Array[]) => up.proposeFrame(steps);

/** The raw client is member 1, and an honest witness member 2. */
async function arena(options: Options) {
  const room = new Room({ schema, ...options });
  const props = { x: 1, hp: 1, card: "ace" };
  room.model.create("mine", props, { owner: 1 });
  room.model.create("theirs", props, { owner: 2 });
  room.model.create("free", props);
  room.model.create("hidden", props, { zone: "cave" });
  const world = await World.of(room);
  const raw = await RawClient.join(world);
  const witness = await world.join({ schema });
  return {
    room,
    world,
    raw,
    witness,
    async denies(frame: Uint8Array, reason: RegExp) {
      const before = room.model.toJSON();
      assertMatch(await raw.attempt(frame) ?? "It was accepted", reason);
      assertEquals(room.model.toJSON(), before);
    },
    async accepts(frame: Uint8Array) {
      assertEquals(await raw.attempt(frame), undefined);
    },
    [Symbol.asyncDispose]: () => world[Symbol.asyncDispose](),
  };
}

const DEEDS = {
  ownWritable: set("mine", "x", 2),
  ownDeletion: set("mine", "card", undefined),
  ownOther: set("mine", "hp", 2),
  foreign: set("theirs", "x", 2),
  unowned: set("free", "x", 2),
  create: create("new", 1),
  destroyOwn: destroy("mine"),
  destroyForeign: destroy("theirs"),
};

const POLICIES: [name: string, writes: Options["writes"], allowed: string[]][] = [
  ["none", "none", []],
  ["the default", undefined, ["ownWritable", "ownDeletion"]],
  ["anyone", "anyone", Object.keys(DEEDS)],
  ["a callback that denies", () => false, ["ownWritable", "ownDeletion"]],
  ["a callback that accepts", () => true, Object.keys(DEEDS)],
];

for (const [name, writes, allowed] of POLICIES) {
  for (
    const [how, wrap] of [["writes", (step: Uint8Array) => step], ["proposals", propose]] as const
  ) {
    Deno.test(`writes: ${name} allows just the ${how} that it should`, async () => {
      await using a = await arena({ writes });
      for (const [deed, frame] of Object.entries(DEEDS)) {
        const before = JSON.stringify(a.room.model);
        const accepted = await a.raw.attempt(wrap(frame)) === undefined;
        const changed = JSON.stringify(a.room.model) !== before;
        assertEquals([accepted, changed], [allowed.includes(deed), allowed.includes(deed)], deed);
      }
    });
  }
}

for (const [name, writes] of [["anyone", "anyone"], ["a callback", () => true]] as const) {
  Deno.test(`${name} reaches nothing unseen, private or another's`, async () => {
    await using a = await arena({ writes });
    await a.denies(set("hidden", "x", 2), /^There is no object "hidden"$/);
    await a.denies(set("absent", "x", 2), /^There is no object "absent"$/);
    await a.denies(destroy("hidden"), /no object/);
    await a.denies(create("hidden"), /in use/);
    await a.denies(set("theirs", "card", "two"), /private/);
    await a.denies(set("theirs", "card", undefined), /private/);
    await a.denies(propose(create("new"), set("new", "card", "two")), /private/);
    await a.denies(create("new", 2), /only itself/);
    await a.denies(create("new", 1, {}, clientStampBase(2) + 1), /stamp/);
    a.room.members.get(1)!.watch(["cave"]);
    await a.accepts(set("hidden", "x", 2));
  });
}

Deno.test("to expect, what a client may not see is unset", async () => {
  await using a = await arena({});
  for (const [id, key, value] of [["hidden", "x", 1], ["theirs", "card", "ace"]] as const) {
    await a.denies(propose(expect(id, key, value)), /expected value/);
    await a.accepts(propose(expect(id, key, undefined)));
  }
  await a.accepts(propose(expect("mine", "card", "ace"), expect("theirs", "x", 1)));
});

Deno.test("a value that breaks the schema is denied under any policy", async () => {
  await using a = await arena({ writes: "anyone" });
  const wrong = (key: string, value: unknown, type = t.int()) =>
    up.propertyFrame("set", "mine", up.ANY_STAMP, entry(key, value, type));
  await a.denies(wrong("x", 5000), /from 0 to 9, received 5000/);
  await a.denies(wrong("tag", 5000), /./);
  await a.denies(wrong("mana", 1), /no such property/);
  await a.denies(create("x".repeat(300)), /idLength/);
  await a.accepts(set("mine", "x", 9));
});

Deno.test("validate judges whatever clients send, and nothing of the server's", async () => {
  await using a = await arena({ writes: "anyone" });
  const heard: string[] = [];
  a.room.events.on("chat", (text) => heard.push(text));
  a.room.requests.handle("find", (text) => heard.push(text));
  const named = (type: "emit" | "call", name: string, text: string) =>
    up.namedFrame(type, entry(name, text, t.string()));
  await a.denies(set("mine", "tag", "long"), /too long/);
  await a.denies(create("new", 1, { tag: "long" }), /too long/);
  await a.denies(propose(set("mine", "x", 3), set("mine", "tag", "long")), /too long/);
  await a.denies(named("emit", "chat", "long"), /too long/);
  await a.denies(named("call", "find", "long"), /request-failed/);
  await a.accepts(propose(set("mine", "tag", "ok"), named("emit", "chat", "ok")));
  a.room.model.set("mine", "tag", "long");
  await a.world.sync(a.witness);
  assertEquals([heard, a.witness.model.get("mine")!.get("tag")], [["ok"], "long"]);
});

Deno.test("the callback sees each kind of change, but not an owner's writable ones", async () => {
  const seen: unknown[] = [];
  await using a = await arena({
    writes: ({ object, ...change }, member) => seen.push([change, object?.id, member.id]) > 0,
  });
  await a.accepts(set("mine", "x", 2));
  await a.accepts(set("theirs", "x", 2));
  await a.accepts(set("mine", "hp", undefined));
  await a.accepts(create("new", 1, { hp: 3 }));
  await a.accepts(destroy("free"));
  assertEquals(seen, [
    [{ type: "set", id: "theirs", key: "x", value: 2 }, "theirs", 1],
    [{ type: "delete", id: "mine", key: "hp" }, "mine", 1],
    [{ type: "create", id: "new", props: { hp: 3 }, owner: 1 }, undefined, 1],
    [{ type: "destroy", id: "free" }, "free", 1],
  ]);
});

for (const option of ["writes", "relay"]) {
  Deno.test(`only a synchronous true from the ${option} callback accepts`, async () => {
    let answer: () => unknown;
    await using a = await arena({ [option]: () => answer() });
    const chat = up.namedFrame("emit", entry("chat", "hi", t.string()));
    const frame = option === "writes" ? set("free", "hp", 2) : chat;
    const plain = /^The room did not allow it$/;
    for (const value of [false, undefined, 1, {}, ""]) {
      answer = () => value;
      await a.denies(frame, plain);
    }
    answer = () => "Not now";
    await a.denies(frame, /^Not now$/);
    assertEquals(a.world.errors, []);
    answer = () => {
      throw new Error("secret");
    };
    await a.denies(frame, plain);
    answer = () => Promise.resolve(true);
    await a.denies(frame, plain);
    assertEquals(takeMessages(a.world.errors), [
      "secret",
      `The ${option} callback returned a promise, which denies: it must answer at once`,
    ]);
    answer = () => true;
    await a.accepts(frame);
  });
}

Deno.test("a write is denied if its callback took the object away", async () => {
  await using a = await arena({ writes: ({ id }): boolean => a.room.model.destroy(id) });
  assertMatch((await a.raw.attempt(set("free", "hp", 2)))!, /no object/);
});

Deno.test("ownership that has moved on no longer allows a write", async () => {
  await using a = await arena({});
  a.room.model.get("mine")!.owner = 2;
  a.room.model.get("theirs")!.owner = 1;
  await a.denies(set("mine", "x", 2), /Only the owner/);
  await a.accepts(set("theirs", "x", 2));
});

Deno.test("without a schema an owner may write any key, unless there is a callback", async () => {
  for (const writes of [undefined, () => false]) {
    const room = new Room({ writes });
    const mine = room.model.create("mine", {}, { owner: 1 });
    await using world = await World.of(room);
    const raw = await RawClient.join(world);
    await raw.attempt(up.propertyFrame("set", "mine", up.ANY_STAMP, entry("any", 1)));
    assertEquals(mine.get("any"), writes ? undefined : 1);
  }
});

Deno.test("a client that reuses a stamp cannot set others' mirrors apart", async () => {
  await using a = await arena({ writes: "anyone" });
  const stamp = clientStampBase(1) + 1;
  await a.accepts(create("twin", 1, { hp: 1, x: 1 }, stamp));
  await a.world.sync(a.witness);
  await a.raw.attempt(propose(destroy("twin"), create("twin", undefined, { hp: 2 }, stamp)));
  await a.world.sync(a.witness);
  const twin = a.witness.model.get("twin")!;
  assertEquals([twin.toJSON(), twin.owner], [{ hp: 2 }, undefined]);
});

Deno.test("a client that is no administrator cannot act as one", async () => {
  await using a = await arena({});
  for (const command of ["stop", "lock", "dismiss"]) {
    const frame = up.namedFrame("admin", entry(command, { id: 2, locked: true }));
    await a.denies(frame, /^unauthorized$/);
  }
  assertEquals([a.room.locked, a.room.members.size], [false, 2]);
});

Deno.test("a write is dropped if its callback dismissed the writer", async () => {
  await using a = await arena({ writes: (_, member) => (member.dismiss(), true) });
  a.raw.send(set("free", "hp", 2));
  assertEquals((await a.raw.ended())?.code, "dismissed");
  assertEquals(a.room.model.get("free")!.get("hp"), 1);
});
