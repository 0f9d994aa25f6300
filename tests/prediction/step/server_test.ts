import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { defineActions } from "../../../mod.ts";
import { FRAME, Splitter, typeOf } from "../../../src/wire/frame.ts";
import { momentFrame, NO_MOMENT, readMoment } from "../../../src/wire/time.ts";
import { range } from "../../room/stage.ts";
import { rinkActions, schema, startRink } from "./rink.ts";

Deno.test("a room steps at its rate with nobody in it, numbered by its clock", async () => {
  await using rink = await startRink();
  rink.step = ({ number, seconds }) =>
    assertEquals([number, seconds], [Math.floor(rink.room.now * 60 / 1000), 1 / 60]);
  await rink.advance(1005);
  assertEquals(rink.steps.server, range(60).map((i) => rink.steps.server[0] + i));
});

Deno.test("a polled room steps in poll(), and skips what is over 250 ms late", async () => {
  await using rink = await startRink({ room: { poll: true } });
  await rink.advance(105);
  assertEquals(rink.steps.server, []);
  rink.room.poll();
  assertEquals(rink.steps.server.splice(0).length, 6);
  await rink.advance(2000);
  rink.room.poll();
  const last = Math.floor(rink.room.now * 60 / 1000);
  assertEquals(rink.steps.server, range(15).map((i) => last - 14 + i));
});

Deno.test("what a step throws is reported, and its writes stay", async () => {
  await using rink = await startRink();
  rink.step = ({ model }) => {
    model.set("puck", "count", 7);
    throw new Error("oops");
  };
  await rink.advance(20);
  assertEquals(rink.world.errors.splice(0).map(({ message }) => message), ["oops"]);
  assertEquals(rink.room.model.get("puck").get("count"), 7);
  rink.step = undefined;
});

Deno.test("a step that sends or returns a promise is told what to do, but its listeners may send", async () => {
  await using rink = await startRink();
  const errorOf = async (step) => {
    rink.step = step;
    await rink.world.net.until(() => rink.world.errors.length > 0);
    rink.step = undefined;
    return rink.world.errors.pop().message;
  };
  assertMatch(await errorOf(() => rink.room.events.emit("say")), /inside a step.*from a listener/);
  assertMatch(await errorOf(() => Promise.resolve()), /promise.*Make it a plain function/);

  const { client } = await rink.join(), said = [];
  client.events.on("say", (value) => said.push(value));
  rink.room.model.addListener({
    propertyChanged: (_, key, value) =>
      key === "count" && value && rink.room.events.emit("say", value),
  });
  rink.step = ({ model }) => model.set("puck", "count", 3);
  await rink.advance(300);
  assertEquals(said, [3]);
});

Deno.test("a step that is async or has a bad rate is refused as it is defined", () => {
  const define = (options) => () => defineActions(schema, {}, options), run = () => {};
  assertThrows(
    define({ step: { rate: 60, async run() {} } }),
    TypeError,
    "Make it a plain function",
  );
  for (const rate of [0, -1, 0.5, NaN, 1001, "60", undefined]) {
    assertThrows(define({ step: { rate, run } }), TypeError, "times a second, from 1 to 1000");
  }
  assertThrows(define({ step: run }), TypeError, "an object with a rate and a run");
  assertThrows(define({ version: 2 }), TypeError, "version to be a string");
  assertThrows(define({ steps: {} }), TypeError, "use one of version, step");
  assertThrows(
    () => defineActions({ go: { run } }, { step: { rate: 60, run } }),
    TypeError,
    "defineActions(schema, actions, options)",
  );
});

Deno.test("within a step members go by id, whoever's action came first", async () => {
  await using rink = await startRink();
  const first = await rink.join({ latency: 5 }),
    second = await rink.join({ actions: undefined, latency: 0 });
  const third = await rink.join({ actions: undefined, latency: 0 }), ran = [];
  rink.action = ({ from, number, phase }) => void (phase === "server" && ran.push([from, number]));
  let step;
  rink.step = ({ phase, number }) => void (phase === "predict" && (step ??= number));
  await rink.world.net.until(() => step);
  first.client.events.emit("do");
  await rink.world.net.until(() => rink.steps.server.at(-1) === step);
  third.client.events.emit("do");
  await rink.advance(1);
  second.client.events.emit("do");
  await rink.advance(100);
  assertEquals(ran, [[1, step + 1], [2, step + 1], [3, step + 1]]);
});

Deno.test("an action for a step that is over a second away does not wait for it", async () => {
  await using rink = await startRink();
  const { client } = await rink.join(), ran = [];
  rink.action = ({ phase }, payload) => void (phase === "server" && ran.push(payload));
  const link = rink.world.path(client).link.client, write = link.write.bind(link);
  const aMinuteLater = (frame: Uint8Array) => {
    const moment = readMoment(frame, NO_MOMENT);
    return momentFrame({ ...moment, step: moment.step + 3600 }, NO_MOMENT);
  };
  link.write = (bytes) =>
    new Splitter(Infinity).push(bytes, (frame) => {
      write(typeOf(frame) === FRAME.stepped ? aMinuteLater(frame) : frame);
      return true;
    });
  client.events.emit("do", 1);
  await rink.advance(200);
  assertEquals(ran, [1]);
});

Deno.test("what is sent after an action waits with it", async () => {
  await using rink = await startRink();
  const { client, cart } = await rink.join(), notes = [];
  rink.step = ({ model, phase }) =>
    void (phase === "server" && notes.push(model.get("c1")?.get("note")));
  rink.action = ({ model, phase }) => {
    if (phase === "server") notes.push(`action after ${model.get("c1").get("note")}`);
  };
  client.events.emit("do");
  cart.set("note", "later");
  await rink.advance(300);
  assertEquals([...new Set(notes)], [undefined, "action after undefined", "later"]);
});

Deno.test("late actions all run before the next step, once, and their rate still denies", async () => {
  await using rink = await startRink();
  const { client, denied } = await rink.join(), ran = [], { link } = rink.world.path(client);
  rink.action = ({ number, phase }, n) => void (phase === "server" && ran.push([n, number]));
  link.stall("up");
  for (const n of range(5)) {
    client.events.emit("do", n);
    await rink.advance(50);
  }
  for (const _ of range(40)) client.events.emit("steer", 0);
  await rink.advance(200);
  link.release("up");
  await rink.advance(500);
  assertEquals(ran, range(5).map((n) => [n, ran[0][1]]));
  assertEquals(denied, Array(9).fill('"steer" may be sent 60 times a second'));
});

Deno.test("a client without actions shows the server's state, and is sent no empty ticks", async () => {
  await using rink = await startRink();
  const { client, cart } = await rink.join({ actions: undefined }), { ticks } = client.stats;
  await rink.advance(1000);
  assertEquals(client.stats.ticks, ticks);
  client.events.emit("steer", 1);
  await rink.advance(500);
  assert(cart.get("x") > 0 && cart.get("x") < rink.room.model.get("c1").get("x"));
  assertEquals(rink.steps.predict, []);
});

Deno.test("saw gives the present of what the step writes, and the past of the rest", async () => {
  await using rink = await startRink({ room: { history: { keys: ["x", "count"] } } });
  const { client } = await rink.join(), seen = {};
  client.events.emit("steer", 1);
  rink.room.every(10, () => rink.room.model.set("puck", "count", Math.floor(rink.room.now % 1e6)));
  await rink.advance(1000);
  rink.action = ({ saw, phase }) => void (seen[phase] = [saw("puck", "x"), saw("puck", "count")]);
  client.events.emit("do");
  await rink.advance(300);
  assertEquals(seen.server, seen.predict);
});

Deno.test("actions of another version or step rate are refused, at a resume too", async () => {
  await using rink = await startRink({ version: "2" });
  const others = [
    [rinkActions({}, { version: "1" }), /version.*"2", here "1"/],
    [rinkActions({}), /version.*"2", here none/],
    [rinkActions({}, { version: "2", rate: 30 }), /step rate \(60, here 30\)/],
    [defineActions(schema, {}, { version: "2" }), /step rate \(60, here none\)/],
  ];
  for (const [actions, problem] of others) {
    const error = await assertRejects(() => rink.join({ actions }));
    assertEquals(error.code, "schema-mismatch");
    assertMatch(error.message, problem);
  }
});
