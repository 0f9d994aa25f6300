import { assert, assertEquals, assertLess, assertRejects, assertThrows } from "@std/assert";
import { PropertySetter, PropwireError, replay, Room, t, View } from "../../mod.ts";
import { testServer } from "../../src/testing/mod.ts";
import { CountingBlob, type Game, holds, rolling, schema, Sink, xOf } from "./support.ts";

/** The recording of a rolling ball, in which `x` is the position in ticks of 50 ms. */
async function recorded(ms: number, each?: (room: Room<Game>) => void) {
  const room = rolling(), sink = new Sink(), recording = room.record({ to: sink.writable });
  room.on("tick", () => each?.(room));
  await using server = await testServer(room);
  await server.advance(ms);
  await recording.stop();
  assert(sink.closed);
  return sink.bytes;
}

const everySecond = (room: Room<Game>) =>
  xOf(room)! % 20 === 0 && room.events.emit("said", `${xOf(room)! / 20}`);

Deno.test("a playback starts paused, plays at its speed, tells events once, and ends", async () => {
  const bytes = await recorded(4010, everySecond);
  await using server = await testServer(new Room({ schema }));
  const playback = await server.replay(bytes, { schema }), heard: string[] = [];
  playback.events.on("said", (text) => heard.push(`${text} at ${playback.position}`));
  playback.on("end", () => heard.push("end"));
  await server.advance(500);
  assertEquals([playback.position, playback.duration, xOf(playback)], [0, 4010, 0]);
  playback.play(2);
  await server.advance(610);
  playback.pause();
  await server.advance(500);
  assertEquals([Math.round(playback.position), xOf(playback), playback.playing], [1220, 24, false]);
  assertEquals(playback.now, playback.startedAt + playback.position);
  await playback.seek(3000);
  playback.play();
  await server.advance(2000);
  assertEquals(heard, ["1 at 1000", "4 at 4000", "end"]);
  assertEquals([playback.position, playback.playing, xOf(playback)], [4010, false, 80]);
  assertThrows(() => playback.model.destroy("ball"), TypeError, "Cannot write");
  assertThrows(() => playback.play(0), TypeError, "speed");
  await assertRejects(() => playback.seek(NaN), TypeError, "position");
});

Deno.test("a seek is told as one tick, keeps handles, and of several the last wins", async () => {
  await using playback = await replay(new Blob([await recorded(60_000)]), { schema });
  const ball = playback.model.get("ball"), xs: unknown[] = [];
  playback.model.addListener({ propertyChanged: (_object, _key, x) => void xs.push(x) });
  await playback.seek(50_000);
  await Promise.all([playback.seek(10_000), playback.seek(55_000), playback.seek(20_020)]);
  await playback.seek(Infinity);
  await playback.seek(-5);
  assertEquals(xs, [0, 1000, 400, 1200, 0]);
  assert(playback.model.get("ball") === ball);
});

Deno.test("views run on a playback's clock, and paused they show its position", async () => {
  const bytes = await recorded(5000, (room) => room.model.set("ball", "x", xOf(room)! + 49));
  await using server = await testServer(new Room({ schema }));
  const playback = await server.replay(bytes, { schema });
  const view = new View<{ x: number }, Game>({
    create: () => ({ x: NaN }),
    setters: new PropertySetter<{ x: number }, Game>().add("x", t.int(), (it, x) => it.x = x),
    interpolate: { keys: ["x"] },
  });
  playback.model.addListener(view);
  const shown = async (
    ms: number,
  ) => (await server.advance(ms), view.update(), view.get("ball")!.x);
  playback.play(0.5);
  assertEquals([await shown(1010), await shown(10), await shown(10)], [405, 410, 415]);
  playback.pause();
  assertEquals(await shown(100), 500);
  await playback.seek(200);
  assertEquals(await shown(100), 200);
});

Deno.test("a clip has the last moments and their small events, and can travel as an event", async () => {
  const room = rolling(), tape = room.record({ keep: 5000 });
  room.on("tick", () => everySecond(room));
  await using server = await testServer(room);
  const client = await server.connect({ schema }), clips: Uint8Array[] = [], heard: string[] = [];
  client.events.on("goal", (clip) => clips.push(clip));
  await server.advance(60_000 - room.now % 1000 + 500);
  room.events.emit("goal", new Uint8Array(5000));
  await server.advance(200);
  room.events.emit("goal", tape.clip(3000));
  const x = xOf(room)!, { now } = room;
  await server.advance(100);
  assertLess(clips[1].length, 5000);
  const playback = await server.replay(clips[1], { schema });
  assertEquals([playback.duration, xOf(playback), playback.startedAt], [3000, x - 60, now - 3000]);
  playback.events.on("said", (text) => heard.push(text));
  playback.play();
  await server.advance(3100);
  assertEquals([heard, xOf(playback)], [["58", "59", "60"], x]);
  assertEquals((await replay(tape.clip(99_000))).duration, 5000);
  assertEquals((await replay(new Room().record({ keep: 1 }).clip())).model.size, 0);
  assertThrows(() => room.record({ to: new Sink().writable }).clip(), TypeError, "keep");
  assertThrows(() => room.record({}), TypeError, "nowhere");
});

Deno.test("a recording has the spectators' point of view, unless it has everything", async () => {
  const room = new Room({ schema, partition: "team", spectators: { tags: { team: "red" } } });
  const [plain, all] = [room.record({ keep: 900 }), room.record({ keep: 900, everything: true })];
  room.model.create("a", { team: "red", hand: "SECRET1" });
  await using server = await testServer(room);
  await server.advance(100);
  room.model.create("b", { team: "blue", plan: "SECRET2", hand: "SECRET3" }, { zone: "far" });
  room.events.emit("said", "SECRET4", { to: 7 });
  await server.advance(100);
  room.model.set("b", "team", "green");
  await server.advance(100);
  assertEquals([holds(plain.clip(), "SECRET"), holds(all.clip(), "SECRET4")], [false, true]);
  for (
    const [tape, expected] of [[plain, { a: { team: "red" } }], [all, room.model.toJSON()]] as const
  ) {
    const playback = await replay(tape.clip(), { schema });
    await playback.seek(Infinity);
    assertEquals(playback.model.toJSON(), expected);
  }
});

Deno.test("closing the room ends a recording with its last state, and closes the sink", async () => {
  const room = rolling(), sink = new Sink();
  room.record({ to: sink.writable });
  room.on("closing", () => room.model.set("ball", "note", "last"));
  const server = await testServer(room);
  await server.advance(300);
  await server.close();
  const playback = await replay(sink.bytes, { schema });
  await playback.seek(Infinity);
  assertEquals([sink.closed, playback.model.toJSON()], [true, room.model.toJSON()]);
});

Deno.test("a failing sink is the room's error, once, and the room goes on", async () => {
  const room = rolling(), errors: unknown[] = [], full = new Error("disk full");
  const recording = room.record({ to: new WritableStream({ write: () => Promise.reject(full) }) });
  room.on("error", (error) => errors.push(error));
  await using server = await testServer(room);
  await server.advance(510);
  assertEquals([errors, xOf(room)], [[full], 10]);
  await assertRejects(() => recording.stop(), Error, "disk full");
});

Deno.test("what a slow sink has no room for is a gap, after which the recording is right", async () => {
  const room = rolling(), sink = new Sink(), recording = room.record({ to: sink.writable });
  room.on("tick", () => room.model.set("ball", "note", `${xOf(room)! % 10}`.repeat(10_000)));
  await using server = await testServer(room, { limits: { backlogBytes: 100_000 } });
  await server.advance(1000);
  const before = sink.bytes.length;
  sink.block();
  await server.advance(5000);
  sink.unblock();
  await server.advance(10);
  assertLess(sink.bytes.length - before, 160_000);
  await server.advance(1000);
  await recording.stop();
  const playback = await replay(sink.bytes, { schema }), xs = [];
  for (const position of [1100, 5000, 6500]) {
    xs.push((await playback.seek(position), xOf(playback)!));
  }
  assert(xs[0] === 22 && xs[1] < 40 && xs[2] === 130, `${xs}`);
});

for (const ending of ["is played through", "is where it is stopped"]) {
  Deno.test(`a recording shows what changed in a gap that ${ending}`, async () => {
    const room = rolling(), sink = new Sink(), recording = room.record({ to: sink.writable });
    room.on("tick", () => room.model.set("ball", "note", `${xOf(room)! % 10}`.repeat(10_000)));
    await using server = await testServer(room, { limits: { backlogBytes: 65_536 } });
    await server.advance(100);
    sink.block();
    await server.advance(1000);
    room.model.create("late", { x: 1 });
    await server.advance(100);
    if (ending === "is played through") sink.unblock();
    await server.advance(200);
    const stopped = recording.stop();
    await server.advance(100);
    sink.unblock();
    await server.run(stopped);
    await using playback = await server.replay(sink.bytes, { schema });
    playback.play(100);
    await server.advance(100);
    assertEquals([playback.playing, playback.model.get("late")?.get("x")], [false, 1]);
  });
}

Deno.test("a room or server that closes in a gap ends the recording with the last state", async () => {
  for (const closes of ["room", "server"]) {
    const room = rolling(), sink = new Sink();
    room.record({ to: sink.writable });
    room.on("tick", () => room.model.set("ball", "note", `${xOf(room)! % 10}`.repeat(10_000)));
    room.on("close", () => sink.unblock());
    await using server = await testServer(() => room, {
      keep: ["a"],
      limits: { backlogBytes: 65_536 },
    });
    sink.block();
    await server.advance(2000);
    await (closes === "room" ? server.run(room.close()) : server.close());
    const playback = await replay(sink.bytes, { schema });
    await playback.seek(Infinity);
    assertEquals([xOf(playback), sink.closed], [xOf(room), true]);
  }
});

Deno.test("an hour opens and seeks without being read whole, from a Blob or a URL", async () => {
  const room = new Room({ schema, tickRate: 0 }), sink = new Sink();
  const recording = room.record({ to: sink.writable }), ball = room.model.create("ball", { x: 0 });
  await using server = await testServer(room);
  for (let x = 1; x <= 3600; x++) {
    await server.advance(1000);
    ball.set("x", x);
    ball.set("note", `${x % 10}`.repeat(2000));
    room.flush();
  }
  await recording.stop();
  const { bytes } = sink, blob = new CountingBlob([bytes]);
  const http = Deno.serve({ port: 0, hostname: "127.0.0.1", onListen() {} }, ({ url, headers }) => {
    if (url.endsWith("missing")) return new Response(null, { status: 404 });
    if (url.endsWith("whole")) return new Response(bytes);
    const [from, to] = headers.get("range")!.match(/\d+/g)!.map(Number);
    const range = { "content-range": `bytes ${from}-${to}/${bytes.length}` };
    return new Response(blob.slice(from, to + 1), { status: 206, headers: range });
  });
  try {
    const origin = `http://127.0.0.1:${http.addr.port}`;
    for (const source of [blob, `${origin}/ranges`, new URL(`${origin}/whole`)]) {
      blob.read = 0;
      const playback = await replay(source, { schema });
      await playback.seek(2_345_678);
      assertEquals([playback.duration, xOf(playback)], [3_600_000, 2345]);
      assertLess(blob.read, bytes.length / 20);
    }
    await assertRejects(() => replay(`${origin}/missing`), PropwireError, "404");
  } finally {
    await http.shutdown();
  }
});
