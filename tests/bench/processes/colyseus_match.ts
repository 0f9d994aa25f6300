// Rooms of players who send inputs: a whole Colyseus server, or clients of its SDK.
import { createServer } from "node:https";
import { isDeepStrictEqual } from "node:util";
import "npm:@colyseus/auth@0.18.3";
import { type Client as Member, Room, Server } from "npm:@colyseus/core@0.18.17";
import { schema, t } from "npm:@colyseus/schema@5.0.34";
import { Client, type Room as Mirror } from "npm:@colyseus/sdk@0.18.4";
import { WebSocketTransport } from "npm:@colyseus/ws-transport@0.18.4";
import "npm:express@5.3.0";
import "npm:zod@4.6.7";
import { until } from "../measure.ts";
import {
  everyStep,
  type Places,
  PLAYERS,
  sampleOf,
  type Setup,
  startEach,
  Stick,
  TICK_RATE,
} from "../sides/players.ts";

const Move = schema({ dx: t.int8(), dy: t.int8() }, "Move");
const Player = schema({ x: t.float32(), y: t.float32() }, "Player");
const State = schema({ players: t.map(Player) }, "Match");
type State = InstanceType<typeof State>;

const rooms: Match[] = [];
const players: { mirror: Mirror; stick: Stick }[] = [];
const delays: number[] = [];
/** The inputs that this process has run. */
let count = 0;
let ticks = 0;
let stopAll = () => {};

class Match extends Room<{ state: State; input: InstanceType<typeof Move> }> {
  override inputs = this.defineInput(Move, { bufferMaxSize: 256 });

  override onCreate(): void {
    this.state = new State();
    this.setFixedTimestep(() => {
      this.state.players.forEach((player, id) => {
        for (const { dx, dy } of this.inputs.get(id)) {
          player.x += dx;
          player.y += dy;
          count++;
        }
      });
      this.broadcastPatch();
    }, TICK_RATE);
    // Set before `setFixedTimestep`, this would start a second clock that takes most steps' time.
    this.patchRate = null;
    rooms.push(this);
  }

  override onJoin({ sessionId }: Member): void {
    this.state.players.set(sessionId, new Player({ x: 0, y: 0 }));
  }
}

export async function open({ tls }: Setup): Promise<string> {
  // Its clients share one process, which may answer pings late on a busy machine.
  const transport = new WebSocketTransport({
    pingMaxRetries: 100,
    server: tls && createServer(tls),
  });
  const server = new Server({ transport, greet: false, gracefullyShutdown: false });
  server.define("match", Match);
  await server.listen(0, "127.0.0.1");
  const { port } = transport.server!.address() as { port: number };
  return `${tls ? "wss" : "ws"}://127.0.0.1:${port}`;
}

export const ran = () => sampleOf(count);

/** The state once the server has run `inputs` in all. */
export async function state(inputs: number): Promise<Places> {
  await until("every input to be run", () => count === inputs);
  return Object.fromEntries(rooms.map(({ roomId, state }) => [roomId, state.toJSON()]));
}

export async function join(url: string, roomCount: number): Promise<void> {
  const client = new Client(url);
  for (let i = 0; i < roomCount; i++) {
    const first = await client.create("match", {}, State);
    const rest = Array.from(
      { length: PLAYERS - 1 },
      () => client.joinById(first.roomId, {}, State),
    );
    for (const mirror of [first, ...await Promise.all(rest)]) {
      players.push({ mirror, stick: new Stick() });
      mirror.onStateChange(() => void ticks++);
    }
    // The second player watches the first.
    const [{ stick }, { mirror }] = players.slice(-PLAYERS);
    mirror.onStateChange(({ players }) => stick.shown(players.get(first.sessionId)!.x, delays));
  }
}

export async function play(): Promise<void> {
  stopAll = await startEach(players, ({ mirror, stick }) => {
    const input = mirror.input({ type: Move });
    return everyStep(() => {
      Object.assign(input.data, stick.next());
      input.send();
    });
  });
}

export const ticked = () => sampleOf(ticks);

export const takeDelays = () => delays.splice(0);

export function stop(): number {
  stopAll();
  return players.reduce((sum, { stick }) => sum + stick.sent, 0);
}

export async function settle(places: Places): Promise<void> {
  for (const { mirror: { roomId, state } } of players) {
    await until(
      "a Colyseus mirror to equal its room",
      () => isDeepStrictEqual(state.toJSON(), places[roomId]),
    );
  }
}
