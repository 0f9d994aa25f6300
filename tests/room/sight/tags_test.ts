import { assert, assertEquals, assertFalse, assertThrows } from "@std/assert";
import { Buffer } from "node:buffer";
import { grid, type RoomOptions } from "../../../mod.ts";
import { MemoryStore } from "../../journal/memory_store.ts";
import { assertFails, collect, takeMessages } from "../stage.ts";
import { fleet, fleetRoom, SERVING } from "./fleet.ts";

Deno.test("an event reaches those who fit all of its tags, and its `to`", async () => {
  await using stage = await fleet();
  const heard = [];
  for (const tags of [{ team: "red", rank: 1 }, { team: ["blue", "red"], rank: "1" }, {}]) {
    heard.push(collect((await stage.join(tags)).client, "ping"));
  }
  const { events } = stage.room;
  events.emit("ping", 1, { tags: { team: "red" } });
  events.emit("ping", 2, { tags: { team: "red", rank: 1 } });
  events.emit("ping", 3, { tags: { team: ["red", "green"] }, to: [2, 3] });
  events.emit("ping", 4, { tags: { team: [] } });
  events.emit("ping", 5, { tags: { constructor: "x" } });
  await stage.settle();
  assertEquals(heard, [[1, 2], [1, 3], []]);
  // Either would otherwise go to everyone.
  assertThrows(
    () => events.emit("ping", 6, { tags: { team: undefined! } }),
    TypeError,
    "undefined",
  );
  assertThrows(() => events.emit("ping", 6, { tags: {} }), TypeError, "must name a tag");
});

Deno.test("tags are a frozen copy, bad ones change nothing, and none are sent", async () => {
  await using stage = await fleet({ partition: "company" });
  const { client, member } = await stage.join({});
  const company = ["top-secret"];
  member.tags = { company, role: undefined, team: null };
  company.push("zeta");
  for (const bad of [["a", undefined], [["a"]], true, NaN, {}]) {
    assertThrows(
      () => member.tags = { team: bad as never },
      TypeError,
      "use a string, a finite number",
    );
  }
  assertThrows(
    () => member.tags = ["red"] as never,
    TypeError,
    'must be an object, as { team: "red" }',
  );
  assertEquals(member.tags, { company: ["top-secret"] });
  assert(Object.isFrozen(member.tags) && Object.isFrozen(member.tags.company));
  await stage.settle();
  assertFalse(Buffer.from(stage.world.path(client).link.recorded("down")).includes("top-secret"));
});

Deno.test("a client is refused if the tags option throws or gives no tags", async () => {
  const answers = [
    () => JSON.parse("{"),
    () => ({ company: [undefined] }),
    () => Promise.resolve({}),
  ];
  for (const tags of answers) {
    await using stage = await fleet({ tags });
    assertEquals(
      await assertFails(stage.join({}), "unauthorized"),
      "The room cannot tell what this client may see: see its log",
    );
    assertEquals([takeMessages(stage.world.errors).length, stage.room.members.size], [1, 0]);
  }
});

Deno.test("a rejoin replaces the tags that the option gave, before the snapshot, and keeps the rest", async () => {
  await using stage = await fleet({ identity: (auth) => auth.user });
  stage.room.model.create("car", { team: "red", boost: 5, driver: "Ann" });
  const { member } = await stage.join({ user: "ann", role: "manager" });
  member.tags = { ...member.tags, team: "red" };
  const { model } = await stage.join({ user: "ann" });
  assertEquals(member.tags, { user: "ann", team: "red" });
  assertEquals(model.toJSON(), { car: { team: "red", boost: 5 } });
});

async function restarted(tags: RoomOptions["tags"], auth = {}) {
  const store = new MemoryStore(), interest = grid({ key: "pos", cell: 10 });
  const stage = await fleet({ interest }, { store }), { world } = stage;
  stage.room.model.create("car", { team: "red", boost: 5, driver: "Ann", pos: { x: 55, y: 5 } });
  const { client, member } = await stage.join({ role: "manager", ...auth });
  await world.sync(client);
  member.tags = { ...member.tags, team: "red" };
  member.watchArea({ x: 50, y: 0, width: 10, height: 10 });
  await world.net.until(world.server!.close());
  const room = fleetRoom({ interest, tags });
  await world.net.until(world.serve(room, { ...SERVING, store }));
  return { ...stage, room, client };
}

Deno.test("tags and an area are stored, and a restore asks the option again", async () => {
  // A large member is stored again only if more than its progress has changed.
  for (const auth of [{}, { note: "x".repeat(2000) }]) {
    await using stage = await restarted(() => ({ shift: "late" }), auth);
    await stage.world.sync(stage.client);
    assertEquals(stage.room.members.get(1)!.tags, { team: "red", shift: "late" });
    assertEquals(stage.client.model.toJSON(), {
      car: { team: "red", boost: 5, pos: { x: 55, y: 5 } },
    });
  }
});

Deno.test("a restored member for whom the option throws is dismissed", async () => {
  await using stage = await restarted(() => JSON.parse("{"));
  assertEquals((await stage.world.net.until(stage.client.closed)).reason, "dismissed");
  assertEquals([takeMessages(stage.world.errors).length, stage.room.members.size], [1, 0]);
});
