// A short session that uses every frame and every type, and a recording of it.
import {
  type Action,
  type Client,
  defineActions,
  defineSchema,
  Room,
  type Schema,
  t,
} from "../../mod.ts";
import { coreOf } from "../../src/room/room.ts";
import { Splitter } from "../../src/wire/frame.ts";
import { PREAMBLE } from "../../src/wire/handshake/handshake.ts";
import { World } from "../support/world.ts";

const SCHEMA = defineSchema({
  properties: {
    name: t.string({ maxLength: 40 }),
    hp: t.int({ min: 0, max: 100 }),
    pos: t.vec3({ step: 0.01, writable: true }),
    speed: t.vec2(),
    mass: t.float64(),
    facing: t.angle(),
    turn: t.quat(),
    mood: t.enum(["calm", "cross"]),
    friend: t.ref(),
    hand: t.list(t.string(), { private: true }),
    bag: t.map(t.record({ count: t.bigint(), mark: t.optional(t.bytes()), worn: t.bool() })),
    extra: t.any(),
  },
  events: { chat: t.string(), heal: t.none() },
  requests: { echo: { input: t.any(), output: t.any() } },
}) as Schema;

const heal: Action = { run: (_, { model }) => model.get("npc-10")?.force("hp", 100) };

/** A room has no schema, or one with actions, or one that also steps. */
export const KINDS = ["open", "typed", "stepped"] as const;
export type Kind = typeof KINDS[number];

const ACTIONS = {
  open: undefined,
  typed: defineActions(SCHEMA, { heal }),
  stepped: defineActions(SCHEMA, { heal }, {
    step: { rate: 20, run: ({ model, number }) => model.get("npc-11")?.set("mass", number % 7) },
  }),
};

function propsOf(n: number): Record<string, unknown> {
  return {
    name: `naïve ${n % 2}`,
    hp: n,
    pos: { x: n, y: -300.5 * n, z: 0.25 },
    speed: { x: 0.5, y: n },
    mass: n / 3,
    facing: n,
    turn: { x: 0, y: 0, z: 0, w: 1 },
    mood: "cross",
    friend: "npc-1",
    hand: ["ace", `${n}`],
    bag: { gold: { count: 2n ** 70n, mark: Uint8Array.of(n), worn: true } },
    extra: [null, 1.5, -n, { deep: [true, "x", Uint8Array.of(1), -5n] }],
  };
}

export function makeRoom(kind: Kind): Room {
  const schema = kind !== "open" ? SCHEMA : undefined,
    history = { keys: ["pos", "turn", "hand", "extra"] };
  const actions = ACTIONS[kind];
  const room = new Room({ schema, actions, writes: "anyone", relay: true, history });
  for (let n = 0; n < 12; n++) {
    room.model.create(`npc-${n}`, n < 3 ? propsOf(n) : { hp: n }, n % 4 ? {} : { zone: "cave" });
  }
  room.requests.handle("echo", (input) => input);
  // So that every damaged moment is used.
  room.events.on("chat", (_, member) => {
    for (const { id } of room.model) for (const key of history.keys) member.saw(id, key);
  });
  room.on("join", ({ id }) => {
    room.model.create(`player-${id}`, propsOf(id), { owner: id, zone: "hall" });
  });
  return room;
}

/** Sends one of every message. The result resolves once all its promises have settled. */
export function act(client: Client): Promise<unknown> {
  const { model, events, requests, id } = client;
  model.create("made", propsOf(7), { owner: id }).delete("mass");
  model.set(`player-${id}`, "pos", { x: 1, y: 2, z: 3 });
  model.create("npc-4", { hp: 1 });
  model.get(`player-${id}`)!.setItem("hand", 0, "king");
  model.get(`player-${id}`)!.pushItem("hand", "two");
  model.get("npc-1")!.setItem("bag", "rope", { count: 1n, worn: false });
  model.destroy("npc-2");
  events.emit("chat", "hello");
  events.emit("heal");
  model.set("npc-10", "hp", 99);
  return Promise.allSettled([
    requests.call("echo", propsOf(1)),
    client.admin.lock(),
    client.propose((draft) => {
      draft.expect("npc-1", "hp", 1);
      draft.create("drafted", propsOf(2), { owner: id });
      draft.set("drafted", "hp", 5);
      draft.deleteItem("drafted", "extra", 1);
      draft.deleteItem("drafted", "bag", "gold");
      draft.destroy("npc-3");
      draft.emit("chat", "done");
    }),
    client.sync(),
  ]);
}

export function framesOf(stream: Uint8Array): Uint8Array[] {
  const frames: Uint8Array[] = [];
  new Splitter(Infinity).push(stream.subarray(PREAMBLE.length), (frame) => frames.push(frame) > 0);
  return frames;
}

/** The frames of member 2's link, in each direction. */
export interface Recording {
  readonly up: readonly Uint8Array[];
  readonly down: readonly Uint8Array[];
}

export async function record(kind: Kind): Promise<Recording> {
  const room = makeRoom(kind), actions = ACTIONS[kind];
  await using world = await World.of(room);
  const other = await world.join({ name: "other" });
  const client = await world.join({ name: "me", ...actions && { schema: SCHEMA, actions } });
  await world.net.until(act(client));
  for (let n = 1; n < 6; n++) {
    room.members.get(client.id)!.watch(n % 2 ? ["cave", "hall"] : []);
    for (const object of room.model) if (object.id.length % n === 0) object.set("hp", n);
    room.model.set("npc-1", "pos", { x: n, y: n, z: 1e4 * n });
    room.model.get("npc-1")!.delete(Object.keys(propsOf(0))[n]);
    room.model.get("made")!.owner = 1 + n % 2;
    room.model.destroy("npc-5");
    room.model.create("npc-5", { name: "again" });
    room.model.get("npc-6")!.force("hp", 50 + n);
    room.model.set("npc-9", "extra", { log: ["a first line", "a second", n], [`key ${n % 2}`]: n });
    other.model.set("npc-7", "mass", n);
    other.events.emit("chat", "hi");
    await world.net.advance(40);
  }
  await world.net.until(other.close());
  await world.net.advance(40);
  // A catch-up, without the bytes that it would take to fall behind.
  const { roster, publisher } = coreOf(room)!, member = roster.members.get(client.id)!;
  member.visibility.unsubscribe();
  member.sendQueue!.abandonTick();
  publisher.attend(member);
  await world.net.advance(40);
  const { link } = world.path(client);
  return { up: framesOf(link.recorded("up")), down: framesOf(link.recorded("down")) };
}
