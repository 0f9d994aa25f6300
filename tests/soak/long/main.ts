// `deno task soak:long`: a server with SQLite and real sockets, through many short matches.
// It fails unless memory, descriptors and the store end where they were after the warm-up.
import { join } from "node:path";
import { isDeepStrictEqual, parseArgs } from "node:util";
import { delay } from "../../bench/measure.ts";
import { remote } from "../../bench/remote.ts";
import { until } from "../../support/wait.ts";
import { TIMEOUT } from "./game.ts";
import { holdings } from "./holdings.ts";
import { Players } from "./players.ts";
import type * as Server from "./server.ts";

/** The first is the warm-up, in which the engine compiles and bounded caches fill. */
const PARTS = 4;
/** The ms between the starts of two matches, and the most that are played at once. */
const PACE = 400, AT_ONCE = 12;
const KB = 1024;

const { values, positionals } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
  options: { snapshots: { type: "string" } },
});
const minutes = Number(positionals[0] ?? 20);
if (!(minutes > 0 && minutes < Infinity)) {
  console.error("Usage: deno task soak:long [MINUTES] [--snapshots FOLDER]");
  Deno.exit(2);
}

let failures = 0;

function fail(why: string): void {
  if (failures++ < 20) console.error(why);
}

async function play(players: Players, stroll: () => Promise<void>): Promise<void> {
  const end = performance.now() + minutes * 60_000 / PARTS, playing = new Set<Promise<unknown>>();
  const strolling = (async () => {
    while (performance.now() < end) await Promise.all([stroll(), delay(4 * PACE)]);
  })();
  for (; performance.now() < end; await delay(PACE)) {
    if (playing.size >= AT_ONCE) continue;
    const match = players.play().catch((error) => fail(`A match failed: ${error.stack}`))
      .finally(() => playing.delete(match));
    playing.add(match);
  }
  await Promise.all([strolling, ...playing]);
}

async function run(folder: string): Promise<void> {
  await using server = remote<typeof Server>("../soak/long/server.ts");
  const players = new Players(await server.call("start", folder));
  await using residents = await players.settle();
  const idle = await server.call("counts"), rows = [];
  for (let part = 1; part <= PARTS; part++) {
    await play(players, residents.stroll);
    await until(async () => isDeepStrictEqual(await server.call("counts"), idle)).catch(async () =>
      fail(
        `It went from ${Deno.inspect(idle)} to ${Deno.inspect(await server.call("counts"))}`,
      )
    );
    // A server remembers a transfer for a `timeout`.
    await delay(TIMEOUT + 4000);
    const file = (side: string) =>
      values.snapshots && join(values.snapshots, `${side}-${part}.heapsnapshot`);
    const { errors, ...held } = await server.call("measure", file("server"));
    const clients = await holdings(file("clients"));
    for (const error of errors) fail(`The server logged: ${error}`);
    const row = {
      "server heap": held.heap,
      "clients' heap": clients.heap,
      "server descriptors": held.descriptors,
      "clients' descriptors": clients.descriptors,
      "heldBytes": held.held,
      "stored state": held.state,
      "store's files": held.file,
    };
    rows.push(row);
    const cpu = Math.round((held.cpu + clients.cpu) / 1000);
    console.log(`Part ${part} of ${PARTS}:`, { ...players.done, ...row, rss: held.rss, cpu });
  }
  // Tapes, logs and hash tables are each at some point of their cycle. The engine's own tables and
  // the server's memory of its last thousand ended rooms take longer than the warm-up to fill.
  const slack = {
    "server heap": 768 * KB,
    "clients' heap": 512 * KB,
    "server descriptors": 0,
    "clients' descriptors": 0,
    "heldBytes": 64 * KB,
    "stored state": KB,
    "store's files": 1024 * KB,
  };
  for (const what of Object.keys(slack) as (keyof typeof slack)[]) {
    const [from, to] = [rows[0][what], rows[PARTS - 1][what]];
    if (to > from + slack[what]) fail(`Grown from ${from} to ${to}: ${what}`);
  }
  await server.call("stop");
}

const folder = await Deno.makeTempDir();
await run(folder).finally(() => Deno.remove(folder, { recursive: true }));
console.log(failures > 0 ? `FAILED in ${failures} ways` : "ok");
Deno.exit(failures > 0 ? 1 : 0);
