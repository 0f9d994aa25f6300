import * as fc from "npm:fast-check@5.0.1";
import { backUpMatches } from "./backup.ts";
import { movesFor, play, simulate } from "./moves.ts";

Deno.test("after any history, each mirror and listener holds just what its member may see", async () => {
  const choice = fc.noBias(fc.nat(1023));
  const setup = fc.record({
    seed: choice,
    typed: fc.boolean(),
    grid: fc.boolean(),
    judged: fc.boolean(),
    stored: fc.constant(false),
    ticking: fc.boolean(),
    kept: fc.boolean(),
    screened: fc.boolean(),
    partitioned: fc.boolean(),
    faults: fc.constant(false),
  });
  const move = fc.tuple(fc.noBias(fc.constantFrom(...movesFor(false))), choice, choice, choice);
  const moves = fc.array(move, { maxLength: 150, size: "max" });
  await fc.assert(fc.asyncProperty(setup, moves, play), { seed: 1, numRuns: 120 });
});

Deno.test("cuts, silences, stalls and restarts lose, repeat and leak nothing", async () => {
  for (let seed = 1; seed <= 80; seed++) await simulate(seed);
});

Deno.test("a backup made during matching has every seat that was taken, in whole rooms", async () => {
  for (let seed = 1; seed <= 15; seed++) await backUpMatches(seed);
});
