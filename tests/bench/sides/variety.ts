// A real game has many types and listeners, and an engine is slower at a call that has seen many.
// So other rooms run in each measuring process, and no figure rests on code that saw one shape.
import { defineSchema, PropertySetter, Room, serve, t, type Type, View } from "../../../mod.ts";
import type { ModelListener } from "../../../mod.ts";
import { pollPast } from "./propwire.ts";

type Properties = Record<string, [type: Type, valueAt: (n: number) => unknown]>;

const ROOMS: Properties[] = [
  {
    at: [t.vec2(), (n) => ({ x: n / 3, y: n })],
    place: [t.vec3(), (n) => ({ x: n / 3, y: n / 7, z: n / 9 })],
    heading: [t.angle(), (n) => n / 10],
    score: [t.int(), (n) => n],
    name: [t.string(), (n) => `name ${n % 5}`],
  },
  {
    place: [t.vec3({ step: 0.05 }), (n) => ({ x: n / 3, y: n / 7, z: n / 9 })],
    turn: [t.quat(), (n) => ({ x: Math.sin(n), y: 0, z: 0, w: Math.cos(n) })],
    speed: [t.float32(), (n) => n / 3],
    state: [t.enum(["idle", "run"]), (n) => n % 2 ? "idle" : "run"],
  },
  {
    tile: [t.vec2({ step: 1 }), (n) => ({ x: n, y: -n })],
    fuel: [t.float64({ step: 0.1 }), (n) => n / 3],
    mass: [t.float64(), (n) => n / 3],
    lit: [t.bool(), (n) => n % 2 === 0],
    cards: [t.list(t.int()), (n) => [n, n + 1]],
  },
];

/** For a room without a schema. */
const OPEN: Properties = {
  count: [t.any(), (n) => n],
  label: [t.any(), (n) => `label ${n}`],
  path: [t.any(), (n) => [n, n / 3]],
  stats: [t.any(), (n) => ({ level: n, title: "sir" })],
  box: [t.any(), (n) => ({ width: n / 3, height: n / 7, open: true })],
};

function listenersFor(keys: string[]): ModelListener[] {
  const last = new Map<string, unknown>();
  const setters = new PropertySetter<Map<string, unknown>>();
  for (const key of keys) setters.add(key, (target, value) => target.set(key, value));
  return [
    new View({ create: () => new Map(), setters }),
    { propertyChanged: (_object, key, value) => void last.set(key, value) },
    { objectCreated() {}, propertyChanged: (object, key) => void last.set(key, object.get(key)) },
    {
      objectDestroyed() {},
      propertyChanged: (_object, key, _value, was) => void last.set(key, was),
    },
  ];
}

async function openRoom(properties: Properties): Promise<() => Promise<void>> {
  const entries = Object.entries(properties);
  const types = Object.fromEntries(entries.map(([key, [type]]) => [key, type]));
  const schema = properties === OPEN ? undefined : defineSchema({ properties: types });
  const room = new Room({ schema, tickRate: 0 });
  const objects = Array.from({ length: 20 }, (_, i) => room.model.create(`extra-${i}`));
  const client = await (await serve(room, { port: 0 })).connect({ poll: true });
  for (const listener of listenersFor(Object.keys(types))) client.model.addListener(listener);
  let count = 0;
  return () => {
    count++;
    objects.forEach((object, i) => {
      for (const [key, [, valueAt]] of entries) object.set(key, valueAt(count + i) as never);
    });
    const { ticks } = client.stats;
    room.flush();
    return pollPast(client, ticks);
  };
}

/** Opens and warms the other rooms. Returns a function that ticks them. */
export async function variety(): Promise<() => Promise<void>> {
  const rooms = await Promise.all([...ROOMS, OPEN].map(openRoom));
  const tick = async () => {
    for (const room of rooms) await room();
  };
  for (let i = 0; i < 100; i++) await tick();
  return tick;
}
