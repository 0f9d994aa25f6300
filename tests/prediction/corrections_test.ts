import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import { range } from "../room/stage.ts";
import { startGame } from "./game.ts";

function correctionsOf(client) {
  const corrected = [];
  client.on("corrected", ({ id }, ...rest) => corrected.push([id, ...rest]));
  return corrected;
}

Deno.test("right predictions of values, creations and destructions replay nothing", async () => {
  await using game = await startGame();
  game.room.model.create("gem", { hp: 1 });
  const { client, me } = await game.join({ latency: 75 }), corrected = correctionsOf(client);
  game.script = ({ model }) => model.set("p1", "face", `${model.query({ has: ["x"] }).size}`);
  for (const step of range(60)) {
    client.events.emit("move", 1);
    if (step === 10) client.events.emit("play", "ace");
    if (step === 20) client.events.emit("take", "gem");
    if (step === 30) me.set("x", 100);
    client.events.emit("do");
    await game.advance(1000 / 60);
  }
  await game.advance(500);
  assertEquals([game.count("move replay"), client.stats.replays, corrected], [0, 0, []]);
  assertEquals(client.model.toJSON(), game.room.model.toJSON());
});

Deno.test("corrected tells what was predicted for that moment, and confirmed the server's value", async () => {
  await using game = await startGame();
  const { client, me } = await game.join({ latency: 75 }), corrected = correctionsOf(client);
  client.events.emit("move", 1);
  await game.advance(70);
  game.room.model.set("p1", "x", 50);
  await game.advance(50);
  client.events.emit("move", 1);
  assertEquals([me.get("x"), me.confirmed("x")], [2, 0]);
  await game.world.net.until(() => corrected.length > 0);
  assertEquals([me.get("x"), me.confirmed("x")], [52, 51]);
  await game.advance(500);
  assertEquals(corrected, [["p1", "x", 1, 51]]);
  assertEquals([client.stats.corrections, client.stats.replays], [1, 1]);
  assertThrows(() => me.confirmed("nope"), TypeError, "nope");
});

Deno.test("a denied action is a correction, and a denied plain write is none", async () => {
  await using game = await startGame();
  const { client, me } = await game.join({ latency: 75 }), corrected = correctionsOf(client);
  game.script = ({ model, phase }) => {
    model.create("ghost", { hp: 3 });
    return phase !== "server";
  };
  client.events.emit("do");
  me.set("hp", 9);
  await game.advance(500);
  assertEquals(corrected, [["ghost", "hp", 3, undefined]]);
});

Deno.test("ticks that come together cause one replay", async () => {
  for (const poll of [true, false]) {
    await using game = await startGame();
    const { client, me } = await game.join({ poll }), { link } = game.world.path(client);
    // As a socket does for a busy program, this joins what was written into one piece.
    const { write } = link.server, pieces = [];
    link.server.write = (bytes) => void pieces.push(...bytes);
    link.stall("up");
    client.events.emit("move", 1);
    for (const x of [10, 20, 30]) {
      game.room.model.set("p1", "x", x);
      await game.advance(40);
    }
    (link.server.write = write).call(link.server, Uint8Array.from(pieces));
    await game.advance(0);
    client.poll();
    assertEquals([me.get("x"), game.count("move replay"), client.stats.replays], [31, 1, 1]);
    link.release("up");
  }
});

Deno.test("the first throw of each action on a client is printed, and is no error", async () => {
  await using game = await startGame();
  const warnings = [], logger = { ...game.world.logger, warn: (line) => warnings.push(line) };
  game.script = function peek({ phase }) {
    if (phase !== "server") throw new RangeError("no \u001b[2Jdeck");
  };
  const { client } = await game.join({ logger });
  for (const _ of range(3)) client.events.emit("do");
  assertEquals(warnings.length, 1);
  assertMatch(warnings[0], /the action "do" threw.*RangeError: no \\u001b\[2Jdeck\n.*peek/s);

  const { warn } = console, other = await game.join();
  console.warn = (...line) => warnings.push(line.join());
  try {
    other.client.events.emit("do");
  } finally {
    console.warn = warn;
  }
  assertEquals(warnings.length, 2);
  await game.advance(100);
});
