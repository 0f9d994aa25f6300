// Small rooms whose players all send input over WebSocket. Each server and each crowd is a process.
import { join } from "node:path";
import { ca, cert, key } from "../../support/certificates.ts";
import { compare, delay, type Figures, interleave } from "../measure.ts";
import type * as Match from "../processes/match.ts";
import { remote } from "../remote.ts";
import { DENO, DENO_WITHOUT_FFI, OtherRuntimes, type Runtime } from "../runtimes.ts";
import { INPUT_RATE, PLAYERS, type Setup, TICK_RATE } from "../sides/players.ts";

/** A run counts only if inputs and ticks are within this share of their rates. */
const TOLERANCE = 0.03;
const TRIES = 4;
/** The ms of play before a server's first run. Its compiler works for about ten seconds. */
const WARM_UP = 8000;
/** With more, one process cannot keep the rates of all the clients. */
const ROOMS = 6, ROOMS_WITH_TLS = 4;

interface Run {
  /** The server's CPU time for a player and second, in µs. */
  readonly cpu: number;
  /** The mean time from an input to a peer's mirror, in ms. */
  readonly delay: number;
}

type Side = readonly [module: "match" | "colyseus_match", runtime: Runtime, setup?: Setup];

/** Starts a server and its crowd. Returns a function that measures one run. */
export async function start(
  processes: AsyncDisposableStack,
  [module, runtime, setup = {}]: Side,
  crowdRuntime: Runtime,
  quick: boolean,
): Promise<() => Promise<Run>> {
  const path = `./processes/${module}.ts`,
    rooms = quick ? 1 : setup.tls ? ROOMS_WITH_TLS : ROOMS,
    players = rooms * PLAYERS;
  const folder = await Deno.makeTempDir(), authority = join(folder, "ca.pem");
  processes.defer(() => Deno.remove(folder, { recursive: true }));
  await Deno.writeTextFile(authority, ca);
  const server = processes.use(remote<typeof Match>(path, runtime));
  const crowd = processes.use(
    remote<typeof Match>(path, crowdRuntime, { NODE_EXTRA_CA_CERTS: authority }),
  );
  await crowd.call("join", await server.call("open", setup), rooms);

  const sample = () => Promise.all([server.call("ran"), crowd.call("ticked")]);
  let cold = true;
  return async () => {
    for (let tries = 1;; tries++) {
      await crowd.call("play");
      await delay(quick ? 0 : cold ? WARM_UP : 600);
      cold = false;
      await crowd.call("takeDelays");
      const before = await sample();
      // As long as the time between heartbeats, so that it pays for one.
      await delay(quick ? 300 : 2000);
      const after = await sample(), delays = await crowd.call("takeDelays");
      await crowd.call("settle", await server.call("state", await crowd.call("stop")));
      const [inputs, ticks, cpu] = ([[0, "count"], [1, "count"], [0, "cpu"]] as const).map((
        [i, what],
      ) => (after[i][what] - before[i][what]) * 1000 / (after[i].time - before[i].time) / players);
      const off = Math.max(Math.abs(inputs / INPUT_RATE - 1), Math.abs(ticks / TICK_RATE - 1));
      if (quick || off <= TOLERANCE) {
        const total = delays.reduce((sum, delay) => sum + delay, 0);
        return { cpu: cpu * 1000, delay: total / Math.max(1, delays.length) };
      }
      if (tries === TRIES) {
        const rates = `${inputs.toFixed(1)} inputs and ${ticks.toFixed(1)} ticks a second`;
        throw new Error(`${module} had ${rates} for each player: is the machine busy?`);
      }
    }
  };
}

export async function inputs(quick: boolean): Promise<Figures> {
  using others = new OtherRuntimes();
  const { node } = others, bun = await others.bun(), tls = { cert, key };
  const sides = {
    ffi: ["match", DENO],
    node: ["match", node],
    bun: ["match", bun],
    net: ["match", DENO_WITHOUT_FFI],
    tls: ["match", DENO, { tls }],
    off: ["match", DENO, { readAtTick: false }],
    peer: ["colyseus_match", node],
    peerBun: ["colyseus_match", bun],
    peerTls: ["colyseus_match", node, { tls }],
  } satisfies Record<string, Side>;
  await using processes = new AsyncDisposableStack();
  const measures = [];
  // Deno's own WebSocket leaves Nagle's algorithm on, which joins inputs as no browser does.
  for (const side of Object.values(sides)) measures.push(await start(processes, side, node, quick));
  const [ffi, onNode, onBun, net, secure, off, peer, peerBun, peerTls] = await interleave(
    quick ? 1 : 3,
    measures,
  );
  const cpu = (ours: Run[], peer: Run[]) => compare(ours, peer, ({ cpu }) => cpu);
  return {
    inputs: cpu(ffi, peer),
    "inputs-node": cpu(onNode, peer),
    "inputs-bun": cpu(onBun, peer),
    "inputs-net": cpu(net, peer),
    "inputs-tls": cpu(secure, peerTls),
    "inputs-bun-bun": cpu(onBun, peerBun),
    "inputs-off": cpu(off, peer),
    "inputs-delay": compare(ffi, peer, ({ delay }) => delay),
    "inputs-delay-off": compare(ffi, off, ({ delay }) => delay),
  };
}
