// Events and transfers between two rooms: on SQLite, and on two nodes with a real nats-server.
import { join } from "node:path";
import { connect, Room, serve, type Server, type Store } from "../../../mod.ts";
import { natsStore } from "../../../src/cluster/mod.ts";
import { sqliteStore } from "../../../src/store/mod.ts";
import { Child } from "../../cluster/child.ts";
import { getAvailablePort } from "../../support/std_net.ts";
import { type Figures, median, type Skipped } from "../measure.ts";

/** Rooms "a" and "b", each kept by the server of its place in `stores`, or both by the only one. */
async function measure(
  kind: string,
  stores: ((port: number) => Store)[],
  quick: boolean,
): Promise<Figures> {
  const rooms = new Map<string, Room>(), servers: Server[] = [];
  let heard = 0;
  const make = (name: string) => {
    const room = new Room(), purse = room.model.create("purse", { gold: 0 });
    room.remote.on("pay", ({ number }: { number: number }) => {
      if (number !== heard++) throw new Error("propwire: an event came out of order");
      purse.set("gold", heard);
    });
    room.remote.on("mark", () => room.stored().then(() => marked()));
    room.requests.handle("go", (to, member) => member.transfer(`${to}`, () => ({ gold: 10 })));
    rooms.set(name, room);
    return room;
  };
  let marked: () => void;
  /** The ms from the first of `count` events until the receiver has stored the last. */
  const burst = async (count: number): Promise<number> => {
    const start = performance.now(), { remote } = rooms.get("a")!;
    heard = 0;
    for (let number = 0; number < count; number++) remote.emit("b", "pay", { number, gold: 5 });
    remote.emit("b", "mark");
    await new Promise<void>((resolve) => marked = resolve);
    if (heard !== count) throw new Error(`propwire: ${heard} of ${count} events arrived`);
    return performance.now() - start;
  };
  const medianOf = async (runs: number, run: () => Promise<number>): Promise<number> => {
    const times = [];
    for (let left = quick ? 2 : runs + 1; left > 0; left--) times.push(await run());
    return median(times.slice(1));
  };
  try {
    for (const [index, storeFor] of stores.entries()) {
      const port = getAvailablePort(), keep = stores.length === 1 ? ["a", "b"] : ["ab"[index]];
      servers.push(await serve(make, { port, keep, store: storeFor(port) }));
    }
    const few = quick ? 100 : 5000, many = 10 * few;
    const alone = await medianOf(50, () => burst(1));
    const short = await medianOf(7, () => burst(few)), long = await medianOf(3, () => burst(many));
    await using client = await connect(`${servers[0].url}/a`);
    const transfer = await medianOf(50, async () => {
      const start = performance.now(), to = client.room === "a" ? "b" : "a";
      let stop!: () => void;
      const arrived = new Promise((resolve) => stop = client.on("transfer", resolve));
      await Promise.all([client.requests.call("go", to), arrived]).finally(stop);
      if (client.room !== to) throw new Error("propwire: a client is in the wrong room");
      return performance.now() - start;
    });
    return {
      [`remote-${kind}-rate`]: { ours: few / short * 1000 },
      [`remote-${kind}-one`]: { ours: alone },
      [`remote-${kind}-growth`]: { ours: long / many * 1000, peer: short / few * 1000 },
      [`remote-${kind}-transfer`]: { ours: transfer },
    };
  } finally {
    for (const server of servers) await server.close();
  }
}

export async function remoteSqlite(quick: boolean): Promise<Figures> {
  const folder = await Deno.makeTempDir();
  try {
    return await measure("sqlite", [() => sqliteStore(join(folder, "rooms.db"))], quick);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

export async function remoteNats(quick: boolean): Promise<Figures | Skipped> {
  const folder = await Deno.makeTempDir(), port = getAvailablePort();
  const servers = `nats://127.0.0.1:${port}`;
  try {
    await using nats = new Child("nats-server", [
      "-js",
      "-sd",
      folder,
      "-a",
      "127.0.0.1",
      "-p",
      `${port}`,
    ]);
    await nats.printed("Server is ready");
    const node = (port: number) => natsStore({ servers, advertise: `tcp://127.0.0.1:${port}` });
    return await measure("nats", [node, node], quick);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return "nats-server is not on the PATH";
    throw error;
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
