// Gold moves between rooms while their server crashes at each of its writes in turn, and at random.
import { assert, assertEquals } from "@std/assert";
import type { Store } from "../../mod.ts";
import { assertConserved, audit, bank, VAULTS } from "../server/remote/bank.ts";
import { mapStore } from "../server/remote/stores.ts";
import { World } from "../support/world.ts";
import { Disk } from "./disk.ts";

/** Servers on one disk, one after the other. */
class Town {
  readonly world: World;
  readonly disk: Disk;
  /** The disk dies when this many more writes have begun or ended. */
  fuse = Infinity;

  constructor(seed: number) {
    this.world = new World(seed);
    this.disk = new Disk(this.world.net);
  }

  get remote() {
    return this.world.server!.post.face();
  }

  async serve(running = true, store = this.#fused(this.disk.store())): Promise<void> {
    const { world, world: { net } } = this;
    await net.until(world.serve(bank(() => net.random(), running), { store, keep: ["v0"] }));
  }

  #fused(store: Store): Store {
    const burn = () => --this.fuse === 0 && this.crash();
    const counted = <Given>(write: (given: Given) => Promise<void>) => async (given: Given) => {
      burn();
      await write(given);
      burn();
    };
    return {
      ...store,
      deleteRoom: counted(store.deleteRoom!),
      async open(name, lost) {
        const log = await store.open(name, lost);
        return { ...log, append: counted(log.append), replace: counted(log.replace) };
      },
    };
  }

  /** From now on the server stores nothing, and nobody hears it. */
  crash(): void {
    this.disk.crash();
    // LINKS
  }

  /** What a server does once it has crashed is of no account. */
  async restart(crashed: boolean): Promise<void> {
    const { world } = this, { length } = world.errors;
    this.fuse = Infinity;
    await world.net.until(world.server!.close());
    if (crashed) world.errors.length = length;
    await this.serve();
  }

  /** Lets all arrive, and checks that nothing is lost, doubled or left behind. */
  async settle(message: string, store = this.disk.store()): Promise<number> {
    const { world, world: { net } } = this;
    await net.until(this.remote.emit("v0", "halt"));
    await net.advance(8000);
    await net.until(() => world.server!.stats.waitingEvents === 0);
    const sum = await net.until(audit(this.remote));
    assertConserved(sum, message);
    await net.advance(30_000);
    const left = (await store.rooms()).filter(({ name }) => !VAULTS.includes(name));
    assertEquals(left, [], message);
    return sum.payments;
  }
}

Deno.test("gold is conserved through a crash before or after any one write", async () => {
  for (let step = 1; step <= 70; step++) {
    const town = new Town(3);
    await using world = town.world;
    await town.serve();
    town.fuse = step;
    await world.net.until(() => town.fuse <= 0);
    await town.restart(true);
    await town.settle(`step ${step}`);
  }
});

for (const seed of [1, 2, 3]) {
  Deno.test(`gold is conserved through crashes, restarts and in backups, seed ${seed}`, async () => {
    const town = new Town(seed), backups: Store[] = [];
    await using world = town.world;
    const { net } = world;
    await town.serve();
    for (let round = 0; round < 12; round++) {
      await net.advance(net.random() * 1500);
      if (round % 4 === 3) {
        backups.push(mapStore(new Map()));
        await net.until(world.server!.upkeep.backup(backups.at(-1)!));
      }
      const crashes = net.random() < 0.7;
      if (crashes) town.crash();
      await town.restart(crashes);
    }
    assert(await town.settle("at the end") > 300);
    for (const [index, backup] of backups.entries()) {
      await net.until(world.server!.close());
      await town.serve(false, backup);
      await town.settle(`backup ${index}`, backup);
    }
  });
}
