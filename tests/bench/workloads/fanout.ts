// Many clients on real sockets. Each server and each crowd is a process of its own.
import { compare, type Figures, interleave } from "../measure.ts";
import type * as Crowd from "../processes/crowd.ts";
import type * as Server from "../processes/server.ts";
import { remote } from "../remote.ts";
import { OtherRuntimes, type Runtime } from "../runtimes.ts";

const TICK_BYTES = 1000;

/** For each pair of modules, samples of its server's CPU time for one client and tick, in µs. */
async function measure(
  quick: boolean,
  rounds: number,
  scheme: "tcp" | "ws",
  ...pairs: [server: string, crowd: string, runtime?: Runtime][]
): Promise<number[][]> {
  const clients = quick ? 20 : 1000;
  // A run lasts as long as the time between heartbeats, so that it pays for one.
  const ticks = quick ? 3 : 60;
  await using processes = new AsyncDisposableStack();
  const sides = [];
  for (const pair of pairs) {
    const server = processes.use(remote<typeof Server>(`./processes/${pair[0]}.ts`, pair[2]));
    const crowd = processes.use(remote<typeof Crowd>(`./processes/${pair[1]}.ts`));
    const url = await server.call("open", TICK_BYTES, scheme);
    // On a busy machine a cold crowd can miss its heartbeats. The server then pays for their return.
    await crowd.call("join", url, clients, 250, { reconnect: true });
    sides.push(async () => {
      const time = await server.call("run", ticks);
      await crowd.call("settle", await server.call("state"));
      return time * 1000 / clients;
    });
  }
  return await interleave(quick ? 1 : rounds, sides);
}

export async function fanout(quick: boolean): Promise<Figures> {
  const [ours, bare] = await measure(quick, 5, "tcp", ["server", "crowd"], ["bare", "crowd"]);
  return { fanout: compare(ours, bare, (time) => time) };
}

export async function websocket(quick: boolean): Promise<Figures> {
  using others = new OtherRuntimes();
  const [ours, peer] = await measure(quick, 3, "ws", ["server", "crowd"], [
    "colyseus",
    "colyseus",
    others.node,
  ]);
  return { websocket: compare(ours, peer, (time) => time) };
}
