// Reads seeds, one a line, and answers each with the names of the runs that failed for it.
import { stdin } from "node:process";
import { createInterface } from "node:readline";
import { fuzz } from "../fuzz/fuzz.ts";
import { backUpMatches } from "../simulation/backup.ts";
import { cross } from "../simulation/crossed.ts";
import { simulate } from "../simulation/moves.ts";
import { roam } from "../simulation/roaming.ts";
import { stepAlone, stepThroughFaults } from "../simulation/stepped.ts";
import { trade } from "../simulation/town.ts";

/** Each run is played for the seeds that its number divides. */
const RUNS: [run: (seed: number) => Promise<unknown>, every: number][] = [
  [simulate, 1],
  [fuzz, 1],
  [stepThroughFaults, 5],
  [stepAlone, 5],
  [roam, 10],
  [cross, 25],
  [backUpMatches, 50],
  [trade, 500],
];

/** An error with all that lies behind it. The console leaves out the parts of a `SuppressedError`. */
function explain(error: unknown): string {
  if (error instanceof SuppressedError) {
    return `${explain(error.suppressed)}\nAnd then, in cleaning up: ${explain(error.error)}`;
  }
  if (!(error instanceof Error)) return Deno.inspect(error);
  const causes = error instanceof AggregateError ? error.errors : error.cause ? [error.cause] : [];
  return [error.stack, ...causes.map(explain)].join("\nCaused by: ");
}

const [only] = Deno.args;
if (only && !RUNS.some(([{ name }]) => name === only)) {
  console.error(`--only takes one of ${RUNS.map(([{ name }]) => name).join(", ")}, not ${only}`);
  Deno.exit(2);
}

console.log("ready");
for await (const line of createInterface({ input: stdin })) {
  const seed = Number(line), failed: string[] = [];
  for (const [run, every] of RUNS) {
    if (only ? run.name !== only : seed % every > 0) continue;
    await run(seed).catch((error) => {
      failed.push(run.name);
      console.error(`${run.name} failed for the seed ${seed}: ${explain(error)}`);
    });
  }
  console.log(JSON.stringify(failed));
}
