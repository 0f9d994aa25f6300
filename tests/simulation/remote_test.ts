import { assertGreater } from "@std/assert";
import { Town, trade } from "./town.ts";

Deno.test("gold is conserved through a crash before or after any one write", async () => {
  for (let step = 1; step <= 70; step++) {
    const town = new Town(3);
    await using world = town.world;
    await town.serve();
    await town.addHeroes(1);
    town.fuse = step;
    await world.net.until(() => town.fuse <= 0);
    await town.restart(true);
    await town.settle(`step ${step}`);
    await town.checkHeroes(`step ${step}`);
  }
});

for (const seed of [1, 2, 3]) {
  Deno.test(`gold is conserved through crashes, restarts and in backups, seed ${seed}`, async () => {
    const { payments, arrivals } = await trade(seed);
    assertGreater(payments, 300);
    assertGreater(arrivals, 40);
  });
}
