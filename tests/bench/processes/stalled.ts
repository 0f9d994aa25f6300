// A server with one member that sends one kind of message, beside a room that ticks.
import { threadCpuUsage } from "node:process";
import { ranked, Room, serve } from "../../../mod.ts";
import { sqliteStore } from "../../../src/store/mod.ts";
import { memoryInUse } from "../measure.ts";
import { remote } from "../remote.ts";
import { KINDS, Maker, SENDER } from "../stalls/messages.ts";
import { SETUPS } from "../stalls/rooms.ts";
import type * as Sender from "./sender.ts";

/** It ends when this process does. */
const sender = remote<typeof Sender>("./processes/sender.ts");

/** The refusals that are a limit's doing. Any other means that the case is wrong. */
const A_LIMIT = /limits\.|send them in several/;

export interface Outcome {
  readonly name: string;
  /** The most CPU time between two turns of the event loop, and the mean for a message, in ms. */
  readonly stall: number;
  readonly cpu: number;
  /** The neighbour's, in a second. */
  readonly ticks: number;
  readonly refusal: string | undefined;
}

function threadTime(): number {
  const { user, system } = threadCpuUsage();
  return (user + system) / 1000;
}

export async function measure(
  [setupName, kindName]: readonly string[],
  file: string,
  quick: boolean,
): Promise<Outcome> {
  const { options, stored, prepare } = SETUPS[setupName], name = `${setupName}: ${kindName}`;
  const room = new Room({ writes: "anyone", ...options }), neighbour = new Room();
  const other = new Room(), make = new Maker(options?.schema !== undefined, quick);
  const hero = KINDS[kindName].hero?.(make);
  room.model.create("hero", { pos: { x: 0, y: 0 }, ...hero });
  room.on("join", ({ id }) => id === SENDER && (room.model.get("hero")!.owner = id));
  room.events.on("list", () => {});
  room.requests.handle("list", (list) => list);
  room.requests.handle("go", (_, member) => member.transfer("other", () => hero));
  other.remote.on("news", () => {});
  prepare?.(room, make.steps);
  let ticks = 0;
  neighbour.on("tick", () => ticks++);
  await using server = await serve((name) => ({ neighbour, other })[name] ?? room, {
    port: 0,
    // Its clients must not be taken for silent on a busy machine.
    heartbeat: 20_000,
    lobby: { queues: { queue: ranked({ teams: 2, size: 2 }) } },
    store: stored ? sqliteStore(file) : undefined,
  });
  await using _ = await server.connect({ room: "neighbour" });
  await sender.call("join", server.url, setupName, kindName, quick);
  if (!quick) await memoryInUse();

  const start = performance.now(), before = threadTime();
  let stall = 0, last = before;
  const look = () => {
    const now = threadTime();
    stall = Math.max(stall, now - last);
    last = now;
  };
  const timer = setInterval(look, 2);
  ticks = 0;
  const { count, refusal } = await sender.call("send", quick ? 0 : 500)
    .finally(() => clearInterval(timer));
  look();
  const seconds = (performance.now() - start) / 1000;
  const outcome = { name, stall, cpu: (last - before) / count, ticks: ticks / seconds, refusal };
  await sender.call("leave");
  if (refusal !== undefined && !A_LIMIT.test(refusal)) throw new Error(`${name}: ${refusal}`);
  return outcome;
}
