import { assertLess } from "@std/assert";
import { cross } from "./crossed.ts";

Deno.test("steps, lag, queues, transfers, backups and recordings hold together", async () => {
  const unmet = new Set(["transfers", "matched", "pulled", "backups", "recordings"]);
  for (let seed = 1; unmet.size > 0; seed++) {
    assertLess(seed, 30, `no run had any ${[...unmet]}`);
    for (const [key, count] of Object.entries(await cross(seed))) if (count > 0) unmet.delete(key);
  }
});
