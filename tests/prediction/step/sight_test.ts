// A step in a room where a client does not see everything, or sees it late.
import { assert, assertEquals, assertLess } from "@std/assert";
import { defineActions, defineSchema, grid, Room, t } from "../../../mod.ts";
import { NearbyZones } from "../../../src/room/interest/nearby_zones.ts";
import { countCalls } from "../../support/intercept.ts";
import { World } from "../../support/world.ts";

const schema = defineSchema({
  properties: {
    company: t.string(),
    team: t.string(),
    pos: t.vec2(),
    x: t.int(),
    boost: t.int({ audience: "team" }),
    secret: t.int({ private: true }),
  },
  events: { do: t.any() },
});

async function start({ step = (_) => {}, action = (_) => {}, ...options }) {
  const actions = defineActions(schema, { do: { run: (_, context) => void action(context) } }, {
    step: { rate: 60, run: (context) => void step(context) },
  });
  const room = new Room({
    schema,
    actions,
    tags: () => ({ company: "a", team: "red" }),
    ...options,
  });
  const world = await World.of(room), client = await world.join({ schema, actions, latency: 75 });
  return {
    model: room.model,
    client,
    member: room.members.get(client.id),
    advance: (ms: number) => world.net.advance(ms),
    [Symbol.asyncDispose]: () => world[Symbol.asyncDispose](),
  };
}

Deno.test("what a step writes for another audience stays unset on a client, and corrects nothing", async () => {
  await using game = await start({
    step({ model }) {
      for (const car of model) car.set("boost", (car.get("boost") ?? 0) + 1);
    },
  });
  const { model, client, member } = game;
  for (const team of ["red", "blue"]) model.create(team, { team, boost: 100 });
  model.create("own", { team: "blue", boost: 100 }, { owner: client.id });
  const shown = async () => {
    await game.advance(1000);
    const { corrections, replays } = client.stats;
    await game.advance(1000);
    assertEquals([client.stats.corrections, client.stats.replays], [corrections, replays]);
    return ["red", "blue", "own"].map((id) => client.model.get(id)).map((car) =>
      car.get("boost") && car.get("boost") > car.confirmed("boost")
    );
  };
  assertEquals(await shown(), [true, undefined, true]);
  member.tags = { team: "blue" };
  assertEquals(await shown(), [undefined, true, true]);
});

Deno.test("saw gives nothing of what the step writes if that is hidden, or lags", async () => {
  const seen = [], ids = ["open", "rival", "unwatched", "late", "own"];
  await using game = await start({
    partition: "company",
    step({ model }) {
      for (const car of model) for (const key of ["x", "boost", "secret"]) car.set(key, 1);
    },
    action({ saw, phase }) {
      if (phase !== "server") return;
      seen.push(ids.map((id) => saw(id, "x")), saw("open", "boost"), saw("open", "secret"));
    },
  });
  const { model, client, member } = game;
  model.create("open", { company: "a", team: "blue" });
  model.create("rival", { company: "b" });
  model.create("unwatched", { company: "a" }, { zone: "elsewhere" });
  model.create("late", { company: "a" }, { zone: "far" });
  model.create("own", { company: "a" }, { zone: "far", owner: client.id });
  member.watch([{ zone: "far", every: 500 }]);
  await game.advance(1000);
  client.events.emit("do");
  await game.advance(500);
  assertEquals(seen, [[1, undefined, undefined, undefined, 1], undefined, undefined]);
});

Deno.test("ticks do not tell which cells of an area hold another partition's objects", async () => {
  const sizes = [];
  for (const rivals of [0, 50]) {
    await using game = await start({
      partition: "company",
      interest: grid({ key: "pos", cell: 10 }),
      step: ({ model, number }) => model.get("ours")?.set("x", number % 1000),
    });
    const { model, client, member } = game;
    member.watch([{ zone: "far", every: 500 }]);
    member.watchArea({ x: 0, y: 0, width: 1000, height: 1000 });
    await game.advance(500);
    const { bytesSent } = member.stats;
    const ours = model.create("ours", { company: "a", pos: { x: 5, y: 5 } });
    await game.advance(500);
    for (let i = 1; i <= rivals; i++) {
      model.create(`r${i}`, { company: "b", pos: { x: 15 * i, y: 5 } });
    }
    await game.advance(500);
    sizes.push(member.stats.bytesSent - bytesSent);
    const shown = client.model.get(ours.id);
    assert(shown.get("x") !== shown.confirmed("x"), "What is in the area is predicted");
  }
  assertEquals(sizes[1], sizes[0]);
});

Deno.test("a lagging object does not go back after an action that writes what the server has", async () => {
  await using game = await start({ action: ({ model }) => model.set("door", "x", 1) });
  const { model, client, member } = game;
  model.create("door", { x: 0 }, { zone: "far" });
  member.watch([{ zone: "far", every: 60_000 }]);
  await game.advance(1000);
  model.set("door", "x", 1);
  await game.advance(500);
  const door = client.model.get("door");
  assertEquals(door.get("x"), 0);
  client.events.emit("do");
  await game.advance(500);
  assertEquals([door.get("x"), client.stats.corrections], [1, 0]);
});

Deno.test("an area's cells are not listed in ticks, and only those that are live are predicted", async () => {
  await using game = await start({
    interest: grid({ key: "pos", cell: 10 }),
    step: ({ model, number }) =>
      ["near", "far"].forEach((id) => model.get(id)?.set("x", number % 1000)),
  });
  const { model, client, member } = game, area = { x: 0, y: 0, width: 10_000, height: 9 };
  for (let i = 2; i < 500; i++) model.create(`post${i}`, { pos: { x: 10 * i, y: 5 } });
  const near = model.create("near", { pos: { x: 5, y: 5 } });
  const far = model.create("far", { pos: { x: 15, y: 500 } });
  await game.advance(100);
  const predicted = async () => {
    await game.advance(1000);
    return ["near", "far"].map((id) => client.model.get(id)).map((object) =>
      object.get("x") !== object.confirmed("x")
    );
  };
  // The area is the faster watch of the first.
  member.watch([near, far].map(({ zone }) => ({ zone, every: 500 })));
  member.watchArea(area);
  assertEquals(await predicted(), [true, false]);
  const { bytesSent } = member.stats;
  model.create("newcomer", { pos: { x: 9000, y: 5 } });
  await game.advance(100);
  assertLess(member.stats.bytesSent - bytesSent, 300);

  member.watch([far.zone]);
  member.watchArea(area, { every: 500 });
  assertEquals(await predicted(), [false, true]);
});

Deno.test("the zones that are live beside a lagging area are listed only when they change", async () => {
  await using game = await start({ interest: grid({ key: "pos", cell: 10 }) });
  const car = game.model.create("car", { pos: { x: 5, y: 5 } }, { owner: game.client.id });
  game.member.watchArea({ x: 0, y: 0, width: 1000, height: 1000 }, { every: 1000 });
  await game.advance(200);
  const listings = () => countCalls(NearbyZones.prototype, "zones", () => game.advance(200));
  assertEquals(await listings(), 0);
  car.set("pos", { x: 55, y: 5 });
  assertEquals(await listings(), 1);
});
