import { stepAlone, stepThroughFaults } from "./stepped.ts";

Deno.test("in a room that steps, faults repeat no action, and the mirrors converge", async () => {
  for (let seed = 1; seed <= 20; seed++) await stepThroughFaults(seed);
});

Deno.test("in a room that steps, a lone client on a steady link is never corrected", async () => {
  for (let seed = 1; seed <= 8; seed++) await stepAlone(seed);
});
