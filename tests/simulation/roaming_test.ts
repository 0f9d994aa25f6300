import { roam } from "./roaming.ts";

Deno.test("objects that cross borders as those begin or cease to lag end right in every mirror", async () => {
  for (let seed = 1; seed <= 15; seed++) await roam(seed);
});
