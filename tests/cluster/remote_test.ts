// Gold moves between rooms on real servers, which are killed, frozen, restarted and backed up.
import { assert, assertEquals } from "@std/assert";
import { fileURLToPath } from "node:url";
import { type Client, connect, Room, serve } from "../../mod.ts";
import { natsStore } from "../../src/cluster/mod.ts";
import { scratch } from "../compat/scratch.ts";
import { assertConserved, type Audit, GOLD, wander } from "../server/remote/bank.ts";
import { PATIENT, until } from "../support/wait.ts";
import type { BankConfig } from "./bank_main.ts";
import { Child } from "./child.ts";
import { freshPort, NatsServer } from "./nats.ts";

const PROGRAM = fileURLToPath(new URL("./bank_main.ts", import.meta.url));

/** Servers on one store, each on a port that its successors keep. */
class Branches {
  readonly ports: number[];
  readonly children: Child[] = [];
  readonly #heroes: Client[] = [];
  readonly #walks: Promise<void>[] = [];
  #seed = 0;

  constructor(readonly config: Pick<BankConfig, "store" | "still">, count: number) {
    this.ports = Array.from({ length: count }, freshPort);
  }

  async start(index: number): Promise<void> {
    const config = JSON.stringify({ ...this.config, port: this.ports[index], seed: ++this.#seed });
    const map = fileURLToPath(new URL("../support/import_map.json", import.meta.url));
    const args = ["run", "--allow-all", "--import-map", map, PROGRAM, config];
    await (this.children[index] = new Child(Deno.execPath(), args)).printed("listening");
  }

  async restart(index: number, signal: Deno.Signal): Promise<void> {
    this.children[index].signal(signal);
    await this.children[index].status;
    await this.start(index);
  }

  /** Repeats an order until a server has carried it out. */
  order<Result>(name: string, input?: unknown, index = 0): Promise<Result> {
    const port = this.ports[index];
    return until(async () => {
      try {
        await using desk = await connect(`tcp://127.0.0.1:${port}/desk-${port}`);
        return await desk.requests.call(name, input, PATIENT) ?? true;
      } catch {
        return undefined;
      }
    }, `the order ${name}`) as Promise<Result>;
  }

  async addHeroes(): Promise<void> {
    const urls = this.ports.map((port) => `tcp://127.0.0.1:${port}/v1`);
    for (let left = 3; left > 0; left--) {
      const hero = await connect(urls, PATIENT);
      this.#heroes.push(hero);
      this.#walks.push(wander(hero, () => new Promise((resolve) => setTimeout(resolve, 100))));
    }
  }

  /** Each hero is a member of one room, and its client shows that room. */
  async checkHeroes(): Promise<void> {
    const { heroes, arrivals } = await this.order<Audit>("audit");
    assertEquals([heroes, arrivals > 3], [this.#heroes.length, true]);
    for (const hero of this.#heroes) {
      await until(() => hero.sync().then(() => true, () => hero.status === "closed"));
      assertEquals([hero.status, hero.model.get(`hero-${hero.id}`)?.get("gold")], [
        "connected",
        10,
      ]);
    }
  }

  /** Waits until gold has moved since now. */
  async progress(index = 0): Promise<void> {
    const payments = async () => (await this.order<Audit>("audit", null, index)).payments;
    const before = await payments();
    await until(async () => await payments() > before + 5, "more payments");
  }

  /** Stops new payments, and checks the sum once it has stopped changing. */
  async settle(): Promise<Audit> {
    await this.order("halt");
    let last: Audit | undefined, same = 0;
    await until(async () => {
      const sum = await this.order<Audit>("audit");
      same = sum.payments === last?.payments ? same + 1 : 0;
      last = sum;
      return same > 4 && sum.gold >= GOLD;
    }, "all gold to arrive").catch(() => {});
    assertConserved(last!);
    return last!;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.children.map((child) => child.kill()));
    await Promise.all([...this.#heroes.map((hero) => hero.close()), ...this.#walks]);
  }
}

async function checkBackup(store: string): Promise<void> {
  await using restored = new Branches({ store, still: true }, 1);
  await restored.start(0);
  assert((await restored.settle()).payments > 0);
}

Deno.test("on SQLite, gold is conserved through kills, restarts and a live backup", async () => {
  using folder = scratch();
  await using it = new Branches({ store: `${folder.path}/bank.db` }, 1);
  await it.start(0);
  await it.addHeroes();
  for (const signal of ["SIGKILL", "SIGKILL", "SIGTERM", "SIGKILL", "SIGKILL"] as const) {
    await it.progress();
    await it.restart(0, signal);
  }
  await it.order("backup", `${folder.path}/backup.db`);
  await it.progress();
  await it.settle();
  await it.checkHeroes();
  await checkBackup(`${folder.path}/backup.db`);
});

Deno.test("on three nodes, gold is conserved through every upset and a live backup", async () => {
  using folder = scratch();
  await using nats = await new NatsServer().start();
  await using it = new Branches({ store: nats.url }, 3);
  await Promise.all([0, 1, 2].map((index) => it.start(index)));
  await it.addHeroes();
  for (const [index, signal] of [[0, "SIGKILL"], [1, "SIGTERM"], [2, "SIGKILL"]] as const) {
    await it.progress();
    await it.restart(index, signal);
  }
  for (const index of [0, 1]) {
    it.children[index].signal("SIGSTOP");
    await it.progress(2);
    it.children[index].signal("SIGCONT");
  }
  await it.progress(2);
  await nats.kill();
  await nats.start();
  await it.progress();
  await it.order("backup", `${folder.path}/backup.db`, 1);
  await it.progress();
  // Nobody takes its place, so the others have to find what it left.
  await it.children[2].kill();
  await it.settle();
  await it.checkHeroes();
  await checkBackup(`${folder.path}/backup.db`);
});

Deno.test("a value larger than a NATS message goes to a room on another node", async () => {
  await using nats = await new NatsServer().start("max_payload: 65536");
  const heard: unknown[] = [], large = new Uint8Array(300_000).map((_, at) => at);
  const node = (keep: string[], port = freshPort()) =>
    serve(() => {
      const room = new Room();
      room.remote.on("large", (value) => heard.push([port, value]));
      room.remote.handle("echo", (value) => value);
      return room;
    }, {
      port,
      keep,
      store: natsStore({ servers: nats.url, advertise: `tcp://127.0.0.1:${port}` }),
    });
  await using first = await node(["hub"]);
  await using second = await node(["hub"]);
  await second.remote.emit("hub", "large", large);
  assertEquals(heard, [[first.port, large]]);
  assertEquals(await second.remote.call("hub", "echo", large), large);
  await first.close();
  await until(() => second.stats.rooms === 1, "the kept room to move");
});
