// Connects and drops `Deno.args[1]` times over the scheme `Deno.args[0]`, and prints what that left.
import { connect, Room, serve } from "../../../mod.ts";
import { systemPlatform } from "../../../src/base/platform.ts";
import { coreOf } from "../../../src/room/room.ts";
import { parseUrl } from "../../../src/transport/address.ts";
import { dialerFor } from "../../../src/transport/dial.ts";
import { PREAMBLE } from "../../../src/wire/handshake/handshake.ts";
import { ca, cert, key } from "../../support/certificates.ts";
import { until } from "../../support/wait.ts";

const AT_ONCE = 20;
const WARM_UP = 1500;

let timers = 0;
const { after } = systemPlatform;
systemPlatform.after = (delay, action) => {
  let pending = 1;
  const end = () => (timers -= pending, pending = 0);
  const cancel = after(delay, () => (end(), action()));
  timers++;
  return () => (end(), cancel());
};

const room = new Room({ writes: "anyone" });
room.on("join", ({ id }) => void room.model.create(`player-${id}`, { id }, { owner: id }));
const tls = Deno.args[0] === "tls" ? { cert, key } : undefined;
const server = await serve(room, { port: 0, tls, heartbeat: 20_000 });
const dial = () => dialerFor(parseUrl(server.url), { tls: { ca } })(new AbortController().signal);
const join = (reconnect: boolean) =>
  connect(server.url, { tls: { ca }, timeout: 30_000, reconnect });
const cut = (id: number) => coreOf(room)!.roster.members.get(id)!.link!.framed.link.abort();

const WAYS: (() => Promise<unknown>)[] = [
  async () => await (await join(true)).close(),
  async () => {
    const client = await join(false);
    cut(client.id);
    await client.closed;
  },
  async () => {
    const client = await join(true);
    cut(client.id);
    await client.sync();
    room.members.get(client.id)!.dismiss();
    await client.closed;
  },
  async () => {
    const link = await dial();
    link.write(PREAMBLE);
    link.abort();
  },
  async () => {
    const link = await dial();
    link.write(Uint8Array.of(1, 2, 3));
    await new Promise((closed) => link.receive({ data() {}, closed }));
  },
];

const descriptors = () => [...Deno.readDirSync("/dev/fd")].length;
const idle = { descriptors: descriptors(), timers };

/** Runs `cycles`, and then measures. */
async function churn(cycles: number) {
  let begun = 0;
  await Promise.all(Array.from({ length: AT_ONCE }, async () => {
    while (begun < cycles) await WAYS[begun++ % WAYS.length]();
  }));
  const quiet = () => descriptors() <= idle.descriptors && timers <= idle.timers;
  await until(() => quiet() && room.members.size === 0).catch(() => {});
  for (let i = 0; i < 3; i++) {
    (globalThis as unknown as { gc(): void }).gc();
    await new Promise((resolve) => setTimeout(resolve));
  }
  const { heapUsed, external, rss } = Deno.memoryUsage();
  return { engine: heapUsed + external, rss };
}

// A room remembers its last thousand departures, and the engine compiles as it goes.
const warm = await churn(WARM_UP);
const cycles = Number(Deno.args[1]) - WARM_UP;
const { engine, rss } = await churn(cycles);
const perCycle = { engine: (engine - warm.engine) / cycles, rss: (rss - warm.rss) / cycles };
const { connections, members } = server.stats;
const left = {
  descriptors: descriptors() - idle.descriptors,
  // An empty room puts the timers that it began with to sleep.
  timers: Math.max(0, timers - idle.timers),
  objects: room.model.size,
  connections,
  members,
};
await server.close();
console.log(JSON.stringify({ left, perCycle }));
