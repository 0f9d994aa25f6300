// Small rooms whose players all send input over WebSocket. Each server and each crowd is a process.
import { join } from "node:path";
import { ca, cert, key } from "../../support/certificates.ts";
import { compare, delay, type Figures } from "../measure.ts";
import type * as Match from "../processes/match.ts";
import { remote } from "../remote.ts";
import { DENO, DENO_WITHOUT_FFI, OtherRuntimes, type Runtime } from "../runtimes.ts";
import { INPUT_RATE, PLAYERS, type Setup, TICK_RATE } from "../sides/players.ts";

/** A run counts only if inputs and ticks are within this share of their rates. */
const TOLERANCE = 0.03;
/** A turn has this many runs that count, and fails after this many that do not. */
const RUNS = 3, MOST_DISCARDED = 6;
/** The ms of play before a server's first run. Its compiler works for about that long. */
const WARM_UP = 10_000;
/** With more, one process cannot keep the rates of all the clients. */
const ROOMS = 10, ROOMS_WITH_TLS = 6;

interface Run {
  /** The server's CPU time for a player and second, in µs. */
  readonly cpu: number;
  /** The mean time from an input to a peer's mirror, in ms. */
  readonly delay: number;
}

type Side = readonly [module: "match" | "colyseus_match", runtime: Runtime, setup?: Setup];

/**
 * One side's turn. It has the machine to itself, since other sides' rooms would tick on beside it. Its
 * players never pause: V8 shrinks an idle heap, and spends the next seconds on growing it again.
 */
async function play(
  [module, runtime, setup = {}]: Side,
  crowdRuntime: Runtime,
  quick: boolean,
): Promise<Run[]> {
  await using processes = new AsyncDisposableStack();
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
  await crowd.call("play");
  await delay(quick ? 0 : WARM_UP);
  const runs: Run[] = [];
  for (let discarded = 0; runs.length < (quick ? 1 : RUNS);) {
    await crowd.call("takeDelays");
    const before = await sample();
    // As long as the time between heartbeats, so that it pays for one.
    await delay(quick ? 300 : 2000);
    const after = await sample(), delays = await crowd.call("takeDelays");
    const [inputs, ticks, cpu] = ([[0, "count"], [1, "count"], [0, "cpu"]] as const).map((
      [i, what],
    ) => (after[i][what] - before[i][what]) * 1000 / (after[i].time - before[i].time) / players);
    const off = Math.max(Math.abs(inputs / INPUT_RATE - 1), Math.abs(ticks / TICK_RATE - 1));
    if (quick || off <= TOLERANCE) {
      const total = delays.reduce((sum, delay) => sum + delay, 0);
      runs.push({ cpu: cpu * 1000, delay: total / Math.max(1, delays.length) });
    } else if (++discarded === MOST_DISCARDED) {
      const rates = `${inputs.toFixed(1)} inputs and ${ticks.toFixed(1)} ticks a second`;
      throw new Error(`${module} had ${rates} for each player: is the machine busy?`);
    }
  }
  await crowd.call("settle", await server.call("state", await crowd.call("stop")));
  return runs;
}

export async function inputs(quick: boolean): Promise<Figures> {
  using others = new OtherRuntimes();
  const { node } = others, bun = await others.bun(), tls = { cert, key };
  // Sides that are compared take their turns close together.
  const sides: Record<string, Side> = {
    tls: ["match", DENO, { tls }],
    peerTls: ["colyseus_match", node, { tls }],
    off: ["match", DENO, { readAtTick: false }],
    net: ["match", DENO_WITHOUT_FFI],
    ffi: ["match", DENO],
    peer: ["colyseus_match", node],
    onNode: ["match", node],
    onBun: ["match", bun],
    peerBun: ["colyseus_match", bun],
  };
  const names = Object.keys(sides), runs: Record<string, Run[]> = {};
  // There and back, so that a machine that grows slower or faster favours nobody.
  for (const name of quick ? names : [...names, ...names.toReversed()]) {
    // Deno's own WebSocket leaves Nagle's algorithm on, which joins inputs as no browser does.
    (runs[name] ??= []).push(...await play(sides[name], node, quick));
  }
  const { ffi, onNode, onBun, net, tls: secure, off, peer, peerBun, peerTls } = runs;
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
