import { assert, assertAlmostEquals, assertEquals, assertGreater, assertThrows } from "@std/assert";
import {
  type Client,
  defineActions,
  defineSchema,
  grid,
  type Member,
  PropertySetter,
  Room,
  type RoomOptions,
  t,
  type Vec2,
  View,
} from "../../../mod.ts";
import { momentFrame, NO_MOMENT } from "../../../src/wire/time.ts";
import { namedFrame } from "../../../src/wire/messages/upstream.ts";
import { entry, RawClient } from "../../support/raw.ts";
import { World } from "../../support/world.ts";

const schema = defineSchema({
  properties: {
    pos: t.vec2({ step: 0.01, writable: true }),
    facing: t.angle(),
    stance: t.string(),
    ammo: t.int({ private: true }),
    name: t.string(),
  },
  events: { fire: t.any(), walk: t.vec2() },
  requests: { aim: { input: t.string(), output: t.any() } },
});
type Game = typeof schema;
const KEYS = ["pos", "facing", "stance", "ammo"] as const;
type Sprite = Partial<Record<typeof KEYS[number], unknown>>;
const actions = defineActions(schema, {
  walk: { run: (pos, { model }) => void model.set("orc", "pos", pos) },
});
const LAGGY = { delay: 150, jitter: 30 };

function viewOf(client: Client<Game>, delay?: number): View<Sprite, Game> {
  const setters = new PropertySetter<Sprite, Game>();
  for (const key of KEYS) setters.add(key, (sprite, value) => sprite[key] = value);
  const view = new View<Sprite, Game>({
    create: () => ({}),
    unset: (sprite, key) => delete sprite[key as "pos"],
    setters,
    interpolate: { keys: ["pos", "facing", "ammo"], delay },
  });
  client.model.addListener(view);
  return view;
}

function assertClose(saw: unknown, drew: unknown, within: number, message: string): void {
  if (typeof saw === "object" && typeof drew === "object") {
    const a = saw as Vec2, b = drew as Vec2;
    assertAlmostEquals(Math.hypot(a.x - b.x, a.y - b.y), 0, within, message);
  } else if (typeof saw === "number" && typeof drew === "number") {
    assertAlmostEquals(saw, drew, within, message);
  } else assertEquals(saw, drew, message);
}

/** A room whose shooter fires on every frame, and sends along what it drew of the orc. */
async function range(options: RoomOptions<Game> = {}, seed = 1) {
  const room = new Room({ schema, history: { keys: KEYS }, ...options });
  const world = await World.of(room, {}, seed);
  const shots: { drew: Sprite; saw: Sprite }[] = [];
  room.events.on("fire", (drew, member) => {
    const saw = Object.fromEntries(KEYS.map((key) => [key, member.saw("orc", key)]));
    shots.push({ drew: drew as Sprite, saw });
  });
  const shooter = await world.join({ schema, actions: options.actions, simulate: LAGGY });
  const orbit = (seconds = world.net.platform.now() / 1000) => ({
    x: 100 * Math.cos(3 * seconds),
    y: 100 * Math.sin(3 * seconds),
  });
  return {
    room,
    world,
    shooter,
    shots,
    orbit,
    /** Plays at 60 frames a second, then checks every shot. The orc moves 5 units in a frame. */
    async play(view: View<Sprite, Game> | undefined, each: (frame: number) => void, within = 0.25) {
      for (let frame = 0; frame < 270; frame++) {
        if (frame < 240) {
          each(frame);
          view?.update();
          const drew = view ? view.get("orc") : shooter.model.get("orc")?.toJSON();
          shooter.events.emit("fire", { ...drew });
        }
        await world.net.advance(1000 / 60);
        if (frame % 3 === 0) room.poll();
      }
      assertEquals(shots.length, 240);
      shots.forEach(({ saw, drew }, i) => {
        for (const key of KEYS) {
          assertClose(saw[key], drew[key], within, `shot ${i}: ${JSON.stringify({ saw, drew })}`);
        }
      });
      assertGreater(shots.filter(({ saw }) => saw.pos !== undefined).length, 60);
    },
    [Symbol.asyncDispose]: () => world[Symbol.asyncDispose](),
  };
}

Deno.test("saw is what the view drew of an object that the server moves", async () => {
  for (const [tickRate, delay, seed] of [[30, undefined, 1], [60, 60, 2], [10, 200, 3]]) {
    await using game = await range({ tickRate }, seed);
    const orc = game.room.model.create("orc", { pos: game.orbit() });
    let ticks = 0;
    game.room.on("tick", () => {
      orc.set("pos", game.orbit());
      orc.set("facing", ++ticks * 0.7);
      orc.set("stance", `stance ${ticks}`);
    });
    await game.play(viewOf(game.shooter, delay), () => {});
  }
});

Deno.test("saw is what the view drew of an object that another client moves", async () => {
  for (const every of [1, 2, 3]) {
    await using game = await range({}, every);
    const mover = await game.world.join({ schema, simulate: LAGGY });
    game.room.model.create("orc", { pos: game.orbit() }, { owner: mover.id });
    await game.world.sync(mover, game.shooter);
    await game.play(viewOf(game.shooter, 120), (frame) => {
      if (frame % every === 0) mover.model.set("orc", "pos", game.orbit());
    });
  }
});

Deno.test("saw of what the member moves itself is its own last write", async () => {
  await using game = await range();
  game.room.model.create("orc", { pos: game.orbit() }, { owner: game.shooter.id });
  await game.world.sync(game.shooter);
  await game.play(viewOf(game.shooter), (frame) => {
    if (frame % 60 < 30) game.shooter.model.set("orc", "pos", game.orbit());
  });
});

Deno.test("saw agrees with the mirror and with others' views on what actions move", async () => {
  for (const own of [true, false]) {
    await using game = await range({ actions });
    const mover = own ? game.shooter : await game.world.join({ schema, actions, simulate: LAGGY });
    game.room.model.create("orc", { pos: game.orbit() }, { owner: mover.id });
    await game.world.sync(mover, game.shooter);
    const view = own ? undefined : viewOf(game.shooter);
    await game.play(view, () => mover.events.emit("walk", game.orbit()));
  }
});

Deno.test("with no interpolating view saw is what the mirror held, exactly", async () => {
  await using game = await range();
  const orc = game.room.model.create("orc");
  await game.play(undefined, () => orc.set("pos", game.orbit()), 0);
});

Deno.test("saw follows the view that was updated last", async () => {
  await using game = await range();
  const orc = game.room.model.create("orc");
  const minimap = viewOf(game.shooter, 250);
  await game.play(viewOf(game.shooter), () => {
    orc.set("pos", game.orbit());
    minimap.update();
  });
});

Deno.test("saw stops, starts, jumps at a force and is unset just as the view is", async () => {
  await using game = await range();
  const orc = game.room.model.create("orc");
  await game.play(viewOf(game.shooter), (frame) => {
    const { x, y } = game.orbit(), pos = { x: x + 1000 * Math.floor(frame / 50), y };
    if (frame % 50 === 0) orc.force("pos", pos);
    else if (frame === 170) orc.delete("pos");
    else if (frame % 50 < 15 || frame % 50 > 35) orc.set("pos", pos);
  });
});

Deno.test("saw knows an object that has died since, and not its successor too early", async () => {
  await using game = await range();
  const { model } = game.room;
  await game.play(viewOf(game.shooter), (frame) => {
    if (frame % 40 === 30 || frame % 40 === 10) model.destroy("orc");
    if (frame % 40 === 0 || frame % 40 === 10) model.create("orc", { stance: `born ${frame}` });
    model.get("orc")?.set("pos", game.orbit());
  });
});

Deno.test("saw is undefined just while zones, owners and privacy hid it", async () => {
  for (const seed of [1, 2, 3]) {
    await using game = await range({}, seed);
    const { room, shooter, world: { net } } = game;
    const orc = room.model.create("orc"), member = room.members.get(shooter.id)!;
    await game.play(viewOf(shooter), (frame) => {
      orc.set("pos", game.orbit());
      orc.set("ammo", frame);
      if (net.random() < 0.08) orc.zone = [undefined, "cave", "hall"][frame % 3];
      if (net.random() < 0.08) member.watch(net.random() < 0.5 ? ["cave"] : ["hall"]);
      if (net.random() < 0.04) orc.owner = orc.owner ? undefined : shooter.id;
    });
    for (const key of ["pos", "ammo"] as const) {
      assertEquals(new Set(game.shots.slice(30).map(({ saw }) => !saw[key])).size, 2);
    }
  }
});

Deno.test("saw follows a grid as the member and its target move", async () => {
  await using game = await range({ interest: grid({ key: "pos", cell: 90, radius: 1 }) });
  const { model } = game.room;
  const orc = model.create("orc"), me = model.create("me", {}, { owner: game.shooter.id });
  await game.play(viewOf(game.shooter), (frame) => {
    orc.set("pos", game.orbit());
    me.set("pos", game.orbit(frame / 100));
  });
  assert(game.shots.slice(30).some(({ saw }) => saw.pos === undefined));
});

Deno.test("saw holds in a polled room, and through a cut link", async () => {
  await using game = await range({ history: { keys: KEYS, keep: 3000 } });
  const orc = game.room.model.create("orc");
  await game.play(viewOf(game.shooter), (frame) => {
    orc.set("pos", game.orbit());
    if (frame === 60) game.world.path(game.shooter).link.cut();
  });

  const room = new Room({ schema, poll: true, history: { keys: ["pos"] } });
  await using world = await World.of(room);
  const pos = { x: 1, y: 1 }, seen: unknown[] = [];
  room.model.create("orc", { pos });
  room.events.on("fire", (_, member) => seen.push(member.saw("orc", "pos")));
  const joining = world.open({ schema });
  await world.net.advance(10);
  room.poll();
  (await world.net.until(joining)).events.emit("fire");
  room.model.set("orc", "pos", { x: 2, y: 2 });
  await world.net.advance(300);
  room.poll();
  assertEquals(seen, [pos]);
});

/** A room without a schema, whose orc's `x` is the time of each tick. */
async function ticking(keep?: number) {
  const room = new Room({ tickRate: 100, history: { keys: ["x"], keep } });
  const world = await World.of(room), ages: number[] = [];
  const orc = room.model.create("orc", { x: 0 }), { now } = world.net.platform;
  room.on("tick", () => orc.set("x", now()));
  room.events.on("fire", (_, member) => ages.push(now() - member.saw<number>("orc", "x")!));
  return { world, ages, now, [Symbol.asyncDispose]: () => world[Symbol.asyncDispose]() };
}
const FIRE = namedFrame("emit", entry("fire", undefined));

Deno.test("whatever moment a client claims, saw lies within keep", async () => {
  await using game = await ticking(200);
  await using raw = await RawClient.join(game.world, { login: { features: ["time"] } });
  await game.world.net.advance(2000);
  const claims = [0, -1e13, 1e13, game.now() - 100, game.now() + 100];
  let last = NO_MOMENT;
  for (const time of claims) {
    for (const tick of claims) {
      for (const shown of [undefined, ...claims]) {
        const moment = { time, tick: Math.round(tick), shown };
        raw.line.write(momentFrame(moment, last));
        assertEquals(await raw.attempt(FIRE), undefined);
        last = moment;
      }
    }
  }
  assertEquals(game.ages.length, 150);
  assertEquals(game.ages.filter((age) => !(age >= 0 && age <= 210)), []);
  assert(game.ages.some((age) => age >= 200) && game.ages.some((age) => age < 10));
});

Deno.test("for a client that gives no moments, saw goes back a round trip and the usual delay", async () => {
  await using game = await ticking();
  await using raw = await RawClient.join(game.world, {}, game.world.dial({ latency: 75 }));
  await game.world.net.advance(2000);
  await raw.attempt(FIRE);
  assertAlmostEquals(game.ages[0], 250, 1);
});

Deno.test("saw answers in requests and callbacks, and throws anywhere else", async () => {
  const seen: unknown[] = [], pos = { x: 1, y: 2 };
  const look = (_: unknown, member: Member) => seen.push(member.saw("orc", "pos")) > 0;
  const room = new Room({ schema, history: { keys: ["pos"] }, writes: look, relay: look });
  room.model.create("orc", { pos });
  await using world = await World.of(room);
  const client = await world.join({ schema }), other = await world.join({ schema });
  const outside = (member: Member) =>
    assertThrows(() => member.saw("orc", "pos"), TypeError, "before any await");
  room.requests.handle("aim", async (id, member) => {
    const saw = member.saw(id, "pos");
    assertEquals(member.saw("nobody", "pos"), undefined);
    assertThrows(() => member.saw(id, "name"), TypeError, "history.keys");
    assertThrows(() => member.saw(5 as never, "pos"), TypeError, "expected an id");
    outside(room.members.get(other.id)!);
    await undefined;
    outside(member);
    return saw;
  });
  client.model.set("orc", "name", "Grub");
  client.events.emit("fire");
  assertEquals(await world.net.until(client.requests.call("aim", "orc")), pos);
  assertEquals(seen, [pos, pos]);
  outside(room.members.get(client.id)!);
});

Deno.test("a wrong history throws at once, and so does saw in a room with none", async () => {
  const make = (history: unknown) => () => new Room({ schema, history: history as never });
  assertThrows(make({}), TypeError, "keys");
  assertThrows(make({ keys: ["spot"] }), TypeError, "no such property");
  for (const keep of [-1, NaN, Infinity]) assertThrows(make({ keys: [], keep }), TypeError, "keep");
  const room = new Room();
  await using world = await World.of(room);
  const { id } = await world.join();
  assertThrows(() => room.members.get(id)!.saw("orc", "pos"), TypeError, "history.keys");
});
