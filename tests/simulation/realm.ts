// The rooms of the crossed simulation, and what each may show to whom. Each has drones that it moves
// all the time, by a step or in its tick, in zones that lag and with keys that only one team reads.
import {
  defineActions,
  defineSchema,
  type Member,
  type Model,
  type ModelObject,
  Room,
  t,
} from "../../mod.ts";

export const schema = defineSchema({
  properties: {
    x: t.float64({ step: 0.01 }),
    stick: t.float64(),
    presses: t.int(),
    frozen: t.bool(),
    note: t.int({ writable: true }),
    age: t.int(),
    twin: t.int(),
    team: t.string(),
    fuel: t.int({ audience: "team" }),
    plan: t.string({ audience: "team" }),
    hand: t.string({ private: true }),
    blob: t.bytes({ transient: true }),
  },
  events: { steer: t.float64(), press: t.int(), news: t.int() },
  requests: { walk: { input: t.string(), output: t.string() } },
});

export const TEAMS = ["red", "blue"];
/** Whoever watches `far` has it lag. `mid` lags for some, and `near` for none. */
export const ZONES = ["near", "mid", "far"];
export const KEPT = ["town", "cave"];

/** What a member may be shown. A user's team differs from room to room. */
export interface Sight {
  readonly id?: number;
  readonly team: string;
  readonly zones: readonly string[];
}

export const GALLERY: Sight = { team: "red", zones: ["near", "far"] };

export const userOf = (member: Member): string => (member.auth as { user: string }).user;

export function teamOf(user: string, room: string): string {
  return TEAMS[(user.charCodeAt(user.length - 1) + room.charCodeAt(0) + (room.length >> 3)) % 2];
}

/** Every hidden text starts with this, which names the only ones who may read it. */
export const secretOf = (...readers: string[]): string => `«${readers.join(" ")}»`;

/** A drone goes round the zones as it ages. */
export const zoneAt = (age: number): string => ZONES[Math.floor(age / 23) % 3];

function move(model: Model, seconds: number): void {
  const ball = model.get("ball")!;
  if (ball.get("frozen")) return;
  for (const cart of model.query({ has: ["stick"] })) {
    const x = (cart.get("x") + cart.get("stick") * 30 * seconds + 20) % 20;
    cart.set("x", x);
    if (Math.abs(x - ball.get("x")) < 1) ball.set("x", (x + 1.5) % 20);
  }
  for (const drone of [...model.query({ has: ["age"] })]) {
    const age = drone.get("age") + 1;
    drone.set("age", age);
    drone.set("twin", -age);
    drone.set("fuel", age * 3);
    if (age % 23 === 0) drone.zone = zoneAt(age);
    if (age % 37 > 0) continue;
    drone.set("team", TEAMS[1 - TEAMS.indexOf(drone.get("team"))]);
    drone.delete("plan");
  }
}

export function actionsFor(stepRate: number, pressed: (n: number) => void) {
  const step = { rate: stepRate, run: ({ model, seconds }) => move(model, seconds) };
  return defineActions(schema, {
    steer: { rate: 30, run: (stick, { model, from }) => model.set(`cart-${from}`, "stick", stick) },
    press: {
      run(n, { model, from, phase }) {
        const cart = model.get(`cart-${from}`);
        if (phase === "server") pressed(n);
        cart.set("presses", cart.get("presses") + 1);
        if (n % 3 === 0) model.get("ball").force("x", n % 20);
        if (n % 3 === 1) model.get(`drone-${n % 4}`)?.force("x", n % 20);
      },
    },
  }, stepRate > 0 ? { step } : undefined);
}

/** Has a member watch what `n` picks. Its cart has a copy, so that a crash undoes both or none. */
export function watch(room: Room, member: Member, n: number): void {
  // A link that lags is timed so often that it is hardly ever read at the tick.
  const lags = n % 5 < 3, every = [0, 100, 400][n % 3];
  const zones = ZONES.filter((zone, i) => (n >> 2 + i * 2) % 4 > 0 && (lags || zone !== "far"));
  member.watch(zones.map((zone) => {
    return zone === "far" || (zone === "mid" && lags && n & 256) ? { zone, every } : zone;
  }));
  member.budget = n % 7 === 0 ? 2000 : undefined;
  room.model.set(`cart-${member.id}`, "hand", `${secretOf(userOf(member))} ${zones.join(" ")}`);
}

export function sightOf(room: Room, name: string, member: Member): Sight {
  const zones = room.model.get(`cart-${member.id}`).get("hand").split(" ").slice(1);
  return { id: member.id, team: teamOf(userOf(member), name), zones };
}

export function transfer(room: Room, member: Member, to: string): Promise<void> {
  return member.transfer(to, () => room.model.get(`cart-${member.id}`).get("presses"));
}

export interface Rules {
  readonly actions: ReturnType<typeof actionsFor>;
  readonly steps: boolean;
  readonly tickRate: number;
  readonly delay: number;
}

export function makeRoom(name: string, { actions, steps, tickRate, delay }: Rules): Room {
  const room = new Room({
    schema,
    actions,
    tickRate,
    identity: (auth) => auth.user,
    tags: (auth) => ({ team: teamOf(auth.user, name) }),
    spectators: { zones: GALLERY.zones, tags: { team: GALLERY.team }, delay },
  });
  const { model } = room;
  model.create("ball", { x: 5 });
  for (let i = 0; i < 4; i++) {
    const team = TEAMS[i % 2], age = i * 19;
    const props = { age, twin: 0 - age, fuel: age * 3, team, plan: secretOf(name, team) };
    model.create(`drone-${i}`, props, { zone: zoneAt(age) });
  }
  if (!steps) room.on("tick", () => move(model, 1 / tickRate));
  room.on("join", (member) => {
    const { id, arrival } = member, team = teamOf(userOf(member), name);
    const props = { x: 0, stick: 0, presses: arrival?.data ?? 0, team, plan: secretOf(name, team) };
    model.create(`cart-${id}`, props, { owner: id });
    watch(room, member, id * 149 + name.length * 31 + tickRate);
  });
  room.requests.handle(
    "walk",
    (to, member) => transfer(room, member, to).then(() => "gone", ({ code }) => code),
  );
  return room;
}

/** What a model holds, or what `sight` shows of it. A stick never rests, and so is left out. */
export function picture(model: Iterable<ModelObject>, sight?: Sight): Record<string, unknown> {
  const shown: Record<string, unknown> = {};
  for (const object of model) {
    const { owner, zone } = object, { stick: _, ...props } = object.toJSON();
    if (sight && (owner === undefined || owner !== sight.id)) {
      if (zone !== undefined && !sight.zones.includes(zone)) continue;
      delete props.hand;
      if (props.team !== sight.team) delete props.plan, delete props.fuel;
    }
    shown[object.id] = { owner, zone, ...props };
  }
  return shown;
}
