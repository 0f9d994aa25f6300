// Who pays for the work of ticks and of the store. Here only encoding a float64 takes any time.
import { assertEquals, assertGreater, assertLess } from "@std/assert";
import { defineSchema, grid, Room, type RoomOptions, type ServeOptions, t } from "../../mod.ts";
import { Reader } from "../../src/base/reader.ts";
import { Writer } from "../../src/base/writer.ts";
import { codecOf } from "../../src/schema/type.ts";
import { ServerCore } from "../../src/server/core.ts";
import { sqliteStore } from "../../src/store/mod.ts";
import { SqliteFile } from "../../src/store/sqlite_file.ts";
import { FEATURES } from "../../src/wire/handshake/handshake.ts";
import { itemFrame } from "../../src/wire/messages/item_write.ts";
import * as up from "../../src/wire/messages/upstream.ts";
import { MemoryStore } from "../journal/memory_store.ts";
import { intercept } from "../support/intercept.ts";
import { entry, RawClient } from "../support/raw.ts";
import { World } from "../support/world.ts";
import { range } from "./stage.ts";

const LIST = t.list(t.float64()), POS = t.vec2(), HP = t.int();
const schema = defineSchema({
  properties: { list: LIST, own: LIST, pos: POS, hp: HP },
  events: { turn: HP },
});
/** Encoding one takes 200 ms. */
const LISTS = [0.25, 0.5].map((part) => range(2000).map((n) => n + part));
/** For how many ms of its own the server stands idle in each test. */
const IDLE = 2000;

const set = (key: string, value: unknown, type: typeof LIST | typeof POS | typeof HP) =>
  up.propertyFrame("set", "thing", up.ANY_STAMP, entry(key, value, type));
const edit = (key: string, held: number, seen: number) =>
  itemFrame("thing", up.ANY_STAMP, {
    key,
    codec: codecOf(LIST),
    type: "set",
    item: 0,
    held,
    seen: { held: seen },
  });

async function start(
  options: Partial<RoomOptions<typeof schema>> = {},
  serving: ServeOptions = {},
) {
  const room = new Room({ schema, writes: "anyone", ...options }), world = new World();
  const thing = room.model.create("thing", { list: LISTS[0], own: LISTS[0], pos: { x: 0, y: 0 } });
  const { platform } = world.net;
  let busy = 0;
  const patient = { heartbeat: 60_000, timeout: 600_000, ...serving };
  world.server = new ServerCore(room, patient, { ...platform, now: () => platform.now() + busy });
  await world.server.start();
  const member = await RawClient.join(world, { login: { features: FEATURES } });

  /** Sends the next of `turns` whenever the last was handled. Returns the time that it all took. */
  async function play(turns: Uint8Array[][]): Promise<{ busy: number; played: number }> {
    using _ = intercept(Writer.prototype, "float64", () => busy += 0.1);
    let played = 0;
    for (const _ of range(IDLE / 20)) {
      if (member.handled === member.sent) {
        turns[played++ % turns.length].forEach(member.send, member);
      }
      await world.net.advance(20);
    }
    assertEquals(member.messages, []);
    return { busy, played };
  }
  return {
    room,
    world,
    thing,
    member,
    play,
    spend: (ms: number) => busy += ms,
    [Symbol.asyncDispose]: () => world[Symbol.asyncDispose](),
  };
}

/** A third of the time, so that other rooms keep two thirds of their ticks, and one turn more. */
function assertHeldBack({ busy, played }: { busy: number; played: number }): void {
  assertGreater(played, 1);
  assertGreater(busy, 200);
  assertLess(busy, IDLE / 2 + busy / played);
}

Deno.test("a member pays for encoding what it wrote", async () => {
  await using game = await start();
  assertHeldBack(await game.play(LISTS.map((list) => [set("list", list, LIST)])));
});

Deno.test("a tick that takes under a twentieth of the time since the last costs nobody", async () => {
  for (const [rest, free] of [[20_000, true], [3000, false]] as const) {
    await using game = await start();
    const { member, world: { net } } = game;
    await net.advance(rest);
    const frames = [set("list", LISTS[1], LIST), set("hp", 1, HP)];
    using _ = intercept(Writer.prototype, "float64", () => game.spend(0.1));
    for (const frame of frames) {
      member.send(frame);
      await net.advance(100);
    }
    assertEquals(game.thing.get("hp") === 1, free);
  }
});

Deno.test("a member pays for encoding what a handler wrote for it", async () => {
  await using game = await start();
  game.room.events.on("turn", (n) => game.thing.set("list", LISTS[n]));
  assertHeldBack(await game.play([1, 0].map((n) => [up.namedFrame("emit", entry("turn", n, HP))])));
});

Deno.test("a member pays for the whole values that its item writes are sent as", async () => {
  await using game = await start();
  await RawClient.join(game.world);
  const others = range(200).map((n) => game.room.model.create(`${n}`));
  game.room.on("tick", () => others.forEach((other) => other.set("hp", game.room.stats.ticks)));
  assertHeldBack(await game.play([[edit("list", 1, 0.25)], [edit("list", 0.25, 1)]]));
});

Deno.test("a member pays for carrying an object that is not its own over a border", async () => {
  await using game = await start({ interest: grid({ key: "pos", cell: 10 }) });
  game.room.members.get(game.member.id)!.watch(["0,0", "5,0"]);
  assertHeldBack(await game.play([55, 5].map((x) => [set("pos", { x, y: 5 }, POS)])));
});

Deno.test("a member pays for storing what it wrote", async () => {
  await using game = await start({}, { store: new MemoryStore() });
  // Nobody is sent it, so the store is all that it costs.
  game.room.events.on("turn", (n) => game.room.model.set("hidden", "list", LISTS[n]));
  game.room.model.create("hidden", {}, { zone: "far" });
  const turn = (n: number) => [up.namedFrame("emit", entry("turn", n, HP)), up.SYNC];
  assertHeldBack(await game.play([turn(1), turn(0)]));
});

Deno.test("a member pays for storing the remote events that it causes", async () => {
  await using game = await start({}, { store: new MemoryStore() });
  const large = new Uint8Array(100_000);
  game.room.events.on("turn", () => game.room.remote.emit("elsewhere", "news", large));
  game.room.on("error", () => {});
  // A record has each event as a blob.
  using _ = intercept(Writer.prototype, "blob", () => game.spend(50));
  const { busy, played } = await game.play([[up.namedFrame("emit", entry("turn", 1, HP))]]);
  assertGreater(played, 1);
  assertLess(busy, IDLE);
});

Deno.test("a member pays for the commits to SQLite that it hurries", async () => {
  const folder = await Deno.makeTempDir();
  {
    await using game = await start({}, { store: sqliteStore(`${folder}/rooms.db`) });
    using _ = intercept(SqliteFile.prototype, "commit", () => game.spend(200));
    assertHeldBack(await game.play([1, 2].map((hp) => [set("hp", hp, HP), up.SYNC])));
  }
  await Deno.remove(folder, { recursive: true });
});

/** How many ms a new member's first write waits. */
async function waitOfNewcomer(world: World, address?: string): Promise<number> {
  const newcomer = await RawClient.join(world, {}, world.dial({ address }));
  let waited = 0;
  newcomer.send(set("hp", newcomer.id, HP));
  for (; newcomer.handled === 0; waited += 50) await world.net.advance(50);
  return waited;
}

for (const way of ["drops its link", "is dismissed by its message"]) {
  Deno.test(`a member that ${way} leaves its debt to the next from its address`, async () => {
    await using game = await start();
    const { room, world, spend } = game, dial = world.dial({ address: "2001:db8::1" });
    const debtor = await RawClient.join(world, {}, dial);
    room.events.on("turn", (_, member) => {
      if (way !== "drops its link") {
        [member, ...room.members.values()].forEach((it) => it.dismiss());
      }
      spend(500);
    });
    debtor.send(up.namedFrame("emit", entry("turn", 1, HP)));
    await world.net.advance(50);
    debtor.line.abort();
    await world.net.advance(50);
    assertLess(await waitOfNewcomer(world, "192.0.2.1"), 200);
    assertGreater(await waitOfNewcomer(world, "2001:db8::2"), 500);
    assertLess(await waitOfNewcomer(world, "2001:db8::2"), 200);
  });
}

Deno.test("a newcomer owes nothing for a member that has resumed, and works on", async () => {
  await using game = await start();
  const { room, world, spend } = game, address = "192.0.2.1";
  const client = await world.join({ schema, address });
  room.events.on("turn", () => spend(500));
  world.path(client).link.cut();
  await world.sync(client);
  client.events.emit("turn", 1);
  await world.net.advance(50);
  assertLess(await waitOfNewcomer(world, address), 200);
});

for (const stored of [false, true]) {
  Deno.test(`a member does not pay for the server's writes${stored ? ", with a store" : ""}`, async () => {
    await using game = await start({}, stored ? { store: new MemoryStore() } : {});
    let turn = 0;
    game.room.every(10, () => game.thing.set("list", LISTS[++turn % 2].map((n) => n + turn)));
    const { busy, played } = await game.play([
      [set("hp", 1, HP), edit("own", 1, 0.25), up.SYNC],
      [set("hp", 2, HP), edit("own", 0.25, 1), up.SYNC],
    ]);
    assertGreater(busy, 5 * IDLE);
    assertEquals(played, IDLE / 20);
  });
}

/** A server whose room `to` takes the member that asks the room `from` to go, with a large list. */
async function travelling(spendOn: "packing" | "unpacking") {
  const world = new World(), { platform } = world.net, log: string[] = [];
  const data = range(20_000).map((n) => n + 0.1);
  let busy = 0;
  world.server = new ServerCore(
    (name) => {
      const room = new Room();
      room.requests.handle("go", (_, member) =>
        member.transfer("to", () => {
          if (spendOn === "packing") busy += 500;
          platform.after(0, () => log.push("a timer"));
          return data;
        }));
      if (name === "to") room.on("join", () => log.push("the arrival"));
      return room;
    },
    { heartbeat: 60_000, timeout: 600_000 },
    { ...platform, now: () => platform.now() + busy },
  );
  await world.server.start();
  const reading = intercept(Reader.prototype, "view", () => {
    if (spendOn === "unpacking") busy += 500 / data.length;
  });
  const dispose = () => (reading[Symbol.dispose](), world[Symbol.asyncDispose]());
  return { world, log, [Symbol.asyncDispose]: dispose };
}

for (const spendOn of ["packing", "unpacking"] as const) {
  Deno.test(`a member pays in its new room for ${spendOn} what it carries`, async () => {
    await using game = await travelling(spendOn);
    const { world } = game, { platform } = world.net, client = await world.join({ room: "from" });
    const arrived = new Promise((resolve) => client.on("transfer", resolve));
    await world.net.until(Promise.all([client.requests.call("go"), arrived]));
    const before = platform.now();
    await world.net.until(client.sync());
    assertGreater(platform.now() - before, 500);
    assertEquals(game.log, ["a timer", "the arrival"]);
  });
}
