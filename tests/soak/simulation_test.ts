// The main suite has the first 80 seeds.
import { simulate } from "../simulation/moves.ts";

Deno.test("more cuts, silences, stalls and restarts lose, repeat and leak nothing", async () => {
  for (let seed = 81; seed <= 300; seed++) await simulate(seed);
});
