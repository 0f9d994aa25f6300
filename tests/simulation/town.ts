// Gold moves between rooms while their server crashes.
import { assertEquals } from "@std/assert";
import type { Client, Store } from "../../mod.ts";
import { assertConserved, audit, bank, VAULTS, wander } from "../server/remote/bank.ts";
import { mapStore } from "../server/remote/stores.ts";
import { World } from "../support/world.ts";
import { Disk } from "./disk.ts";

/** Servers on one disk, one after the other. */
export class Town {
  readonly world: World;
  readonly disk: Disk;
  readonly heroes: Client[] = [];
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
    for (const hero of this.heroes) {
      const path = this.world.path(hero);
      path.down = true;
      path.link.cut();
    }
  }

  /** What a server does once it has crashed is of no account. */
  async restart(crashed: boolean): Promise<void> {
    const { world } = this, { length } = world.errors;
    this.fuse = Infinity;
    await world.net.until(world.server!.close());
    if (crashed) world.errors.length = length;
    await this.serve();
    for (const hero of this.heroes) world.path(hero).down = false;
  }

  async addHeroes(count: number): Promise<void> {
    const { world, world: { net } } = this;
    while (count-- > 0) {
      const hero = await world.join({ room: "v1", latency: 5 });
      this.heroes.push(hero);
      wander(hero, () => new Promise((resolve) => net.platform.after(100, resolve)));
    }
  }

  /** Each hero is a member of one room, and its client shows that room. */
  async checkHeroes(message: string): Promise<number> {
    const { heroes, arrivals } = await this.world.net.until(audit(this.remote));
    assertEquals(heroes, this.heroes.length, message);
    for (const { status, model, id } of this.heroes) {
      assertEquals([status, model.get(`hero-${id}`)?.get("gold")], ["connected", 10], message);
    }
    return arrivals;
  }

  /** Lets all arrive, and checks that nothing is lost, doubled or left behind. */
  async settle(message: string, store = this.disk.store()): Promise<number> {
    const { world, world: { net } } = this;
    for (const vault of VAULTS) await net.until(this.remote.emit(vault, "halt"));
    await net.advance(8000);
    await net.until(() => world.server!.stats.waitingEvents === 0);
    const sum = await net.until(audit(this.remote));
    assertConserved(sum, message);
    await net.advance(12_000);
    const left = (await store.rooms()).filter(({ name }) => !VAULTS.includes(name));
    assertEquals(left, [], message);
    return sum.payments;
  }
}

/** Gold is conserved through crashes and restarts, and in backups. Returns how much went on. */
export async function trade(seed: number): Promise<{ payments: number; arrivals: number }> {
  const town = new Town(seed), backups: Store[] = [];
  await using world = town.world;
  const { net } = world;
  await town.serve();
  await town.addHeroes(4);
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
  const payments = await town.settle("at the end"), arrivals = await town.checkHeroes("at the end");
  await net.until(Promise.all(town.heroes.map((hero) => hero.close())));
  for (const [index, backup] of backups.entries()) {
    await net.until(world.server!.close());
    await town.serve(false, backup);
    await town.settle(`backup ${index}`, backup);
  }
  return { payments, arrivals };
}
