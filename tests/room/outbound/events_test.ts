import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { defineSchema, Room, t } from "../../../mod.ts";
import { countFrame, eventFrame } from "../../../src/wire/messages/downstream.ts";
import { namedFrame } from "../../../src/wire/messages/upstream.ts";
import { entry, RawClient } from "../../support/raw.ts";
import { World } from "../../support/world.ts";
import { collect, listenTo, range, takeMessages, testEverywhere } from "../stage.ts";

const schema = defineSchema({
  properties: { hp: t.int({ writable: true }) },
  events: { chat: t.string(), move: t.vec2() },
  requests: { roll: { input: t.int(), output: t.int() } },
});

testEverywhere("an event reaches every handler of its name, in both directions", async (start) => {
  const room = new Room({ schema });
  const stage = await start(room);
  const client = await stage.join({ schema });
  const heard: unknown[] = [];
  const stops = [
    room.events.on("chat", (text, member) => heard.push(["room", text, member.id])),
    client.events.on("chat", (text, from) => heard.push(["client", text, from])),
  ];
  const [atRoom, atClient] = [collect(room, "chat"), collect(client, "chat")];
  for (const round of ["one", "two"]) {
    client.events.emit("chat", `up ${round}`);
    await stage.sync(client);
    room.events.emit("chat", `down ${round}`);
    await stage.sync(client);
    for (const stop of stops) stop();
  }
  assertEquals(heard, [["room", "up one", 1], ["client", "down one", undefined]]);
  assertEquals([atRoom, atClient], [["up one", "up two"], ["down one", "down two"]]);
});

testEverywhere("an event goes to all, to some, to one or to all but some", async (start) => {
  const room = new Room();
  const stage = await start(room);
  const clients = [await stage.join(), await stage.join(), await stage.join()];
  const heard = clients.map((client) => collect(client, "e"));
  room.events.emit("e", "all");
  room.events.emit("e", "one", { to: 2 });
  room.events.emit("e", "some", { to: [1, 3, 3, 99] });
  room.events.emit("e", "but one", { except: 1 });
  room.events.emit("e", "both", { to: new Set([1, 2]), except: [2] });
  room.events.emit("e", "nobody", { to: [] });
  await stage.sync(...clients);
  assertEquals(heard, [
    ["all", "some", "both"],
    ["all", "one", "but one"],
    ["all", "some", "but one"],
  ]);
});

testEverywhere("an event needs no payload, and its payload is a copy", async (start) => {
  const room = new Room();
  const stage = await start(room);
  const client = await stage.join();
  const [atRoom, atClient] = [collect(room, "e"), collect(client, "e")];
  const list = [1];
  for (const side of [room, client]) {
    side.events.emit("e");
    side.events.emit("e", list);
  }
  list.push(2);
  await stage.sync(client);
  assertEquals([atRoom, atClient], [[undefined, [1]], [undefined, [1]]]);
});

testEverywhere("a wrong name or payload throws at the sender", async (start) => {
  const room = new Room({ schema });
  const stage = await start(room);
  const client = await stage.join();
  for (const { events } of [room, client] as unknown as Room[]) {
    assertThrows(() => events.emit("chta", "hi"), TypeError, 'no event "chta"');
    assertThrows(() => events.on("chta", () => {}), TypeError, 'no event "chta"');
    assertThrows(() => events.emit("chat", 7), TypeError, 'Cannot emit "chat"');
    assertThrows(() => events.emit("chat"), TypeError, 'Cannot emit "chat"');
    assertThrows(() => events.on("chat", 7 as never), TypeError, "expected a function");
  }
  assertThrows(() => room.events.emit("chat", "", { too: 1 } as never), TypeError, '"too"');
  assertThrows(() => room.events.emit("chat", "", { to: ["1"] as never }), TypeError, '"1"');
  assertThrows(() => room.on("chat" as never, (() => {}) as never), TypeError, "events.on()");
  assertThrows(() => client.on("chat" as never, (() => {}) as never), TypeError, "events.on()");
  await stage.sync(client);
  assertEquals(room.members.get(1)!.stats.messagesReceived, 2);
});

testEverywhere("a client's writes, events and requests arrive in the order made", async (start) => {
  const room = new Room({ schema });
  room.model.create("orc", {}, { owner: 1 });
  const log = listenTo(room.model);
  room.events.on("chat", (text) => log.push(text));
  room.requests.handle("roll", (n) => log.push(`roll ${n}`));
  const stage = await start(room);
  const client = await stage.join({ schema });
  const answers = range(200).flatMap((n) => {
    client.model.set("orc", "hp", n);
    client.events.emit("chat", `chat ${n}`);
    return [
      client.requests.call("roll", n),
      client.propose((draft) => draft.emit("chat", `draft ${n}`)),
    ];
  });
  await stage.until(Promise.all(answers));
  const made = range(200).flatMap((n) => [`orc.hp=${n}`, `chat ${n}`, `roll ${n}`, `draft ${n}`]);
  assertEquals(log, ["+orc", ...made]);
});

testEverywhere(
  "an event or reply never arrives before a change made ahead of it",
  async (start) => {
    const room = new Room({ schema });
    const orc = room.model.create("orc", { hp: 0 });
    room.requests.handle("roll", (n) => (orc.set("hp", n), n));
    const stage = await start(room);
    const client = await stage.join({ schema });
    const hp = () => client.model.get("orc")!.get("hp");
    const seen: unknown[] = [];
    client.events.on("chat", () => seen.push(hp()));
    orc.set("hp", 1);
    room.events.emit("chat", "", { immediate: true });
    await stage.until(() => seen.length === 1);
    seen.push(await stage.until(client.requests.call("roll", 2).then(hp)));
    assertEquals(seen, [1, 2]);
  },
);

testEverywhere("handlers added right after connecting hear what join emitted", async (start) => {
  const room = new Room();
  room.on("join", ({ id }) => {
    room.events.emit("e", "to you", { to: id, immediate: true });
    room.events.emit("e", "to all");
  });
  const stage = await start(room);
  const client = await stage.join();
  const heard = collect(client, "e");
  await stage.until(() => heard.length === 2);
  assertEquals(heard, ["to you", "to all"]);
});

for (
  const [relay, expected] of [
    [undefined, []],
    [["chat"], [["chat", 1]]],
    [true, [["chat", 1], ["move", 1]]],
  ] as const
) {
  testEverywhere(`relay: ${relay} passes on just those events, to the others`, async (start) => {
    const room = new Room({ schema, relay });
    const stage = await start(room);
    const [ann, bob] = [await stage.join({ schema }), await stage.join({ schema })];
    const heard: unknown[][] = [[], [], []];
    for (const name of ["chat", "move"] as const) {
      room.events.on(name, () => heard[0].push(name));
      for (const { events, id } of [ann, bob]) {
        events.on(name, (_, from) => heard[id].push([name, from]));
      }
    }
    ann.events.emit("chat", "hi");
    ann.events.emit("move", { x: 1, y: 2 });
    await stage.sync(ann, bob);
    assertEquals<unknown>(heard, [["chat", "move"], [], expected]);
  });
}

testEverywhere("a relay callback sends an event to all, or its denial to one", async (start) => {
  const room = new Room({
    schema,
    relay: ({ payload }, member) => payload === "hi" || (payload === "psst" && `No, ${member.id}`),
  });
  const stage = await start(room);
  const [ann, bob] = [await stage.join({ schema }), await stage.join({ schema })];
  const heard = [room, ann, bob].map((side) => collect(side, "chat"));
  const denials: unknown[] = [];
  for (const client of [ann, bob]) client.on("denied", (...denial) => denials.push(denial));
  for (const text of ["psst", "hi", "boo"]) ann.events.emit("chat", text);
  assertEquals(heard, [[], [], []]);
  await stage.sync(ann, bob);
  assertEquals(heard, [["hi"], ["hi"], ["hi"]]);
  assertEquals(denials, [
    [{ type: "event", name: "chat", payload: "psst" }, "No, 1"],
    [{ type: "event", name: "chat", payload: "boo" }, "The room did not allow it"],
  ]);
});

testEverywhere(
  "relay by name judges some events, and leaves the rest to the room",
  async (start) => {
    const room = new Room({ relay: { chat: (text, { id }) => text === id, wave: true } });
    const stage = await start(room);
    const [ann, bob] = [await stage.join(), await stage.join()];
    const sent = [["chat", 1], ["chat", 2], ["wave", 3], ["constructor", 4]] as const;
    const heard = [room, ann, bob].map((side) =>
      ["chat", "wave", "constructor"].map((name) => collect(side, name))
    );
    for (const [name, payload] of sent) ann.events.emit(name, payload);
    await stage.sync(ann, bob);
    assertEquals(heard.map((lists) => lists.flat()), [[1, 3, 4], [1], [1, 3]]);
  },
);

Deno.test("a room reports an undeclared event by name, once, and carries on", async () => {
  const room = new Room({ schema, relay: true });
  const heard = collect(room, "chat");
  await using world = await World.of(room);
  const raw = await RawClient.join(world);
  for (const _ of range(3)) {
    assertStringIncludes((await raw.attempt(namedFrame("emit", entry("boom", 1))))!, '"boom"');
  }
  assertEquals(await raw.attempt(namedFrame("emit", entry("chat", "hi", t.string()))), undefined);
  assertEquals(heard, ["hi"]);
  assertEquals(takeMessages(world.errors), ['Member 1 sent the undeclared event "boom"']);
});

Deno.test("a client reports an undeclared event by name, and carries on", async () => {
  await using world = await World.of(new Room({ schema }));
  const client = await world.join({ schema });
  const heard = collect(client, "chat");
  const { server } = world.path(client).link;
  server.write(eventFrame(undefined, entry("boom", 1)));
  server.write(eventFrame(undefined, entry("chat", "hi", t.string())));
  server.write(countFrame("tick", 1));
  await world.net.settle();
  assertEquals([heard, client.status], [["hi"], "connected"]);
  assertEquals(takeMessages(world.errors), ['The server sent the undeclared event "boom"']);
});

Deno.test("all hear one order when a member leaves as too slow in the middle of an emit", async () => {
  const room = new Room();
  room.on("leave", () => room.events.emit("news", "left"));
  await using world = await World.of(room, { limits: { queuedBytes: 4096 } });
  const [first, slow, last] = [await world.join(), await world.join(), await world.join()];
  const heard = [collect(first, "news"), collect(last, "news")];
  room.events.emit("filler", "x".repeat(3990), { to: slow.id });
  room.events.emit("news", "round over");
  await world.sync(first, last);
  assertEquals(heard, [["round over", "left"], ["round over", "left"]]);
});
