// Rooms of players who send actions: a propwire server, or its clients.
import { isDeepStrictEqual } from "node:util";
import { type Client, connect, defineActions, defineSchema, Room, serve, t } from "../../../mod.ts";
import { web } from "../../../src/web/mod.ts";
import { until } from "../measure.ts";
import {
  INPUT_RATE,
  type Places,
  PLAYERS,
  sampleOf,
  type Setup,
  startEach,
  Stick,
} from "../sides/players.ts";

const direction = t.int({ min: -1, max: 1 });
const schema = defineSchema({
  properties: { pos: t.vec2() },
  events: { move: t.record({ dx: direction, dy: direction }) },
});
const actions = defineActions(schema, {
  move: {
    rate: INPUT_RATE,
    run({ dx, dy }, { model, from, phase }) {
      // Colyseus's clients predict nothing either. A crowd that did would take up the other core.
      if (phase !== "server") return;
      const player = model.get(`${from}`)!, { x, y } = player.get("pos")!;
      player.set("pos", { x: x + dx, y: y + dy });
      count++;
    },
  },
});

const rooms = new Map<string, Room<typeof schema>>();
const players: { room: string; client: Client<typeof schema>; stick: Stick }[] = [];
const delays: number[] = [];
/** The inputs that this process has run. */
let count = 0;
let stopAll = () => {};

export async function open(setup: Setup): Promise<string> {
  const server = await serve((name) => {
    const room = new Room({ schema, actions });
    room.on("join", ({ id }) => room.model.create(`${id}`, { pos: { x: 0, y: 0 } }, { owner: id }));
    rooms.set(name, room);
    return room;
  }, { port: 0, web: web(), ...setup });
  return `${setup.tls ? "wss" : "ws"}://127.0.0.1:${server.port}`;
}

export const ran = () => sampleOf(count);

/** The state once the server has run `inputs` in all. */
export async function state(inputs: number): Promise<Places> {
  await until("every action to be run", () => count === inputs);
  return Object.fromEntries(Array.from(rooms, ([name, room]) => [name, room.model.toJSON()]));
}

export async function join(url: string, roomCount: number): Promise<void> {
  await Promise.all(Array.from({ length: roomCount * PLAYERS }, async (_, i) => {
    const room = `match-${i % roomCount}`;
    const client = await connect(`${url}/${room}`, { schema, actions, timeout: 60_000 });
    await until("a player's object", () => client.model.get(`${client.id}`) !== undefined);
    players[i] = { room, client, stick: new Stick() };
  }));
  // In each room, the second player watches the first.
  for (let i = 0; i < roomCount; i++) {
    const { client: { id }, stick } = players[i], watched = `${id}`;
    players[i + roomCount].client.model.addListener({
      propertyChanged(object) {
        if (object.id === watched) stick.shown(object.get("pos")!.x, delays);
      },
    });
  }
}

export async function play(): Promise<void> {
  stopAll = await startEach(
    players,
    ({ client, stick }) => client.events.repeat("move", () => stick.next()),
  );
}

export const ticked = () =>
  sampleOf(players.reduce((sum, { client }) => sum + client.stats.ticks, 0));

/** The times from an input to a peer's mirror since the last call, in ms. */
export const takeDelays = () => delays.splice(0);

/** Returns how many inputs have been sent in all. */
export function stop(): number {
  stopAll();
  return players.reduce((sum, { stick }) => sum + stick.sent, 0);
}

export async function settle(places: Places): Promise<void> {
  for (const { room, client: { model } } of players) {
    await until(
      "a mirror to equal its room",
      () => isDeepStrictEqual(model.toJSON(), places[room]),
    );
  }
}
