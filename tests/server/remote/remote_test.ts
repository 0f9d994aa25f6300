import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import {
  defineActions,
  defineSchema,
  PropwireError,
  Room,
  type ServeOptions,
  type Store,
  t,
} from "../../../mod.ts";
import { versionOf } from "../../../src/journal/envelope.ts";
import { Damage } from "../../../src/journal/failure.ts";
import { testServer } from "../../../src/testing/mod.ts";
import { World } from "../../support/world.ts";
import { mapStore } from "./stores.ts";

type Disk = Map<string, Uint8Array[]>;

/** Rooms that note each "note" they hear. No name that starts with "no" has one. */
async function town(options: ServeOptions = {}) {
  const rooms = new Map<string, Room>(), heard: unknown[] = [], errors: unknown[] = [];
  const broken = new Set<string>(), logged: unknown[] = [];
  const server = await testServer((name) => {
    if (broken.has(name)) throw new Error("not now");
    if (name.startsWith("no")) return undefined;
    const room = new Room({ poll: name === "polled" });
    rooms.set(name, room);
    room.on("error", (error) => errors.push(error));
    room.remote.on("note", (note, from) => heard.push([name, note, from]));
    room.remote.on("throw", () => {
      throw new Error("oops");
    });
    room.remote.handle("echo", (input, from) => [input ?? null, from ?? null]);
    room.remote.handle("ask", (to: string) => room.remote.call(to, "echo", 1));
    room.remote.handle("never", () => new Promise(() => {}));
    room.remote.handle("refuse", () => {
      throw new PropwireError("request-failed", "no gold");
    });
    return room;
  }, { logger: { error: (_, error) => logged.push(error) }, ...options });
  const open = async (name: string) => {
    await server.run(server.remote.call(name, "echo"));
    return rooms.get(name)!;
  };
  const dispose = { [Symbol.asyncDispose]: () => server.close() };
  return { server, rooms, heard, errors, broken, logged, open, ...dispose };
}

const codeOf = (promise: Promise<unknown>) => promise.then(() => "", (error) => error.code);

const STORES = {
  "without a store": () => undefined,
  "with a store": (disk: Disk) => mapStore(disk),
  "with a store that has no optional method": (disk: Disk) => mapStore(disk, true),
};

for (const [kind, storeOn] of Object.entries(STORES)) {
  Deno.test(`events open their room and arrive once, in order, ${kind}`, async () => {
    const disk: Disk = new Map();
    await using it = await town({ store: storeOn(disk) });
    const a = await it.open("a");
    for (let n = 0; n < 50; n++) {
      a.remote.emit("b", "note", { n });
      await it.server.advance(n % 7 * 300);
    }
    await it.server.run(it.server.remote.emit("b", "note"));
    const notes = Array.from({ length: 50 }, (_, n) => ["b", { n }, "a"]);
    assertEquals(it.heard.filter((note) => (note as unknown[])[2]), notes);
    assertEquals(it.heard.filter((note) => !(note as unknown[])[2]).length, 1);
    await it.server.advance(5000);
    await it.server.restart();
    // With nothing under way, an earlier release can open them.
    assertEquals([...disk.values()].flat().filter((record) => versionOf(record) > 1), []);
  });

  Deno.test(`an event outlasts its forgotten sender, and waits for its room, ${kind}`, async () => {
    const disk: Disk = new Map();
    await using it = await town({ store: storeOn(disk) });
    const a = await it.open("a");
    it.broken.add("b");
    a.remote.emit("b", "note", 1);
    a.on("closing", () => a.remote.emit("b", "note", 2));
    await it.server.run(a.close({ forget: true }));
    assertThrows(() => a.remote.emit("b", "note", 3), PropwireError, "not open");
    await it.server.advance(5000);
    if (storeOn(disk)) await it.server.restart();
    assertEquals(it.heard, []);
    it.broken.clear();
    await it.server.advance(20_000);
    assertEquals(it.heard, [["b", 1, "a"], ["b", 2, "a"]]);
    if (storeOn(disk)?.deleteRoom) assert(!disk.has("a"));
  });
}

Deno.test("a new room under a forgotten sender's name sends after what that left", async () => {
  await using it = await town({ store: mapStore(new Map()) });
  const a = await it.open("a");
  it.broken.add("b");
  a.model.create("old");
  a.remote.emit("b", "note", 1);
  await it.server.run(a.close({ forget: true }));
  const next = await it.open("a");
  assertEquals(next.model.get("old"), undefined);
  next.remote.emit("b", "note", 2);
  it.broken.clear();
  await it.server.advance(5000);
  assertEquals(it.heard, [["b", 1, "a"], ["b", 2, "a"]]);
});

Deno.test("a room does not expire before its events have arrived", async () => {
  const disk: Disk = new Map();
  await using it = await town({ store: mapStore(disk), expire: 1000 });
  it.broken.add("b");
  (await it.open("a")).remote.emit("b", "note", 1);
  await it.server.advance(70_000);
  await it.server.restart();
  it.broken.clear();
  await it.server.advance(5000);
  assertEquals([it.heard, disk.has("a")], [[["b", 1, "a"]], false]);
});

Deno.test("an event for no room, or an ended one, is dropped with an error", async () => {
  await using it = await town({ store: mapStore(new Map()) });
  const a = await it.open("a");
  await it.server.run((await it.open("b")).close());
  a.remote.emit("nowhere", "note");
  a.remote.emit("b", "note");
  await it.server.advance(100);
  assertEquals(it.errors.map((error) => (error as PropwireError).code), [
    "no-such-room",
    "no-such-room",
  ]);
  assertEquals(await it.server.run(codeOf(it.server.remote.emit("b", "note"))), "no-such-room");
  assertEquals([it.heard, it.logged.length], [[], 1]);
});

Deno.test("a handler that throws or is missing is reported, and counts as run", async () => {
  await using it = await town();
  for (const name of ["throw", "unknown", "note"]) it.server.remote.emit("a", name, 1);
  await it.server.advance(5000);
  assertMatch(it.errors.join(), /^Error: oops,.*no handler for the remote event "unknown"[^,]*$/);
  assertEquals(it.heard.length, 1);
});

Deno.test("emit refuses bad values, and more than may wait, and loses nothing", async () => {
  await using it = await town({ limits: { queuedBytes: 2048, valueBytes: 1024 } });
  const { remote } = await it.open("a");
  assertThrows(() => remote.emit("b", "note", () => {}), TypeError, 'Cannot send "note" to "b"');
  assertThrows(() => remote.emit("b", "note", "x".repeat(2000)), RangeError, "valueBytes");
  assertThrows(() => remote.emit(7 as never, "note"), TypeError, "room's name");
  for (const _ of [1, 2]) remote.emit("b", "note", "x".repeat(800));
  assertThrows(() => remote.emit("b", "note", "x".repeat(800)), PropwireError, "queuedBytes");
  await it.server.advance(100);
  assertEquals(it.heard.length, 2);
  remote.emit("b", "note", "x".repeat(800));
});

Deno.test("calls may form cycles, and fail as requests do", async () => {
  await using it = await town();
  const { server, server: { remote } } = it;
  assertEquals(await server.run(remote.call("a", "ask", "a")), [1, "a"]);
  assertEquals(await server.run(remote.call("a", "echo", 5n)), [5n, null]);
  await assertRejects(() => server.run(remote.call("a", "refuse")), PropwireError, "no gold");
  const codes = await server.run(Promise.all([
    remote.call("a", "unknown"),
    remote.call("nowhere", "echo"),
    remote.call("a", "never", 0, { timeout: 50 }),
    remote.call("a", "never", 0, { signal: AbortSignal.abort({ code: "aborted" }) }),
  ].map(codeOf)));
  assertEquals(codes, ["no-handler", "no-such-room", "timeout", "aborted"]);
  const open = codeOf(remote.call("a", "never", 0, { timeout: Infinity }));
  await server.advance(1);
  await server.restart();
  assertEquals(await open, "closed");
});

Deno.test("a polled room hears remote messages only in poll()", async () => {
  await using it = await town();
  it.server.remote.emit("polled", "note", 1);
  await it.server.advance(10_000);
  assertEquals(it.heard, []);
  it.rooms.get("polled")!.poll();
  assertEquals(it.heard.length, 1);
});

Deno.test("a client neither sends nor hears a remote event", async () => {
  await using it = await town();
  const client = await it.server.connect({ room: "a" }), seen: unknown[] = [];
  client.events.on("note", (note) => seen.push(note));
  client.events.emit("note", "forged");
  await it.server.run(it.server.remote.emit("a", "note", 1));
  assertEquals(await it.server.run(codeOf(client.requests.call("echo"))), "no-handler");
  assertEquals([it.heard, seen], [[["a", 1, undefined]], []]);
});

Deno.test("stored() resolves once a write is in the store", async () => {
  const disk: Disk = new Map();
  await using it = await town({ store: mapStore(disk) });
  const a = await it.open("a");
  a.model.create("treasure");
  const isStored = () => disk.get("a")?.some((r) => new TextDecoder().decode(r).includes("treas"));
  assert(!isStored());
  await it.server.run(a.stored());
  assert(isStored());
  await it.server.restart();
  assertEquals(await codeOf(a.stored()), "closed");
});

Deno.test("a kept room is open from the start, and stays so", async () => {
  await using it = await town({ keep: ["hub"], store: mapStore(new Map()) });
  const hub = it.rooms.get("hub")!;
  await it.server.advance(200_000);
  await it.server.run(hub.stored());
  await it.server.run(hub.close({ forget: true }));
  await it.server.advance(2000);
  assert(it.rooms.get("hub") !== hub);
  await assertRejects(() => town({ keep: ["nowhere"] }), TypeError, "gives none");
});

Deno.test("an event outlasts the deletion of its sender, open or not, and a restart", async () => {
  for (const idleFor of [0, 70_000]) {
    const disk: Disk = new Map(), heard: unknown[] = [], a = new Room();
    a.remote.handle("send", () => a.remote.emit("b", "note", 1));
    const options = () => ({ store: mapStore(disk), logger: { error() {} } });
    {
      await using world = await World.of((name) => {
        if (name === "a") return a;
        throw new Error("not now");
      }, options());
      await world.net.until(world.server!.post.face().call("a", "send"));
      await world.net.advance(idleFor);
      assert(await world.net.until(world.server!.upkeep.deleteRoom("a")));
    }
    await using world = await World.of(() => {
      const room = new Room();
      room.remote.on("note", (...all) => heard.push(all));
      return room;
    }, options());
    await world.net.advance(20_000);
    assertEquals([heard, disk.has("a")], [[[1, "a"]], false]);
  }
});

Deno.test("neither an action nor a step sends to a room or opens one, through any remote", async () => {
  const schema = defineSchema({ properties: { n: t.float64() }, events: { act: t.float64() } });
  const opened: string[] = [], outcomes = { action: new Set<string>(), step: new Set<string>() };
  const tryAll = (said: Set<string>): void => {
    const sends = [room, other, server].flatMap(({ remote }) => [
      () => remote.emit("b", "note"),
      () => remote.call("b", "echo").catch(() => {}),
      () => remote.open("duel").catch(() => {}),
    ]);
    for (const send of sends) {
      try {
        send();
        said.add("sent");
      } catch (error) {
        said.add(`${error}`.split(",")[0]);
      }
    }
  };
  const actions = defineActions(schema, { act: { run: () => tryAll(outcomes.action) } }, {
    step: { rate: 10, run: () => tryAll(outcomes.step) },
  });
  const room: Room<typeof schema> = new Room({ schema, actions }), other = new Room();
  await using server = await testServer((name) => {
    opened.push(name);
    return name === "a" ? room : other as never;
  }, { lobby: {}, keep: ["other"] });
  (await server.connect({ room: "a", schema })).events.emit("act", 1);
  await server.advance(500);
  const refusals = ["emit to", "call", "open"]
    .map((verb) => `TypeError: Cannot ${verb} a room inside an action or a step`);
  assertEquals([[...outcomes.action], [...outcomes.step], opened], [refusals, refusals, [
    "other",
    "a",
  ]]);
});

Deno.test("a server that closes just after an emit leaves no trace of itself in the room", async () => {
  const disk: Disk = new Map();
  await using it = await town({ store: mapStore(disk) });
  await it.server.run(it.server.remote.emit("b", "note", 1));
  await it.server.restart();
  // A room that remembers a sender would stay as a blank record.
  await it.server.run((await it.open("b")).close({ forget: true }));
  assertEquals([it.heard.length, [...disk.keys()]], [1, []]);
});

Deno.test("a room is not deleted, nor expires, while its store cannot say whether events wait", async () => {
  const disk: Disk = new Map(), sound = mapStore(disk), a = new Room();
  let failure: Error | undefined;
  const store: Store = {
    ...sound,
    readRoom: (name) => failure ? Promise.reject(failure) : sound.readRoom!(name),
  };
  a.remote.handle("send", () => a.remote.emit("b", "note", 1));
  await using world = await World.of((name) => {
    if (name === "a") return a;
    throw new Error("not now");
  }, { store, expire: 10_000, logger: { error() {} } });
  const deleteRoom = () => world.net.until(world.server!.upkeep.deleteRoom("a"));
  await world.net.until(world.server!.post.face().call("a", "send"));
  await world.net.advance(70_000);
  failure = new Error("away");
  await assertRejects(deleteRoom, Error, "away");
  await world.net.advance(3000);
  assert(disk.has("a"));
  failure = new Damage("gone for good");
  await deleteRoom();
  assert(!disk.has("a"));
});

Deno.test("events that wait count for serverBytes, whoever sent them", async () => {
  for (const store of [undefined, mapStore(new Map())]) {
    const a = new Room(), b = new Room(), payload = new Uint8Array(100_000);
    let broken = true;
    b.remote.on("note", () => {});
    await using world = await World.of((name) => {
      if (name === "b" && broken) throw new Error("not now");
      return name === "a" ? a : b;
    }, { store, logger: { error() {} } });
    const server = world.server!, held = () => Math.round(server.stats.heldBytes / payload.length);
    await world.join({ room: "a" });
    a.remote.emit("b", "note", payload);
    assertEquals(held(), 1);
    server.post.face().emit("b", "note", payload);
    assertEquals(held(), 2);
    await world.net.until(a.close());
    await world.net.advance(100);
    assertEquals(held(), 2);
    broken = false;
    await world.net.advance(5000);
    assertEquals(held(), 0);
  }
});

Deno.test("a call from a closing handler fails at once when the only server closes", async () => {
  await using it = await town();
  const a = await it.open("a"), start = a.now;
  let outcome: unknown;
  a.on("closing", async () => outcome = [await codeOf(a.remote.call("b", "echo")), a.now - start]);
  await it.server.restart();
  assertEquals(outcome, ["closed", 0]);
});
