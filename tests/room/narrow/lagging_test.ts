import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertThrows,
} from "@std/assert";
import {
  type Client,
  defineSchema,
  grid,
  type Member,
  Room,
  type RoomOptions,
  t,
} from "../../../mod.ts";
import type { Handle } from "../../../src/model/handle.ts";
import { LaggingZones } from "../../../src/room/narrow/lagging_zones.ts";
import { sqliteStore } from "../../../src/store/mod.ts";
import { testServer } from "../../../src/testing/mod.ts";
import { Fleet } from "../../support/fleet.ts";
import { countCalls } from "../../support/intercept.ts";
import { World } from "../../support/world.ts";

const schema = defineSchema({
  properties: {
    pos: t.vec2({ step: 1 }),
    a: t.int({ writable: true }),
    b: t.int(),
    text: t.string(),
    company: t.string(),
    team: t.string(),
    plan: t.string({ audience: "team" }),
  },
  requests: { bump: { input: t.string(), output: t.any() } },
});
const RARELY = 60_000;

/** A room with one client, which from its join watches `zones`. */
async function watching(
  zones: Parameters<Member["watch"]>[0],
  fill: (room: Room) => unknown,
  options: RoomOptions = {},
) {
  const room = new Room({ schema, ...options } as RoomOptions);
  fill(room);
  room.on("join", (member) => member.watch(zones));
  const world = await World.of(room), client = await world.join();
  const { model } = room, member = room.members.get(client.id)!;
  return {
    room,
    model,
    world,
    client,
    member,
    [Symbol.asyncDispose]: () => world[Symbol.asyncDispose](),
  };
}

function fillZones(count: number, ...zones: string[]) {
  return ({ model }: Room) => {
    for (const zone of zones) {
      for (let i = 0; i < count; i++) model.create(`${zone}${i}`, { a: 0, b: 0 }, { zone });
    }
  };
}

/** Changes every object in every tick, `a` and `b` in turn. */
function churn(room: Room): () => void {
  let n = 0;
  return room.on("tick", () => {
    n++;
    for (const object of room.model) object.set(n % 2 ? "a" : "b", n);
  });
}

/** Counts the changes of `a` that a client hears, by zone. */
function updatesOf(client: Client): Record<string, number> {
  const counts: Record<string, number> = {};
  client.model.addListener({
    propertyChanged({ zone }, key, _, previous) {
      if (key === "a" && previous !== undefined) counts[zone!] = (counts[zone!] ?? 0) + 1;
    },
  });
  return counts;
}

Deno.test("a lagging zone on a narrow link leaves events under a second late, and ends right", async () => {
  const fleet = new Fleet(3000, "map");
  await using server = await testServer(fleet.room);
  const client = await server.connect({ simulate: { delay: 80, bandwidth: 4000 } });
  fleet.listen(client);
  fleet.room.members.get(client.id)!.watch([{ zone: "map" }]);
  await server.advance(2000);
  assert(client.model.size > 100 && client.model.size < 1500, "it did not fill in pieces");
  await server.advance(25_000);
  assertLess(fleet.worstVehicle(client), 5000);
  assert(fleet.worstEvent > 0 && fleet.worstEvent < 1000, `${fleet.worstEvent} ms`);
  fleet.stop();
  await server.advance(5000);
  assertEquals(client.model.toJSON(), fleet.room.model.toJSON());
});

Deno.test("with every, an object comes at most that often, whole, and the faster watch wins", async () => {
  const zones = [{ zone: "x", every: 1000 }, { zone: "x", every: 4000 }, {
    zone: "y",
    every: RARELY,
  }, "y"];
  await using game = await watching(zones, fillZones(1, "x", "y"));
  const { client, world } = game, updates = updatesOf(client), stop = churn(game.room);
  for (let i = 0, last = 0; i < 100; i++) {
    await world.net.advance(100);
    const { a, b } = client.model.toJSON().x0 as { a: number; b: number };
    assert(Math.abs(a - b) <= 1 && a >= last, "it is shown as it never was, or went back");
    last = a;
  }
  assert(updates.x >= 9 && updates.x <= 10 && updates.y >= 149, JSON.stringify(updates));
  await world.net.advance(500);
  stop();
  assertEquals(game.member.stats.staleObjects, 1);
  await world.net.advance(1100);
  assertEquals([client.model.toJSON(), game.member.stats.staleObjects], [game.model.toJSON(), 0]);
});

Deno.test("lagging objects come, go and hide at once, and a move between lagging zones lags", async () => {
  const zones = [{ zone: "x", every: RARELY }, { zone: "y", every: RARELY }, "live"];
  await using game = await watching(zones, fillZones(4, "x", "live"));
  const { model, client, world } = game, handles = [...client.model];
  assertEquals(handles.length, 8, "the snapshot is not whole");
  model.create("new", { a: 1 }, { zone: "y" });
  model.destroy("x0");
  for (const [id, zone] of [["x1", "hidden"], ["x2", "y"], ["x3", "live"], ["live0", "x"]]) {
    model.get(id)!.zone = zone;
    model.set(id, "a", 1);
  }
  await world.net.advance(50);
  const shown = (id: string) => [client.model.get(id)?.zone, client.model.get(id)?.get("a")];
  assertEquals(["new", "x2", "x3", "live0"].map(shown), [["y", 1], ["x", 0], ["live", 1], [
    "x",
    1,
  ]]);
  await world.net.advance(RARELY);
  assertEquals(shown("x2"), ["y", 1]);
  assertEquals(handles.filter(({ alive }) => !alive).map(({ id }) => id).sort(), ["x0", "x1"]);
});

Deno.test("a zone changes its rate without being sent again, and its objects keep their handles", async () => {
  await using game = await watching(["x"], fillZones(2000, "x"));
  const { model, client, world, member } = game, handles = [...client.model];
  const { bytesSent } = member.stats;
  member.watch([{ zone: "x", every: RARELY }]);
  await world.net.advance(50);
  model.set("x1", "a", 1);
  await world.net.advance(500);
  assertEquals(client.model.get("x1")!.get("a"), 0);
  member.watch(["x"]);
  await world.net.advance(50);
  assertEquals(client.model.toJSON(), model.toJSON());
  assert(handles.every(({ alive }) => alive));
  assertLess(member.stats.bytesSent - bytesSent, 100);
  member.watch([{ zone: "x" }]);
  await world.net.advance(50);
  member.watch([]);
  await world.net.advance(50);
  assertEquals(client.model.size, 0);
});

Deno.test("a member's own objects do not lag, nor one that its message changes, and saw has neither", async () => {
  await using game = await watching([{ zone: "x", every: RARELY }], fillZones(5, "x"), {
    history: { keys: ["b"] },
  });
  const { room, model, client, world } = game;
  room.requests.handle("bump", (id, member) => {
    model.set(id as string, "b", 2);
    return member.saw(id as string, "b") ?? "nothing";
  });
  model.get("x0")!.owner = client.id;
  await world.net.advance(50);
  for (const object of model) object.set("b", 1);
  model.set("x3", "a", 9);
  await world.net.advance(50);
  client.model.set("x1", "a", 5);
  // The server has that value already.
  client.model.set("x3", "a", 9);
  assertEquals(await world.net.until(client.requests.call("bump", "x2")), "nothing");
  assertEquals(client.model.toJSON(), { ...model.toJSON(), x4: { a: 0, b: 0 } });
});

Deno.test("a member with lagging zones may write as many items as any, and they do not lag", async () => {
  const properties = { notes: t.map(t.string()) };
  const room = new Room({
    schema: defineSchema({ properties }),
    writes: "anyone",
  }) as unknown as Room;
  const board = room.model.create("board", { notes: { big: "x".repeat(100_000) } }, { zone: "x" });
  room.on("join", (member) => member.watch([{ zone: "x", every: RARELY }]));
  await using world = await World.of(room);
  const client = await world.join();
  const outcome = await world.net.until(client.propose((draft) => {
    for (let i = 0; i < 200; i++) draft.setItem("board", "notes", `n${i}`, "hello");
  }));
  assertEquals(outcome, { status: "accepted" });
  assertEquals(client.model.get("board")!.toJSON(), board.toJSON());
});

Deno.test("lagging zones keep within a budget, share it by priority, and get a tenth at least", async () => {
  const zones = [{ zone: "x" }, { zone: "y", priority: 3 }];
  await using game = await watching(zones, fillZones(300, "x", "y", "z"));
  const { client, world, member } = game;
  member.budget = 4000;
  churn(game.room);
  await world.net.advance(3000);
  const updates = updatesOf(client), { bytesSent } = member.stats;
  await world.net.advance(10_000);
  assertAlmostEquals((member.stats.bytesSent - bytesSent) / 10, 4000, 400);
  assertAlmostEquals(updates.y / updates.x, 3, 0.5);

  const before = updates.x + updates.y;
  member.watch([...zones, "z"]);
  await world.net.advance(10_000);
  const share = (updates.x + updates.y - before) / before;
  assert(share > 0.03 && share < 0.2, `${share}`);
});

Deno.test("what tags and labels hide leaves a lagging object at once, and is never sent", async () => {
  const fill = ({ model }: Room) => {
    for (const team of ["red", "blue", "turncoat", "sold"]) {
      model.create(team, { company: "a", team: team === "blue" ? team : "red", plan: team }, {
        zone: "x",
      });
    }
    model.create("SECRET", { company: "b" }, { zone: "x" });
  };
  const options = { partition: "company", tags: () => ({ company: "a", team: "red" }) };
  await using game = await watching([{ zone: "x", every: RARELY }], fill, options);
  const { model, client, world, member } = game;
  const plans = () => Object.fromEntries([...client.model].map((o) => [o.id, o.get("plan")]));
  model.set("turncoat", "team", "green");
  model.set("sold", "company", "b");
  for (const id of ["turncoat", "sold"]) model.set(id, "plan", "SECRET");
  await world.net.advance(50);
  assertEquals(plans(), { red: "red", blue: undefined, turncoat: undefined });
  member.tags = { company: "a", team: "blue" };
  model.set("red", "plan", "SECRET");
  await world.net.advance(50);
  assertEquals(plans().red, undefined);
  await world.net.advance(RARELY);
  assertEquals(plans(), { red: undefined, blue: "blue", turncoat: undefined });
  member.tags = {};
  await world.net.advance(50);
  assertEquals(client.model.size, 0);
  assert(!new TextDecoder().decode(world.path(client).link.recorded("down")).includes("SECRET"));
});

Deno.test("a view jumps to a force when its lagging object is sent", async () => {
  const fill = ({ model }: Room) => model.create("van", { pos: { x: 0, y: 0 } }, { zone: "x" });
  await using game = await watching([{ zone: "x", every: 1000 }], fill);
  const { timeline } = (game.client.model.get("van") as unknown as Handle).table;
  const marks: unknown[] = [];
  game.client.model.addListener({
    propertyChanged(van, key, _, previous) {
      if (previous !== undefined) {
        marks.push(timeline!.markOf(van as unknown as Handle, key) === "forced");
      }
    },
  });
  game.model.get("van")!.force("pos", { x: 900, y: 0 });
  await game.world.net.advance(1500);
  game.model.set("van", "pos", { x: 901, y: 0 });
  await game.world.net.advance(1500);
  assertEquals(marks, [true, false]);
});

Deno.test("an area lags with every, and rates and the budget outlast a restart", async () => {
  const folder = await Deno.makeTempDir();
  try {
    let room!: Room<typeof schema>;
    const make = () => room = new Room({ schema, interest: grid({ key: "pos", cell: 10 }) });
    await using server = await testServer(make, { store: sqliteStore(`${folder}/rooms.sqlite`) });
    const client = await server.connect({ schema, room: "map" });
    room.model.create("in", { pos: { x: 5, y: 5 }, a: 0 });
    room.model.create("out", { pos: { x: 500, y: 5 }, a: 0 });
    room.model.create("named", { a: 0 }, { zone: "x" });
    const member = room.members.get(client.id)!;
    member.watchArea({ x: 0, y: 0, width: 100, height: 100 }, { every: 5000 });
    member.watch([{ zone: "x", every: 5000 }]);
    member.budget = 24_000;
    await server.advance(100);
    await server.restart();
    await server.run(client.sync());
    assertEquals(room.members.get(client.id)!.budget, 24_000);
    for (const object of room.model) object.set("a", 1);
    const shown = () => [...client.model].map((object) => object.get("a"));
    await server.advance(1000);
    assertEquals(shown(), [0, 0]);
    await server.advance(5000);
    assertEquals(shown(), [1, 1]);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test("a bad rate or budget says what is expected, and changes nothing", async () => {
  await using game = await watching(["x"], fillZones(1, "x"), {
    interest: grid({ key: "pos", cell: 10 }),
  });
  const { member } = game, area = { x: 0, y: 0, width: 1, height: 1 };
  assertThrows(() => member.watch([{ zone: "x", every: -1 }]), TypeError, "a finite number of ms");
  assertThrows(() => member.watch([{ zone: "x", priority: 0 }]), TypeError, "from 0.001");
  assertThrows(() => member.watch([{ zone: "x", evry: 1 } as never]), TypeError, "every, priority");
  assertThrows(() => member.watch([{ every: 1 } as never]), TypeError, "expected a zone");
  assertThrows(() => member.watchArea(area, { every: NaN }), TypeError, "a finite number of ms");
  assertThrows(() => member.budget = 0, TypeError, "at least 1 byte a second");
  const updates = updatesOf(game.client);
  churn(game.room);
  await game.world.net.advance(1000);
  assertGreater(updates.x, 13);
});

Deno.test("a lagging value with a step is right when it is set again after a delete", async () => {
  await using it = await watching([{ zone: "far", every: 100 }], ({ model }) => {
    model.create("van", { pos: { x: 5, y: 7 } }, { zone: "far" });
  });
  const van = it.model.get("van")!;
  for (const pos of [undefined, { x: 6, y: 9 }, { x: 8, y: 1 }]) {
    if (pos) van.set("pos", pos);
    else van.delete("pos");
    await it.world.net.advance(500);
    assertEquals(it.client.model.get("van")!.get("pos"), pos);
  }
});

Deno.test("an own object can change and die in a zone in the tick in which that begins to lag", async () => {
  const long = Array.from({ length: 20 }, (_, n) => `item ${n}`);
  const properties = { pos: t.vec2({ step: 1 }), bag: t.list(t.string()) };
  await using game = await watching(["near"], () => {}, {
    schema: defineSchema({ properties }),
  } as RoomOptions);
  const { model, member, client, world } = game;
  const props = { pos: { x: 1, y: 0 }, bag: long };
  const own = model.create("own", props, { owner: client.id, zone: "far" });
  await world.net.advance(200);
  const mirrored = client.model.get("own")!, heard: unknown[] = [];
  client.model.addListener({ objectDestroyed: (object) => void heard.push(object.toJSON()) });

  member.watch([{ zone: "near", every: RARELY }]);
  own.zone = "near";
  own.set("pos", { x: 5, y: 0 });
  own.set("bag", [...long, "last"]);
  model.destroy("own");
  await world.net.advance(200);
  assertEquals([client.status, mirrored.alive], ["connected", false]);
  assertEquals(heard, [{ pos: { x: 5, y: 0 }, bag: [...long, "last"] }]);
});

Deno.test("a player who crosses a lagging map costs the cells that it passes, not the map", async () => {
  await using game = await watching([], ({ model }) => {
    for (let i = 0; i < 2000; i++) model.create(`${i}`, { pos: { x: 10 * i + 5, y: 5 }, a: 0 });
  }, { interest: grid({ key: "pos", cell: 10 }) });
  const { model, world: { net }, client, member } = game;
  const player = model.create("player", { pos: { x: 15, y: 5 } }, { owner: member.id });
  member.watchArea({ x: 0, y: 0, width: 30_000, height: 9 }, { every: RARELY });
  await net.advance(5000);
  assertEquals(client.model.size, 2001);
  const shown = () => ["0", "1", "2", "3", "4"].map((id) => client.model.get(id)!.get("a"));
  const change = (a: number) => ["0", "1", "2", "3", "4"].forEach((id) => model.set(id, "a", a));
  change(1);
  await net.advance(200);
  assertEquals(shown(), [1, 1, 1, 0, 0]);
  const looks = await countCalls(LaggingZones.prototype, "rateOf", () => {
    player.set("pos", { x: 25, y: 5 });
    return net.advance(200);
  });
  assertLess(looks, 50);
  assertEquals(shown(), [1, 1, 1, 1, 0]);
  change(2);
  await net.advance(200);
  assertEquals(shown(), [1, 2, 2, 2, 0]);
  await net.advance(RARELY);
  assertEquals([shown(), client.model.size], [[2, 2, 2, 2, 2], 2001]);
});

Deno.test("an object that enters a cell as that begins to lag is held once, and so can go", async () => {
  await using game = await watching([], () => {}, { interest: grid({ key: "pos", cell: 10 }) });
  const { model, world: { net }, client, member } = game;
  const player = model.create("player", { pos: { x: 55, y: 5 } }, { owner: member.id });
  const deer = model.create("deer", { pos: { x: 35, y: 5 } });
  member.watchArea({ x: 0, y: 0, width: 300, height: 9 }, { every: 100 });
  await net.advance(500);
  deer.set("pos", { x: 45, y: 5 });
  player.set("pos", { x: 65, y: 5 });
  await net.advance(500);
  assertEquals(client.model.toJSON(), model.toJSON());
  model.destroy("deer");
  await net.advance(500);
  assertEquals(Object.keys(client.model.toJSON()), ["player"]);
});
