import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertMatch,
  assertStrictEquals,
} from "@std/assert";
import { openClient } from "../../../src/connect/open.ts";
import { range } from "../../room/stage.ts";
import { Screen, unevenShare } from "../../view/screen.ts";
import { startRink } from "./rink.ts";

/** Steers to and fro, with another stick for every step. */
function weave(client) {
  let n = 0;
  return client.events.repeat("steer", () => Math.sin(n++ / 9) + 0.2);
}

const LINKS = {
  "no latency": { latency: 0 },
  "150 ms and jitter": { latency: 75, jitter: 30 },
  "600 ms": { latency: 300 },
  "a socket that could be read at the tick": { latency: 40, socket: true },
};

for (const [name, link] of Object.entries(LINKS)) {
  Deno.test(`alone on ${name}, a client is never corrected and replays nothing`, async () => {
    await using rink = await startRink();
    const { client, corrected, denied, puck } = await rink.join({ ...link, settle: 0 });
    weave(client);
    await rink.advance(8000);
    assertEquals([corrected, denied, rink.steps.replay], [[], [], []]);
    assertEquals([client.stats.corrections, client.stats.replays], [0, 0]);
    assert(puck.get("x") > puck.confirmed("x") - 20 && puck.confirmed("x") > 50);
  });
}

Deno.test("an action shows at once, and runs before the same step on both sides", async () => {
  await using rink = await startRink();
  const { client, puck } = await rink.join(), numbers = {};
  rink.action = ({ model, phase, number }) => {
    numbers[phase] = [number, rink.steps[phase].at(-1) + 1];
    model.set("c1", "stick", 20);
  };
  client.events.emit("do");
  await rink.advance(1000 / 60);
  assertEquals([puck.get("x"), puck.confirmed("x")], [21, 10]);
  await rink.advance(300);
  const [number] = numbers.predict;
  assertEquals(numbers, { predict: [number, number], server: [number, number] });
});

Deno.test("the lead follows the jitter, and forgets a stall", async () => {
  const leadOf = async (jitter: number, stall = 0) => {
    await using rink = await startRink();
    const { client } = await rink.join({ jitter }), { link } = rink.world.path(client);
    weave(client);
    await rink.advance(4000);
    if (stall > 0) link.stall("up");
    await rink.advance(stall);
    link.release("up");
    await rink.advance(1000);
    return (rink.steps.predict.at(-1) - rink.steps.server.at(-1)) * 1000 / 60;
  };
  assertAlmostEquals(await leadOf(0), 80, 17);
  assertAlmostEquals(await leadOf(0, 400), 80, 17);
  assertAlmostEquals(await leadOf(80), 170, 35);
});

Deno.test("a client steps at most a second past the last tick, and goes on after a cut", async () => {
  await using rink = await startRink();
  const { client, cart } = await rink.join(), path = rink.world.path(client);
  client.events.emit("steer", 1);
  await rink.advance(500);
  path.down = true;
  path.link.cut();
  await rink.advance(3000);
  assertEquals(cart.get("x") - cart.confirmed("x"), 60);
  client.events.emit("steer", 0);
  path.down = false;
  await rink.advance(5000);
  assertEquals(client.model.toJSON(), rink.room.model.toJSON());
  assert(rink.steps.predict.at(-1) > rink.steps.server.at(-1));
});

Deno.test("a rival's action corrects what it changes, in one replay", async () => {
  await using rink = await startRink();
  const { client, corrected, puck } = await rink.join(), rival = await rink.join({ latency: 5 });
  const { replays, corrections } = client.stats;
  corrected.length = 0;
  rink.action = ({ model }) => void model.set("c2", "x", 30);
  rival.client.events.emit("do");
  await rink.advance(500);
  assertEquals(corrected, [["c2", "x", 0, 30]]);
  assertEquals([client.stats.replays - replays, client.stats.corrections - corrections], [1, 1]);
  assertEquals(puck.get("x"), 31);
});

Deno.test("a polled client steps only in poll(), and replays once for all its ticks", async () => {
  await using rink = await startRink();
  const { client, cart } = await rink.join({ poll: true });
  assertEquals(rink.steps.predict, []);
  client.poll();
  assert(rink.steps.predict.at(-1) > rink.steps.server.at(-1));
  rink.room.every(10, () => rink.room.model.set("c1", "stick", rink.room.now % 1000 / 1000));
  await rink.advance(110);
  const { ticks, replays } = client.stats;
  client.poll();
  await rink.advance(110);
  const before = client.stats;
  client.poll();
  assert(client.stats.ticks - before.ticks >= 3 && before.ticks > ticks && replays === 0);
  assertEquals(client.stats.replays - before.replays, 1);
  assert(cart.get("x") > cart.confirmed("x"));
});

Deno.test("what a step creates keeps its handle, even if the server makes it in another step", async () => {
  for (const early of [0, 3, -3]) {
    await using rink = await startRink();
    const { client, heard } = await rink.join(), due = rink.steps.predict.at(-1) + 10;
    rink.step = ({ model, number, phase }) => {
      if (number >= due - (phase === "server" ? early : 0) && !model.get("spark")) {
        model.create("spark", { count: 1 });
      }
    };
    await rink.world.net.until(() => client.model.get("spark"));
    const spark = client.model.get("spark");
    assertEquals(spark.confirmed("count"), undefined);
    await rink.advance(1000);
    assertStrictEquals(client.model.get("spark"), spark);
    assertEquals([heard, spark.confirmed("count")], [["+spark", "spark.count=1"], 1]);
    assertEquals(client.stats.replays > 0, early !== 0);
  }
});

Deno.test("on a client a step reads hidden keys as undefined, and its first throw is printed", async () => {
  await using rink = await startRink();
  const warnings = [], logger = { ...rink.world.logger, warn: (line) => warnings.push(line) };
  rink.room.model.set("puck", "secret", 5);
  rink.step = function peek({ model }) {
    model.set("puck", "count", 1);
    model.get("puck").get("secret").toFixed();
  };
  const { client } = await rink.join({ logger });
  assertEquals(warnings.length, 1);
  assertMatch(warnings[0], /the step threw.*TypeError.*peek/s);
  assertEquals(client.stats.corrections, 0);
});

Deno.test("a step that sends on a client is told what to do", async () => {
  await using rink = await startRink();
  const warnings = [], logger = { ...rink.world.logger, warn: (line) => warnings.push(line) };
  const { client } = await rink.join({ logger });
  rink.step = ({ phase }) => phase !== "server" && client.events.emit("steer", 1);
  await rink.advance(500);
  assertMatch(warnings.join(), /Cannot send from inside an action or a step.*from a listener/);
  assertEquals(rink.room.model.get("c1").get("stick"), 0);
});

Deno.test("a view draws what the step moves evenly, within a step of the mirror", async () => {
  await using rink = await startRink();
  const { client, cart } = await rink.join({ jitter: 30 });
  client.events.repeat("steer", () => 1);
  await rink.advance(4000);
  const screen = new Screen(rink.world, client.model);
  await screen.draw("c1", 200, 144);
  const frames = await screen.draw("c1", 2000, 144);
  assertEquals(unevenShare(frames, 60 / 144), 0);
  assertAlmostEquals(frames.at(-1), cart.get("x"), 1.01);
});

for (const rate of [20, 45, 144]) {
  Deno.test(`repeat keeps its own rate under ${rate} steps a second`, async () => {
    await using rink = await startRink({ rate });
    const { client, denied, corrected } = await rink.join();
    let sent = 0;
    client.events.repeat("steer", () => sent++ % 3);
    await rink.advance(5000);
    assertAlmostEquals(sent, 300, 4);
    assertEquals([denied, corrected], [[], []]);
  });
}

for (const cost of [8, 30]) {
  Deno.test(`a client whose step takes ${cost} ms replays less often, and leaves time for the rest`, async () => {
    await using rink = await startRink();
    const { net } = rink.world, { platform } = net;
    // The client's own clock, on which its steps take time.
    let busyUntil = 0, spent = 0;
    const slow = { ...platform, now: () => Math.max(platform.now(), busyUntil) };
    const release = (routes, options) => openClient(routes, options, slow);
    const { client, cart } = await rink.join({ release });
    rink.step = ({ phase }) => {
      if (phase === "server") return;
      busyUntil = slow.now() + cost;
      spent += cost;
    };
    // Every tick proves the prediction wrong.
    const stop = rink.room.every(20, () => rink.room.model.set("c1", "stick", net.random()));
    let longest = 0;
    for (const _ of range(1000)) {
      await rink.advance(10);
      longest = Math.max(longest, busyUntil - platform.now());
    }
    assert(spent < 9500 && longest < 600, `${spent} ms in all, and up to ${longest} at once`);
    assert(
      client.stats.replays > 0 && client.stats.replays < 30,
      `${client.stats.replays} replays`,
    );
    stop();
    // Held input still leaves, even if the client never reaches the step that is due.
    const letGo = client.events.repeat("steer", () => -1);
    await rink.advance(2000);
    assertEquals(rink.room.model.get("c1").get("stick"), -1);
    letGo();
    await rink.advance(1000);
    rink.room.model.set("c1", "stick", 0);
    await rink.advance(3000);
    assertEquals([client.status, cart.get("x")], ["connected", rink.room.model.get("c1").get("x")]);
  });
}

Deno.test("objects that lag are not predicted, for as long as they do", async () => {
  await using rink = await startRink();
  const { client, corrected, cart } = await rink.join(), member = rink.room.members.get(1);
  rink.room.model.get("c1").zone = "far";
  rink.room.model.create("near", { x: 100, stick: -0.01 }, { zone: "near" });
  rink.room.model.create("far", { x: 100, stick: -0.01 }, { zone: "far" });
  client.events.emit("steer", 0.01);
  const ahead = () =>
    ["c1", "near", "far"].map((id) => client.model.get(id)).map((object) =>
      object.get("x") !== object.confirmed("x")
    );
  member.watch(["near", { zone: "far", every: 500 }]);
  await rink.advance(1000);
  corrected.length = 0;
  await rink.advance(2000);
  assertEquals([ahead(), corrected.filter(([id]) => id !== "puck")], [[true, true, false], []]);
  member.watch(["near", "far"]);
  await rink.advance(1000);
  assertEquals([ahead(), cart.alive], [[true, true, true], true]);
});
