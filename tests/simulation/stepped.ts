// A seeded history of a room that steps, with stalls, cuts, hidden tabs and restarts.
import { assert, assertEquals } from "@std/assert";
import { type Client, defineActions, defineSchema, Room, t } from "../../mod.ts";
import { World } from "../support/world.ts";
import { Disk } from "./disk.ts";
import { Shadow } from "./player.ts";

const schema = defineSchema({
  properties: {
    x: t.float64({ step: 0.01 }),
    stick: t.float64(),
    frozen: t.bool(),
    sparks: t.int(),
    life: t.int(),
    // `Shadow` knows that the order of keys is part of this value.
    bag: t.map(t.int()),
    presses: t.int(),
    note: t.int({ writable: true }),
  },
  events: { steer: t.float64(), press: t.int() },
});

/** Carts push a ball round a track. A press kicks it, or has the next step strike a spark. */
function actionsFor(rate: number, pressed: (from: number, n: number) => void) {
  return defineActions(schema, {
    steer: { rate: 30, run: (stick, { model, from }) => model.set(`cart-${from}`, "stick", stick) },
    press: {
      run(n, { model, from, phase }) {
        if (phase === "server") pressed(from, n);
        const cart = model.get(`cart-${from}`), ball = model.get("ball");
        cart.set("presses", cart.get("presses") + 1);
        if (n % 3 === 0) ball.force("x", n % 20);
        if (n % 3 === 1) ball.set("life", 1);
        return n % 11 > 0;
      },
    },
  }, {
    step: {
      rate,
      run({ model, seconds, number }) {
        const ball = model.get("ball");
        for (const spark of [...model.query({ has: ["life"] })]) {
          if (spark === ball) continue;
          if (spark.get("life") === 0) model.destroy(spark.id);
          else spark.set("life", spark.get("life") - 1);
        }
        if (ball.get("frozen")) return;
        const carts = [...model.query({ has: ["stick"] })].sort((a, b) => a.owner - b.owner);
        for (const cart of carts) {
          const x = (cart.get("x") + cart.get("stick") * 30 * seconds + 20) % 20;
          cart.set("x", x);
          if (Math.abs(x - ball.get("x")) > 1) continue;
          ball.set("x", (x + 1.5) % 20);
          ball.setItem("bag", cart.id, (ball.getItem("bag", cart.id) ?? 0) + 1);
        }
        if (ball.get("life") === undefined && number % 17 > 0) return;
        ball.delete("life");
        ball.set("sparks", ball.get("sparks") + 1);
        const id = `spark-${ball.get("sparks") % 4}`;
        model.destroy(id);
        model.create(id, { life: ball.get("sparks") % 9 });
      },
    },
  });
}

interface Player {
  readonly client: Client;
  readonly shadow: Shadow;
  readonly sent: number[];
  /** Set for a client that polls: until when it does not, as in a hidden tab. */
  hiddenUntil: number | undefined;
}

class SteppedRun {
  readonly world: World;
  readonly players: Player[] = [];
  /** By member, the presses that the server has run. */
  readonly ran = new Map<number, number[]>();
  room!: Room;
  crashed = false;
  readonly #disk: Disk;
  readonly #actions;
  readonly #tickRate: number;
  #presses = 0;

  constructor(seed: number) {
    this.world = new World(seed);
    this.#disk = new Disk(this.world.net);
    this.#tickRate = this.pick([10, 30, 60]);
    this.#actions = actionsFor(
      this.pick([20, 30, 50, 60]),
      (from, n) => this.ran.set(from, [...this.ran.get(from) ?? [], n]),
    );
  }

  below(count: number): number {
    return Math.floor(this.world.net.random() * count);
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  async serve(): Promise<void> {
    const room = this.room = new Room({ schema, actions: this.#actions, tickRate: this.#tickRate });
    room.model.create("ball", { x: 5, sparks: 0, bag: {} });
    room.on("join", ({ id }) => {
      room.model.create(`cart-${id}`, { x: 0, stick: 0, presses: 0 }, { owner: id });
    });
    await this.world.net.until(
      this.world.serve(room, { store: this.#disk.store(), heartbeat: 500 }),
    );
  }

  async join(predicts: boolean, options: { poll: boolean; jitter: number }): Promise<Player> {
    const client = await this.world.join({
      schema,
      actions: predicts ? this.#actions : undefined,
      latency: this.below(120),
      split: this.below(4) === 0,
      socket: this.below(2) === 0,
      logger: {
        ...this.world.logger,
        warn: (line) => / threw/.test(line) && this.world.errors.push(line),
      },
      ...options,
    });
    const shadow = new Shadow(), hiddenUntil = options.poll ? 0 : undefined;
    client.model.addListener(shadow);
    if (predicts) client.events.repeat("steer", () => this.pick([-1, 1, 1, 0.3, undefined]));
    this.players.push({ client, shadow, sent: [], hiddenUntil });
    return this.players.at(-1);
  }

  press({ client, sent }: Player): void {
    sent.push(++this.#presses);
    client.events.emit("press", this.#presses);
  }

  async pass(ms: number): Promise<void> {
    const { net } = this.world;
    for (; ms > 0; ms -= 20) {
      await net.advance(Math.min(ms, 20));
      for (const { client, hiddenUntil } of this.players) {
        if (hiddenUntil <= net.platform.now()) client.poll();
      }
    }
  }

  async restart(crash: boolean): Promise<void> {
    const { world } = this;
    if (crash) {
      this.crashed = true;
      this.#disk.crash();
      for (const { client } of this.players) world.path(client).link.cut();
    }
    await world.net.until(world.server!.close());
    await this.pass(this.below(400));
    await this.serve();
  }

  async move(): Promise<void> {
    const player = this.pick(this.players), { client } = player, { link } = this.world.path(client);
    const direction = this.pick(["up", "down"] as const), { platform } = this.world.net;
    const rarely = [
      () => link.cut(),
      () => link.cutAfter(direction, this.below(200)),
      () => {
        link.stall(direction);
        platform.after(this.below(1300), () => link.release(direction));
      },
      () =>
        player.hiddenUntil !== undefined &&
        (player.hiddenUntil = platform.now() + this.below(1500)),
      () => this.restart(this.below(3) === 0),
    ];
    await this.pick([
      () => this.press(player),
      () => this.press(player),
      () => client.model.set(`cart-${client.id}`, "note", this.below(100)),
      () => this.room.model.set("ball", "x", this.below(20)),
      () => this.room.flush(),
      () => this.pick(rarely)(),
    ])();
    await this.pass(this.below(120));
    player.shadow.assertMatches(client.model);
  }

  /** Lets the world come to rest, and checks that all agree. */
  async finish(): Promise<void> {
    const { world, players } = this;
    await this.pass(1500);
    for (const { client } of players) {
      for (const direction of ["up", "down"] as const) {
        world.path(client).link.cutAfter(direction, Infinity);
      }
    }
    this.room.model.set("ball", "frozen", true);
    let synced = 0;
    for (const { client } of players) client.sync().then(() => synced++);
    for (let waited = 0; synced < players.length; waited += 100) {
      assert(waited < 20_000, "a client did not get through");
      await this.pass(100);
    }
    await this.pass(1500);
    // Steering goes on, and is ahead on the client.
    const still = ({ model }) =>
      Object.fromEntries([...model].map((object) => [object.id, { ...object.toJSON(), stick: 0 }]));
    for (const { client, shadow, sent } of players) {
      assertEquals(client.status, "connected");
      assertEquals(still(client), still(this.room));
      shadow.assertMatches(client.model);
      const ran = this.ran.get(client.id) ?? [];
      // A crash may lose an action, but never repeats one.
      assertEquals(ran, this.crashed ? sent.filter((n) => ran.includes(n)) : sent);
    }
  }
}

/** Every action runs once, and the mirrors converge. */
export async function stepThroughFaults(seed: number): Promise<void> {
  const run = new SteppedRun(seed);
  await using _ = run.world;
  await run.serve();
  for (let left = 1 + run.below(3); left > 0; left--) {
    await run.join(run.below(5) > 0, { poll: run.below(3) === 0, jitter: run.pick([0, 0, 40]) });
  }
  for (let left = 30; left > 0; left--) await run.move();
  await run.finish();
}

/** A lone client on a steady link is never corrected, and replays nothing. */
export async function stepAlone(seed: number): Promise<void> {
  const run = new SteppedRun(seed);
  await using _ = run.world;
  await run.serve();
  const player = await run.join(true, { poll: false, jitter: 0 }), { client } = player;
  const corrected = [];
  client.on("corrected", ({ id }, ...values) => corrected.push([id, ...values]));
  for (let left = 30; left > 0; left--) {
    if (run.below(2) === 0) run.press(player);
    await run.pass(run.below(200));
  }
  assertEquals([corrected, client.stats.replays], [[], 0]);
  await run.finish();
}
