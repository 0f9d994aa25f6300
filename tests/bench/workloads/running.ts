// Rooms that tick by their own clock, 30 times a second.
import { join } from "node:path";
import { connect, type RoomOptions, type ServeOptions } from "../../../mod.ts";
import { sqliteStore } from "../../../src/store/mod.ts";
import { cpuTime, delay, type Figures, memoryInUse, percentile, until } from "../measure.ts";
import type * as Sleeper from "../processes/sleeper.ts";
import { remote } from "../remote.ts";
import { type Stage, stage } from "../sides/propwire.ts";
import { checkMirror, seeded, World } from "../world.ts";

/** A room in which every object moves in each tick, and the `hp` of the first counts the ticks. */
async function moving(world: World, serving: ServeOptions): Promise<Stage & { stop(): void }> {
  const staged = await stage(world, { tickRate: 30 }, serving);
  let ticks = 0;
  const stop = staged.room.on("tick", () => {
    world.advance();
    staged.move();
    staged.objects[0].set("hp", ++ticks % 256);
  });
  return { ...staged, stop };
}

export async function stall(quick: boolean): Promise<Figures> {
  const world = new World(quick ? 2000 : 10_000);
  const duration = quick ? 900 : 30_000;
  // With the usual heartbeat, the silent link would be dropped and resumed, not left to back up.
  const { room, server, stop } = await moving(world, { heartbeat: 20_000 });
  await using clients = remote<typeof Sleeper>("./processes/sleeper.ts");
  await clients.call("join", server.url);
  await clients.call("sleep");
  await delay(duration / 10);
  const early = await memoryInUse();
  await delay(duration * 9 / 10);
  const late = await memoryInUse();
  const { gaps, recovery } = await clients.call("wake", world.id(0));
  stop();
  await clients.call("check", room.model.toJSON());
  return {
    "stall-memory": { ours: late / 1e6, peer: early / 1e6 },
    "stall-ticks": { ours: percentile(gaps, 0.99) },
    "stall-recovery": { ours: recovery },
  };
}

export async function store(quick: boolean): Promise<Figures> {
  const world = new World(quick ? 500 : 10_000);
  const folder = await Deno.makeTempDir();
  const path = join(folder, "world.db");
  const run = async (serving: ServeOptions) => {
    const { room, server, stop } = await moving(world, serving);
    const client = await server.connect();
    await delay(quick ? 50 : 1000);
    const [start, cpu, before] = [performance.now(), cpuTime(), room.stats.ticks];
    await delay(quick ? 300 : 4000);
    const ticks = room.stats.ticks - before;
    const rate = ticks * 1000 / (performance.now() - start);
    const time = (cpuTime() - cpu) / ticks;
    stop();
    await client.sync();
    const state = room.model.toJSON();
    checkMirror("propwire", client.model.toJSON(), state);
    await client.close();
    await server.close();
    return { rate, time, state };
  };
  try {
    const stored = await run({ store: sqliteStore(path) });
    const plain = await run({});
    const restored = await stage(new World(0), {}, { store: sqliteStore(path) });
    checkMirror("the store", restored.room.model.toJSON(), stored.state);
    await restored.server.close();
    return {
      store: { ours: stored.rate, peer: plain.rate },
      "store-time": { ours: stored.time, peer: plain.time },
    };
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

/** The times from one client's `set` to another's listener, over TCP. */
async function lags(count: number, options: RoomOptions): Promise<number[]> {
  const world = new World(count);
  const { room, server } = await stage(world, { writes: "anyone", ...options });
  const [writer, reader] = [await connect(server.url), await connect(server.url)];
  if (options.tickRate === 0) room.model.addListener({ propertyChanged: () => room.flush() });
  const sentAt = new Map<string, number>();
  const times: number[] = [];
  reader.model.addListener({
    propertyChanged({ id }) {
      if (sentAt.has(id)) times.push(performance.now() - sentAt.get(id)!);
    },
  });
  const random = seeded(3);
  world.advance();
  for (let i = 0; i < count; i++) {
    await delay(random() * 3);
    sentAt.set(world.id(i), performance.now());
    writer.model.set(world.id(i), "pos", world.pos(i));
  }
  await until("every write to arrive", () => times.length === count);
  checkMirror("propwire", reader.model.toJSON(), room.model.toJSON());
  await server.close();
  return times.slice(count / 5);
}

export async function latency(quick: boolean): Promise<Figures> {
  const count = quick ? 50 : 1000;
  const ticked = await lags(count, { tickRate: 30 });
  const flushed = await lags(count, { tickRate: 0 });
  return {
    latency: { ours: percentile(ticked, 0.5) },
    "latency-p99": { ours: percentile(ticked, 0.99) },
    "flush-latency": { ours: percentile(flushed, 0.5) },
    "flush-latency-p99": { ours: percentile(flushed, 0.99) },
  };
}
