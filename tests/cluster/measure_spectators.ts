// Prints what spectators of one room cost each of three nodes, and how long a failover blinds them.
// It reads CPU times from /proc, so it needs Linux.
import { fileURLToPath } from "node:url";
import { connect, spectate, type Spectator } from "../../mod.ts";
import { PATIENT, until } from "../support/wait.ts";
import { NatsServer } from "./nats.ts";
import { type NodeProcess, Nodes } from "./nodes.ts";

const SECONDS = 5, PER_NODE = 200;

/** In seconds. */
function cpuOf({ pid }: NodeProcess): number {
  const fields = Deno.readTextFileSync(`/proc/${pid}/stat`).split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

const program = fileURLToPath(new URL("./spectator_node.ts", import.meta.url));
await using nats = await new NatsServer().start();
await using nodes = await new Nodes({ servers: [nats.url] }, program).start();
await using player = await connect(nodes.urls("hall"), { ...PATIENT, reconnect: true });
await using stack = new AsyncDisposableStack();
const holder = await nodes.holderFor(player);
const others = nodes.all.filter((node) => node !== holder), viewers: Spectator[] = [];

for (const perNode of [1, PER_NODE]) {
  while (viewers.length < perNode * others.length) {
    for (const node of others) viewers.push(stack.use(await spectate(node.url("hall"), PATIENT)));
  }
  await new Promise((resolve) => setTimeout(resolve, 2000));
  const all = [holder, ...others], before = all.map(cpuOf), start = performance.now();
  const ticks = () => viewers[0].model.get("ball-0")!.get("x") as number, ticksBefore = ticks();
  await new Promise((resolve) => setTimeout(resolve, SECONDS * 1000));
  const seconds = (performance.now() - start) / 1000;
  const cores = all.map((node, i) => ((cpuOf(node) - before[i]) / seconds).toFixed(3));
  const rate = ((ticks() - ticksBefore) / seconds).toFixed(1);
  console.log(`${perNode} a node: ${rate} ticks a second; cores, the room's node first:`, ...cores);
}

const back = new Set<Spectator>(), killedAt = performance.now();
for (const viewer of viewers) viewer.on("reconnect", () => void back.add(viewer));
await holder.kill();
await until(() => back.size === viewers.length);
console.log(`All were back ${((performance.now() - killedAt) / 1000).toFixed(1)} s after a kill`);
