import { assertGreater } from "@std/assert";
import { cross, type Tally } from "./crossed.ts";

Deno.test("steps, lag, queues, transfers, backups and recordings hold together", async () => {
  const tallies: Tally[] = [];
  for (let seed = 1; seed <= 3; seed++) tallies.push(await cross(seed));
  for (const key of Object.keys(tallies[0]) as (keyof Tally)[]) {
    assertGreater(Math.max(...tallies.map((tally) => tally[key])), 0, `no run had any: ${key}`);
  }
});
