import { type Change, grid, type Member, Room, type Value, type Vec2 } from "@propwire/propwire";
import { distance, RADIUS, REACH, SIGHT } from "./public/shared.js";
import { schema } from "./schema.ts";

type Arena = typeof schema;

const ROUND = 60, BREAK = 6, GEMS = 60, SAWS = 12;
const CENTRE = { x: 0, y: 0 };
/** For each state of a player: its speed, how many seconds it lasts, and what follows. */
const STATES = {
  ready: { speed: 280, seconds: Infinity, next: "ready" },
  dashing: { speed: 900, seconds: 0.25, next: "tired" },
  tired: { speed: 280, seconds: 1.2, next: "ready" },
  stunned: { speed: 0, seconds: 1, next: "shielded" },
  shielded: { speed: 280, seconds: 1.5, next: "ready" },
} as const;

/** Makes the game. A fresh round starts whenever the number of players rises to `quorum`. */
export function createArena(quorum: number, random: () => number = Math.random): Room<Arena> {
  const room = new Room({
    schema,
    tickRate: 60,
    // The grid lets an object stray a little from its cell, hence the margin.
    interest: grid({ key: "pos", cell: SIGHT * 0.56, radius: 2 }),
    writes: judgeClaim,
    relay: ["chat"],
  });
  const { model } = room;
  const round = model.create("round");
  // What no client needs stays out of the model.
  const bodies = new Map<string, { velocity: Vec2; timer: number }>();
  let timeLeft = 0, gemsMade = 0;

  const all = (kind: Value<Arena, "kind">) => [...model].filter((o) => o.get("kind") === kind);
  const scoreOf = (id: number) => model.get(`score-${id}`)?.get("score") ?? 0;
  const around = ({ x, y }: Vec2, radius: number, angle = random() * 2 * Math.PI) =>
    within(RADIUS - 20, { x: x + radius * Math.cos(angle), y: y + radius * Math.sin(angle) });
  const anywhere = () => around(CENTRE, RADIUS * Math.sqrt(random()));
  const addGem = (pos: Vec2, worth: number) =>
    model.create(`gem-${++gemsMade}`, { kind: "gem", pos, worth });

  room.on("join", ({ id }) => {
    const pos = around(CENTRE, 100);
    model.create(`player-${id}`, { kind: "player", pos, state: "ready" }, { owner: id });
    model.create(`score-${id}`, { score: 0 }, { owner: id });
    bodies.set(`player-${id}`, { velocity: { x: 0, y: 0 }, timer: Infinity });
    if (room.members.size === quorum) startRound();
  });
  room.on("leave", ({ id }) => bodies.delete(`player-${id}`));

  room.events.on("dash", (_, { id }) => {
    if (model.get(`player-${id}`)!.get("state") === "ready") enter(`player-${id}`, "dashing");
  });

  /** The only write allowed besides steering: naming yourself the taker of a gem near you. */
  function judgeClaim({ key, value, object: gem }: Change<Arena>, { id }: Member): true | string {
    const player = model.get(`player-${id}`)!;
    if (key !== "taker" || value !== id || gem?.get("kind") !== "gem") return "Not yours to change";
    if (player.get("state") === "stunned" || round.get("result")) return "Not now";
    // The player has moved on while its claim travelled.
    return distance(player.get("pos")!, gem.get("pos")!) < 3 * REACH || "Too far away";
  }

  // An accepted claim destroys the gem at once, so a rival's claim finds nothing.
  model.addListener({
    propertyChanged(gem, key) {
      const taker = gem.get("taker");
      if (key !== "taker" || taker === undefined || !model.destroy(gem.id)) return;
      model.set(`score-${taker}`, "score", scoreOf(taker) + gem.get("worth")!);
    },
  });

  room.on("tick", (seconds) => {
    for (const player of all("player")) move(player.id, Math.min(seconds, 0.1));
    moveSaws(timeLeft -= seconds);
    round.set("clock", Math.max(0, Math.ceil(timeLeft)));
    if (timeLeft < -BREAK) startRound();
    else if (timeLeft <= 0) round.get("result") ?? endRound();
    else {
      collide();
      if (all("gem").length < GEMS) addGem(anywhere(), random() < 0.1 ? 5 : 1);
    }
  });

  function enter(id: string, state: keyof typeof STATES): void {
    model.set(id, "state", state);
    bodies.get(id)!.timer = STATES[state].seconds;
  }

  function move(id: string, seconds: number): void {
    const player = model.get(id)!, body = bodies.get(id)!;
    const { speed, next } = STATES[player.get("state")!];
    // A client may send any vector: it is never trusted to be short.
    const steer = within(1, player.get("steer") ?? CENTRE);
    const { velocity } = body, { x, y } = player.get("pos")!;
    const grip = 1 - Math.exp(-14 * seconds);
    body.velocity = {
      x: velocity.x + (steer.x * speed - velocity.x) * grip,
      y: velocity.y + (steer.y * speed - velocity.y) * grip,
    };
    const to = { x: x + body.velocity.x * seconds, y: y + body.velocity.y * seconds };
    player.set("pos", within(RADIUS - 20, to));
    if ((body.timer -= seconds) <= 0) enter(id, next);
  }

  function moveSaws(time: number): void {
    for (let i = 0; i < SAWS; i++) {
      const orbit = 220 + 55 * i, speed = i % 2 ? 190 : -150;
      model.set(`saw-${i}`, "pos", around(CENTRE, orbit, 2.4 * i + time * speed / orbit));
    }
  }

  /** A saw or a dashing rival stuns a player, who spills a quarter of its score. */
  function collide(): void {
    const dangers = [...all("saw"), ...all("player").filter((p) => p.get("state") === "dashing")];
    for (const player of all("player")) {
      const pos = player.get("pos")!, state = player.get("state"), id = player.owner!;
      if (state !== "ready" && state !== "tired") continue;
      if (!dangers.some((danger) => distance(danger.get("pos")!, pos) < 46)) continue;
      enter(player.id, "stunned");
      const spilt = Math.min(Math.ceil(scoreOf(id) / 4), 12);
      model.set(`score-${id}`, "score", scoreOf(id) - spilt);
      for (let i = 0; i < spilt; i++) addGem(around(pos, 70 + 70 * random()), 1);
    }
  }

  function startRound(): void {
    timeLeft = ROUND;
    round.delete("result");
    for (const gem of all("gem")) model.destroy(gem.id);
    for (const id of room.members.keys()) {
      model.set(`score-${id}`, "score", 0);
      model.set(`player-${id}`, "pos", around(CENTRE, 100));
      enter(`player-${id}`, "shielded");
    }
  }

  function endRound(): void {
    const members = [...room.members.values()];
    const best = Math.max(0, ...members.map(({ id }) => scoreOf(id)));
    const names = members.filter(({ id }) => scoreOf(id) === best).map((m) => m.name ?? "Guest");
    round.set("result", names.length === 1 ? `${names[0]} wins with ${best}` : `A draw at ${best}`);
  }

  for (let i = 0; i < SAWS; i++) model.create(`saw-${i}`, { kind: "saw" });
  startRound();
  moveSaws(timeLeft);
  return room;
}

/** `point`, pulled towards the centre until it is no further away than `radius`. */
function within(radius: number, point: Vec2): Vec2 {
  const scale = Math.min(1, radius / distance(point, CENTRE));
  return { x: point.x * scale, y: point.y * scale };
}
