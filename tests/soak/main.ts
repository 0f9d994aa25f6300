// Runs the network simulation and the fuzzer over many seeds.
import { parseArgs } from "node:util";
import { fuzz } from "../fuzz/fuzz.ts";
import { backUpMatches } from "../simulation/backup.ts";
import { simulate } from "../simulation/moves.ts";
import { stepAlone, stepThroughFaults } from "../simulation/stepped.ts";

const { values } = parseArgs({
  args: Deno.args,
  options: { from: { type: "string", default: "1" }, seeds: { type: "string", default: "100000" } },
});
const [from, seeds] = [Number(values.from), Number(values.seeds)];
if (!Number.isSafeInteger(from) || !Number.isSafeInteger(seeds) || seeds < 1) {
  console.error("Usage: deno task soak [--from SEED] [--seeds COUNT]");
  Deno.exit(2);
}

let failures = 0;
for (let done = 1; done <= seeds; done++) {
  const seed = from + done - 1;
  for (
    const run of [
      simulate,
      fuzz,
      ...seed % 5 === 0 ? [stepThroughFaults, stepAlone] : [],
      ...seed % 50 === 0 ? [backUpMatches] : [],
    ]
  ) {
    await run(seed).catch((error) => {
      failures++;
      console.error(`${run.name} failed for the seed ${seed}:`, error);
    });
  }
  if (done % 1000 === 0 || done === seeds) {
    console.log(`${done} of ${seeds} seeds, ${failures} failed`);
  }
}
Deno.exit(failures > 0 ? 1 : 0);
