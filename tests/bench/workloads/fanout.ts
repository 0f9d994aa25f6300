// Many clients on real sockets. Each server and each crowd is a process of its own.
import { compare, type Figures, interleave } from "../measure.ts";
import type * as Bare from "../processes/bare.ts";
import { remote } from "../remote.ts";

const SIDES = [["server", "crowd"], ["bare", "bare"], ["colyseus", "colyseus"]];
const TICK_BYTES = 1000;

export async function fanout(quick: boolean): Promise<Figures> {
  const clients = quick ? 20 : 1000;
  // A run lasts as long as the time between heartbeats, so that it pays for one.
  const ticks = quick ? 3 : 60;
  await using processes = new AsyncDisposableStack();
  const sides = [];
  for (const names of SIDES) {
    const [server, crowd] = names.map((name) =>
      processes.use(remote<typeof Bare>(`./processes/${name}.ts`))
    );
    await crowd.call("join", await server.call("open", TICK_BYTES), clients);
    sides.push(async () => {
      const time = await server.call("run", ticks);
      await crowd.call("settle", await server.call("state"));
      return time * 1000 / clients;
    });
  }
  const [ours, bare] = await interleave(quick ? 1 : 4, sides.slice(0, 2));
  const [colyseus] = await interleave(1, sides.slice(2));
  return {
    fanout: compare(ours, bare, (time) => time),
    "fanout-colyseus": compare(ours, colyseus, (time) => time),
  };
}
