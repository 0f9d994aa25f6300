// The end of a tick: what it costs, who pays for that, and what becomes of a failure in it.
import { assert, assertEquals, assertGreater, assertThrows } from "@std/assert";
import { defineSchema, grid, Room, t } from "../../../mod.ts";
import { KeyTally } from "../../../src/base/stats.ts";
import { Handle } from "../../../src/model/handle.ts";
import { SendQueue } from "../../../src/room/outbound/send_queue.ts";
import { Channel } from "../../../src/room/channels/channel.ts";
import { ChannelGroup } from "../../../src/room/channels/channel_group.ts";
import { Visibility } from "../../../src/room/interest/visibility.ts";
import { intercept } from "../../support/intercept.ts";
import { World } from "../../support/world.ts";
import { collect, range, takeMessages } from "../stage.ts";

const schema = defineSchema({
  properties: { pos: t.vec2({ writable: true }), hp: t.int() },
  events: { poke: t.any() },
});
const interest = grid({ key: "pos", cell: 10 });
const inCell = (column: number, row = 0) => ({ x: column * 10 + 5, y: row * 10 + 5 });

/** Something that throws the first time it is called. */
function failOnce(): () => void {
  let failed = false;
  return () => {
    if (failed) return;
    failed = true;
    throw new Error("broken");
  };
}

Deno.test("a grid's cells are not held to the limit on names", async () => {
  const room = new Room({ schema, interest });
  room.model.create("me", { pos: inCell(0) }, { owner: 1 });
  await using world = await World.of(room, { limits: { idLength: 20 } });
  const [owner, spectator] = [await world.join({ schema }), await world.join({ schema })];
  const zone = "-1073741824,-1073741824", member = room.members.get(spectator.id)!;
  owner.model.set("me", "pos", { x: -1e12, y: -1e12 });
  await world.sync(owner);
  member.watch([zone]);
  await world.sync(spectator);
  assertEquals([owner, spectator].map(({ model }) => model.get("me")?.zone), [zone, zone]);
  assertThrows(() => member.watch(["z".repeat(21)]), RangeError, "limits.idLength");
});

for (const ending of ["the timer", "a sync", "a newcomer", "flush"]) {
  for (const step of ["encoding", "writing"]) {
    Deno.test(`a failure in ${step} a tick ended by ${ending} is reported, and loses nothing`, async () => {
      const room = new Room({ schema, interest, tickRate: ending === "the timer" ? 30 : 0 });
      const errors: unknown[] = [];
      room.on("error", (error) => errors.push(error));
      for (const n of range(4)) room.model.create(`orc-${n}`, { pos: inCell(0), hp: n });
      room.model.create("me", { pos: inCell(0) }, { owner: 1 });
      await using world = await World.of(room);
      const client = await world.join({ schema });
      const pokes = collect(client, "poke");
      room.model.set("orc-0", "hp", 50);
      room.model.set("orc-1", "pos", inCell(9));
      room.model.destroy("orc-2");
      room.events.emit("poke", 1);
      {
        using _ = step === "encoding"
          ? intercept(KeyTally.prototype, "add", failOnce())
          : intercept(SendQueue.prototype, "write", failOnce());
        if (ending === "flush") room.flush();
        else if (ending === "a sync") await world.sync(client);
        else if (ending === "a newcomer") await world.join();
        await world.net.until(() => errors.length > 0);
      }
      await world.sync(client);
      room.model.create("late", { pos: inCell(1) });
      room.model.set("orc-3", "hp", 70);
      await world.sync(client);
      const { "orc-1": _hidden, ...seen } = room.model.toJSON();
      assertEquals([client.model.toJSON(), pokes, takeMessages(errors)], [seen, [1], ["broken"]]);
    });
  }
}

Deno.test("a logger that throws while a tick is written is reported, and clients go on", async () => {
  const room = new Room({ schema });
  const errors: unknown[] = [];
  room.on("error", (error) => errors.push(error));
  const orc = room.model.create("orc", { hp: 1 });
  let debug = () => {};
  const logger = { error: console.error, debug: () => debug() };
  await using world = await World.of(room, { logger });
  const clients = [await world.join(), await world.join()];
  await world.sync(...clients);
  debug = failOnce();
  orc.set("hp", 2);
  room.flush();
  await world.sync(...clients);
  assertEquals(clients.map(({ model }) => model.get("orc")!.get("hp")), [2, 2]);
  assertEquals(takeMessages(errors), ["broken"]);
});

/** How often one tick looks at an object's zone or asks whether a zone is watched. */
async function looks(owned: number, change: "crossing" | "watch"): Promise<number> {
  const room = new Room({ schema, interest, tickRate: 0 });
  for (const n of range(owned)) room.model.create(`${n}`, { pos: inCell(0, n * 5) }, { owner: 1 });
  await using world = await World.of(room);
  await world.join();
  let count = 0;
  using _zones = intercept(Handle.prototype, "zone", () => count++);
  using _watches = intercept(Visibility.prototype, "watches", () => count++);
  if (change === "crossing") room.model.set("0", "pos", inCell(1));
  else room.members.get(1)!.watch(["cave"]);
  room.flush();
  return count;
}

Deno.test("a crossing or a watch takes as many steps, however much the member owns", async () => {
  for (const change of ["crossing", "watch"] as const) {
    assertEquals(await looks(200, change), await looks(20, change));
  }
});

Deno.test("a zone stays in sight while any owned object is near it, or it is watched", async () => {
  const room = new Room({ schema, interest });
  room.model.create("tree", { pos: inCell(1) });
  const [a, b] = [0, 2].map((n) => room.model.create(`${n}`, { pos: inCell(n) }, { owner: 1 }));
  await using world = await World.of(room);
  const client = await world.join();
  const member = room.members.get(1)!;
  const steps: [() => unknown, boolean][] = [
    [() => a.set("pos", inCell(-5)), true],
    [() => [a.set("pos", inCell(2)), b.set("pos", inCell(-5))], true],
    [() => [member.watch(["1,0"]), a.owner = undefined], true],
    [() => [member.watch([]), b.set("pos", inCell(0))], true],
    [() => [member.watch(["1,0"]), member.watch([]), b.delete("pos")], false],
    [() => a.owner = 1, true],
    [() => room.model.destroy(a.id), false],
  ];
  for (const [step, seen] of steps) {
    step();
    await world.sync(client);
    assertEquals(client.model.get("tree") !== undefined, seen, `${step}`);
  }
});

for (const cause of ["crossing", "sync"]) {
  Deno.test(`the tick's work for a member's ${cause} delays its messages, and no other's`, async () => {
    await using world = new World();
    const { platform } = world.net;
    const { now } = platform;
    let worked = 0;
    platform.now = () => now() + worked;
    const room = new Room({ schema, interest });
    room.model.create("me", { pos: inCell(0) }, { owner: 1 });
    await world.serve(room);
    const clients = [await world.join({ schema }), await world.join({ schema })];
    const heardAt = new Map<number, number>();
    room.events.on("poke", (_, { id }) => heardAt.set(id, now()));
    {
      using _ = intercept(
        cause === "sync" ? ChannelGroup.prototype : Channel.prototype,
        cause === "sync" ? "commit" : "watch",
        () => worked += 100,
      );
      if (cause === "sync") await world.net.until(clients[0].sync());
      else clients[0].model.set("me", "pos", inCell(1));
      await world.net.until(() => worked > 0);
    }
    for (const client of clients) client.events.emit("poke", 0);
    await world.net.until(() => heardAt.size === 2);
    assert(worked >= 300);
    assertGreater(heardAt.get(1)! - heardAt.get(2)!, 400);
  });
}
