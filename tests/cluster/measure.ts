// Measures the figures in docs/scaling.md, at the default settings, in about five minutes. Linux only.
//
//   deno run -A --import-map tests/support/import_map.json tests/cluster/measure.ts [failover|load]
import { type Client, connect } from "../../mod.ts";
import { until } from "../support/wait.ts";
import type { Child } from "./child.ts";
import { NatsCluster } from "./nats.ts";
import { type NodeProcess, Nodes } from "./nodes.ts";
import { Workload } from "./workload.ts";

const RUNS = 5;
const WARM_UP = 3000;
const SPAN = 8000;

const pass = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

function quantile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];
}

type Fault = (holder: NodeProcess, nats: NatsCluster) => Promise<() => void>;

const FAULTS: Record<string, Fault> = {
  "node killed (SIGKILL)": (holder) => Promise.resolve(() => holder.signal("SIGKILL")),
  "node frozen (SIGSTOP)": (holder) => Promise.resolve(() => holder.signal("SIGSTOP")),
  "node drained (SIGTERM)": (holder) => Promise.resolve(() => holder.signal("SIGTERM")),
  async "NATS leader killed"(_, nats) {
    const { process } = await nats.leaderOf("propwire_rooms");
    return () => process!.signal("SIGKILL");
  },
};

/** The time from a fault until the last of four writers has writes acknowledged again, in s. */
async function outage(fault: Fault, run: number): Promise<number> {
  await using nats = await new NatsCluster().start();
  await using nodes = await new Nodes({ servers: nats.urls, noteWrites: false }).start();
  await using work = new Workload();
  for (const first of [0, 1, 2, 0]) await work.add(nodes.urls("hall", first));
  const holder = await nodes.holderFor(work.writers[0].client);
  const strike = await fault(holder, nats);
  // Each run strikes at another point between two renewals of the lease.
  await pass(run * 1000 / RUNS);
  const start = performance.now();
  strike();
  if (fault === FAULTS["node drained (SIGTERM)"]) {
    await until(() => nodes.notes("opened").length > 1);
  }
  await work.progress();
  const seconds = (performance.now() - start) / 1000;
  await work.verify();
  return seconds;
}

/** The processor time that these processes have used, in s. */
function cpuOf(children: Child[]): number {
  return children.reduce((sum, { pid }) => {
    const fields = Deno.readTextFileSync(`/proc/${pid}/stat`).split(") ")[1].split(" ");
    return sum + (Number(fields[11]) + Number(fields[12])) / 100;
  }, 0);
}

interface Load {
  readonly rooms: number;
  readonly clients: number;
  /** With this, each client writes so often a second and waits for nothing. Without, it syncs each. */
  readonly rate?: number;
}

async function underLoad({ rooms, clients: each, rate }: Load): Promise<Record<string, unknown>> {
  await using nats = await new NatsCluster().start();
  await using nodes = await new Nodes({ servers: nats.urls, noteWrites: false }).start();
  await using stack = new AsyncDisposableStack();
  const clients: Client[] = [];
  for (let i = 0; i < rooms * each; i++) {
    const urls = nodes.urls(`room-${Math.floor(i / each)}`, i);
    clients.push(stack.use(await connect(urls, { timeout: 20_000 })));
  }
  let running = true;
  const waits: number[] = [];
  const writing = clients.map(async (client, i) => {
    const player = client.model.get(`player-${client.id}`)!;
    if (rate) await pass(i * 1000 / rate / clients.length);
    for (let n = 1; running; n++) {
      const start = performance.now();
      player.set("n", n);
      await (rate ? pass(1000 / rate) : client.sync());
      waits.push(performance.now() - start);
    }
  });
  const servers = nats.servers.map(({ process }) => process!);
  const sample = async () => ({
    records: (await nats.info("propwire_rooms")).state.last_seq,
    seconds: performance.now() / 1000,
    writes: waits.length,
    nodes: cpuOf(nodes.all),
    nats: cpuOf(servers),
  });
  await pass(WARM_UP);
  const before = await sample();
  await pass(SPAN);
  const after = await sample();
  running = false;
  await Promise.all(writing);
  const perSecond = (what: keyof typeof after) =>
    (after[what] - before[what]) / (after.seconds - before.seconds);
  const wait = (share: number) =>
    rate ? "" : Number(quantile(waits.slice(before.writes, after.writes), share).toFixed(1));
  return {
    load: `${rooms} x ${each}, ${rate ? `${rate}/s unsynced` : "synced"}`,
    "writes/s": Math.round(perSecond("writes")),
    "records/s": Math.round(perSecond("records")),
    "median ms": wait(0.5),
    "p99 ms": wait(0.99),
    "node cores": Number(perSecond("nodes").toFixed(2)),
    "NATS cores": Number(perSecond("nats").toFixed(2)),
  };
}

console.log(`${navigator.hardwareConcurrency} cores, load average ${Deno.loadavg()[0]}`);
if (Deno.args[0] !== "load") {
  for (const [name, fault] of Object.entries(FAULTS)) {
    const times: number[] = [];
    for (let run = 0; run < RUNS; run++) times.push(await outage(fault, run));
    const [least, median, most] = [0, 0.5, 1].map((share) => quantile(times, share).toFixed(2));
    console.log(`${name}: median ${median} s, from ${least} to ${most} s in ${RUNS} runs`);
  }
}
if (Deno.args[0] !== "failover") {
  const rows = [];
  for (const [rooms, clients, rate] of [[1, 1], [1, 60], [60, 1], [10, 20, 10]]) {
    rows.push(await underLoad({ rooms, clients, rate }));
  }
  console.table(rows);
}
