// What one client can cost a server: each kind of message in each room that it bears on.
// `STALLS=pattern` picks the cases whose "room: message" matches, and prints them all.
import { join } from "node:path";
import type { Figures } from "../measure.ts";
import type * as Stalled from "../processes/stalled.ts";
import { remote } from "../remote.ts";
import { KINDS } from "../stalls/messages.ts";
import { SETUPS } from "../stalls/rooms.ts";

/** How many servers run at once. Each mostly waits until its member has paid for a message. */
const SERVERS = 3;
/** How many of the worst cases are printed, for each figure. */
const WORST = 4;

function print({ name, stall, cpu, ticks, refusal }: Stalled.Outcome): void {
  const [a, b, c] = [stall, cpu, ticks].map((figure) => figure.toFixed(0).padStart(4));
  const figures = `stall ${a} ms, ${b} ms a message, neighbour ${c} ticks a second`;
  console.error(`  ${name.padEnd(42)}${figures}${refusal ? `. Refused: ${refusal}` : ""}`);
}

export async function stalls(quick: boolean): Promise<Figures> {
  const pattern = Deno.env.get("STALLS");
  const cases = Object.entries(KINDS).flatMap(([kind, { sort = "writes", open }]) =>
    Object.entries(SETUPS)
      .filter(([_, { sorts = ["writes"], options }]) =>
        sorts.includes(sort) && !(open && options?.schema)
      )
      .map(([setup]) => [setup, kind])
  ).filter((names) => new RegExp(pattern ?? "").test(names.join(": ")));
  const folder = await Deno.makeTempDir(), outcomes: Stalled.Outcome[] = [];
  const waiting = cases.entries();
  await Promise.all(Array.from({ length: SERVERS }, async () => {
    await using server = remote<typeof Stalled>("./processes/stalled.ts");
    for (const [index, names] of waiting) {
      outcomes.push(await server.call("measure", names, join(folder, `${index}.db`), quick));
      if (pattern) print(outcomes.at(-1)!);
    }
  })).finally(() => Deno.remove(folder, { recursive: true }));
  const worst = (figure: "stall" | "cpu" | "ticks", sign: number) =>
    outcomes.toSorted((a, b) => sign * (a[figure] - b[figure])).slice(0, WORST);
  const [longest, costliest, slowest] = [worst("stall", -1), worst("cpu", -1), worst("ticks", 1)];
  if (!quick && !pattern) {
    console.error(`  The worst of ${outcomes.length} cases:`);
    new Set([...longest, ...costliest, ...slowest]).forEach(print);
  }
  return {
    "member-stall": { ours: longest[0].stall },
    "member-cpu": { ours: costliest[0].cpu },
    "member-ticks": { ours: slowest[0].ticks },
  };
}
