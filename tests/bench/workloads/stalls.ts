// What one member can cost a server: each kind of message in each room, beside a room that ticks.
// `STALLS=pattern` picks the cases whose "room: message" matches.
import { join } from "node:path";
import { threadCpuUsage } from "node:process";
import { Room, serve } from "../../../mod.ts";
import { sqliteStore } from "../../../src/store/mod.ts";
import { type Figures, memoryInUse } from "../measure.ts";
import type * as Sender from "../processes/sender.ts";
import { type Remote, remote } from "../remote.ts";
import { KINDS, Maker, SENDER } from "../stalls/messages.ts";
import { SETUPS } from "../stalls/rooms.ts";

/** The refusals that are a limit's doing. Any other means that the case is wrong. */
const A_LIMIT = /limits\.|send them in several/;

interface Outcome {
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

async function measure(
  sender: Remote<typeof Sender>,
  [setupName, kindName]: readonly string[],
  file: string,
  quick: boolean,
): Promise<Outcome> {
  const { options, stored, prepare } = SETUPS[setupName], name = `${setupName}: ${kindName}`;
  const room = new Room({ writes: "anyone", ...options }), neighbour = new Room();
  const hero = KINDS[kindName].hero?.(new Maker(options?.schema !== undefined, quick));
  room.model.create("hero", { pos: { x: 0, y: 0 }, ...hero });
  room.on("join", ({ id }) => id === SENDER && (room.model.get("hero")!.owner = id));
  room.events.on("list", () => {});
  room.requests.handle("list", (list) => list);
  prepare?.(room);
  let ticks = 0;
  neighbour.on("tick", () => ticks++);
  await using server = await serve((name) => name === "neighbour" ? neighbour : room, {
    port: 0,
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

function print({ name, stall, cpu, ticks, refusal }: Outcome): void {
  const [a, b, c] = [stall, cpu, ticks].map((figure) => figure.toFixed(0).padStart(4));
  const figures = `stall ${a} ms, ${b} ms a message, neighbour ${c} ticks a second`;
  console.error(`  ${name.padEnd(40)}${figures}${refusal ? `. Refused: ${refusal}` : ""}`);
}

export async function stalls(quick: boolean): Promise<Figures> {
  const pattern = new RegExp(Deno.env.get("STALLS") ?? "");
  const cases = Object.entries(KINDS).flatMap(([kind, { sort = "writes", open }]) =>
    Object.entries(SETUPS)
      .filter(([_, { only = sort, options }]) => only === sort && !(open && options?.schema))
      .map(([setup]) => [setup, kind])
  ).filter((names) => pattern.test(names.join(": ")));
  const folder = await Deno.makeTempDir(), outcomes: Outcome[] = [];
  await using sender = remote<typeof Sender>("./processes/sender.ts");
  try {
    for (const [index, names] of cases.entries()) {
      outcomes.push(await measure(sender, names, join(folder, `${index}.db`), quick));
      if (!quick) print(outcomes[index]);
    }
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
  return {
    "member-stall": { ours: Math.max(...outcomes.map(({ stall }) => stall)) },
    "member-cpu": { ours: Math.max(...outcomes.map(({ cpu }) => cpu)) },
    "member-ticks": { ours: Math.min(...outcomes.map(({ ticks }) => ticks)) },
  };
}
