// What the server makes of actions.
import { assertEquals, assertLessOrEqual, assertThrows } from "@std/assert";
import { defineActions, Room } from "../../mod.ts";
import { concat } from "../../src/base/writer.ts";
import { momentFrame, NO_MOMENT } from "../../src/wire/time.ts";
import { namedFrame } from "../../src/wire/messages/upstream.ts";
import { tableOf } from "../../src/model/model.ts";
import { collect, listenTo, range, takeMessages } from "../room/stage.ts";
import { RawClient } from "../support/raw.ts";
import { schema, startGame } from "./game.ts";

const ENDINGS = {
  "returns false": [() => false, []],
  "gives a reason": [() => "No", []],
  "throws": [() => JSON.parse(""), ["Unexpected end of JSON input"]],
  "returns a promise": [
    () => Promise.resolve(),
    ["An action returned a promise, which denies: it must finish at once"],
  ],
};

for (const [name, [end, errors]] of Object.entries(ENDINGS)) {
  Deno.test(`an action that ${name} leaves no trace on either side`, async () => {
    await using game = await startGame();
    const { room } = game;
    const [first, second] = ["a", "b"].map((id) =>
      room.model.create(id, { pos: { x: 1, y: 1, z: 1 }, hp: 1 })
    );
    const { client, heard, denied } = await game.join();
    const state = (model) => [...model].map((o) => [o.id, o.owner, o.zone, o.alive, o.toJSON()]);
    game.script = ({ model }) => {
      model.set("b", "pos", { x: 9, y: 9, z: 9 });
      model.get("b").delete("hp");
      Object.assign(model.get("b"), { owner: 1, zone: "cave" });
      model.destroy("a");
      model.create("a", { hp: 7 }).force("hp", 8);
      model.create("c");
      room.flush();
      return end();
    };
    const before = state(room.model), events = collect(room, "do");
    // So that the quick way for positions is open when the action runs.
    room.model.set("p1", "pos", { x: 2, y: 2, z: 2 });
    room.model.set("p1", "pos", { x: 0, y: 0, z: 0 });
    client.events.emit("do");
    await game.advance(200);
    assertEquals([state(room.model), state(client.model)], [before, before]);
    assertEquals([heard, events, denied.length, first.alive, second.alive], [
      [],
      [],
      1,
      true,
      true,
    ]);
    const told = listenTo(room.model);
    told.length = 0;
    client.events.emit("do");
    await game.advance(200);
    assertEquals([told, takeMessages(game.world.errors)], [[], [...errors, ...errors]]);
  });
}

Deno.test("a refused action leaves no trace in the room's first query, which it made", async () => {
  await using game = await startGame();
  const { model } = game.room, { client } = await game.join();
  model.create("orc", { hp: 5 });
  game.script = ({ model, phase }) => {
    if (phase !== "server") return;
    model.set("orc", "hp", 9);
    return `${[...model.query({ where: { hp: 9 } })].length} would be too strong`;
  };
  client.events.emit("do");
  await game.advance(200);
  const withHp = (hp: number) => [...model.query({ where: { hp } })].map(({ id }) => id);
  assertEquals([game.world.errors, withHp(5), withHp(9)], [[], ["orc"], []]);
});

Deno.test("relay judges before run, and handlers and relaying follow it", async () => {
  const order = [];
  const relay = { do: (payload) => (order.push("relay"), payload === "yes") };
  await using game = await startGame({ room: { relay, writes: "none" } });
  game.script = ({ model }) => void (order.push("run"), model.set("p1", "hp", 5));
  game.room.events.on("do", () => order.push(`on ${game.room.model.get("p1").get("hp")}`));
  const { client, me } = await game.join({ actions: undefined });
  const relayed = collect(client, "do");
  client.events.emit("do", "no");
  client.events.emit("do", "yes");
  assertEquals(me.get("hp"), 0);
  await game.advance(200);
  assertEquals([order, relayed, me.get("hp")], [["relay", "relay", "run", "on 5"], ["yes"], 5]);
});

Deno.test("an action that would overfill the room is denied whole", async () => {
  await using game = await startGame({ serve: { limits: { objects: 2 } } });
  game.script = ({ model }) => ["a", "b"].forEach((id) => model.create(id));
  const { client, denied } = await game.join();
  client.events.emit("do");
  await game.advance(200);
  assertEquals([game.room.model.size, client.model.size], [1, 1]);
  assertEquals(denied, ["the model is full: limits.objects is 2"]);
});

Deno.test("a proposal that holds an action is denied", async () => {
  await using game = await startGame();
  const { client } = await game.join();
  const outcome = await game.world.net.until(client.propose((draft) => draft.emit("move", 1)));
  assertEquals([outcome.status, game.runs], ["denied", []]);
});

Deno.test("sending faster, or claiming another time, gains nothing", async () => {
  await using game = await startGame();
  const times = [];
  game.script = ({ time }) => void times.push(time - game.room.now);
  await using rogue = await RawClient.join(game.world, { login: { features: ["time"] } });
  const { rules } = tableOf(game.room.model);
  let last = NO_MOMENT;
  const send = (name, time) => {
    const moment = { ...NO_MOMENT, time: Math.round(game.room.now + time) };
    rogue.line.write(
      concat([momentFrame(moment, last), namedFrame("emit", rules.emitted(name, 1))]),
    );
    last = moment;
  };
  for (const time of [-60_000, -500, 60_000, -500]) send("do", time);
  await game.world.net.until(() => times.length === 4);
  assertEquals(times, [-1000, -500, 50, 50]);
  for (const step of range(200)) {
    for (const i of range(10)) send("move", (step * 10 + i) * 1000 / 60);
    await game.advance(10);
  }
  const x = game.room.model.get("p1").get("x");
  assertLessOrEqual(x, 1 + 30 + 120);
  assertLessOrEqual(149, x);
});

Deno.test("a wrong definition throws at once, and says what to do", () => {
  const run = () => {};
  for (
    const [actions, advice] of [
      [{ jump: { run } }, 'declare it under "events"'],
      [{ move: { async run() {} } }, "Make it a plain function"],
      [{ move: run }, "write { run }"],
      [{ move: {} }, "run to be a function"],
      [{ move: { run, rate: 0 } }, "above 0"],
      [{ move: { run, rate: "60" } }, "times a second"],
      [{ move: { run, rate: NaN } }, "times a second"],
      [{ move: { run, burst: 100 } }, "give it a rate"],
      [{ move: { run, rat: 1 } }, "use one of run, rate, burst"],
      [undefined, "expected an object of actions"],
    ]
  ) assertThrows(() => defineActions(schema, actions), TypeError, advice);
  const actions = defineActions(schema, { move: { run } });
  assertThrows(() => new Room({ actions }), TypeError, "another schema");
  assertThrows(() => new Room({ schema, actions: { move: { run } } }), TypeError, "defineActions");
  assertThrows(() => new Room({ schema, actions: defineActions({ jump: { run } }) }), TypeError);
});
