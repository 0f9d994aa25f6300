import type { ConnectOptions } from "../client/types.ts";
import { connect } from "../connect/connect.ts";
import { columns, defineCommand } from "./command.ts";
import { Crowd, Tally } from "./crowd.ts";
import { explain } from "./failure.ts";
import { integer, text } from "./flags.ts";
import { Histogram } from "./histogram.ts";
import { ABOUT_URL, JOIN_FLAGS, joinOptions, urlOf } from "./join.ts";
import { pause, stopSignal } from "./signals.ts";
import { counted, note, print } from "./terminal.ts";

const JOINING_AT_ONCE = 16;
// All in ms.
const JOIN_TIMEOUT = 10_000;
const STEP = 5;
const PROBE_INTERVAL = 100;
/** Lateness of this process's own timer beyond which its figures deserve a warning. */
const BUSY = 20;

function size(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${["B", "kB", "MB", "GB"][power]}`;
}

/** Fills the crowd, and stops at the first refusal. If the very first client fails, it rejects. */
async function gather(crowd: Crowd, url: string, options: ConnectOptions, count: number) {
  const stop = options.signal!;
  const refused = new Tally();
  await crowd.add(await connect(url, { ...options, signal: undefined }));
  let started = 1;
  const progress = setInterval(() => note(`Joined: ${crowd.clients.length} of ${count}`), 1000);
  await Promise.all(Array.from({ length: JOINING_AT_ONCE }, async () => {
    while (started++ < count && refused.count === 0 && !stop.aborted) {
      await connect(url, { ...options, timeout: JOIN_TIMEOUT }).then(
        (client) => crowd.add(client),
        (error) => stop.aborted || refused.add(explain(error)),
      );
    }
  }));
  clearInterval(progress);
  return refused;
}

/** Keeps the crowd at work, with a line of progress each second, and gives the report. */
async function drive(crowd: Crowd, seconds: number, rate: number, stop: AbortSignal) {
  const before = crowd.bytes;
  const bytes = () => crowd.bytes.map((sum, i) => sum - before[i]);
  const lateness = new Histogram();
  const start = performance.now();
  let elapsed = 0;
  for (let probed = -Infinity, shown = 0; elapsed < seconds * 1000 && !stop.aborted;) {
    if (crowd.dropped.count === crowd.clients.length) break;
    crowd.writeUntil(elapsed / 1000 * rate);
    if (elapsed - probed >= PROBE_INTERVAL) {
      probed = elapsed;
      crowd.probe();
    }
    const paused = performance.now();
    await pause(STEP);
    lateness.add(performance.now() - paused - STEP);
    elapsed = performance.now() - start;
    if (Math.floor(elapsed / 1000) === shown) continue;
    shown = Math.floor(elapsed / 1000);
    const clients = counted(crowd.clients.length - crowd.dropped.count, "client");
    const trip = crowd.roundTrips.count
      ? `, round trip p99 ${crowd.roundTrips.percentile(99)} ms`
      : "";
    note(
      `${shown}/${seconds} s: ${clients}, ${counted(crowd.writes, "write")}, ${
        size(bytes()[1])
      } received${trip}`,
    );
  }
  return report(crowd, Math.max(elapsed, 1) / 1000, bytes(), lateness.percentile(90));
}

function report(crowd: Crowd, seconds: number, bytes: number[], lateness: number): string[] {
  const { clients: { length }, writes, readers, denied } = crowd;
  const times = (name: string, histogram: Histogram) => [
    name,
    ...[50, 90, 99, 100].map((percent) =>
      histogram.count ? `${histogram.percentile(percent)}` : "-"
    ),
    `${histogram.count}`,
  ];
  const traffic = (
    name: string,
    sum: number,
  ) => [name, ...[sum, sum / seconds, sum / seconds / length].map(size)];
  const remarks = [
    readers.count && `${counted(readers.count, "client")} only read: ${readers.first}`,
    denied.count && `${counted(denied.count, "write")} denied: ${denied.first}`,
    lateness > BUSY &&
    `This process ran ${lateness} ms late, which is in the latencies: use fewer clients in each`,
  ].filter((remark) => typeof remark === "string");
  return [
    `${counted(length, "client")} made ${counted(writes, "write")} in ${seconds.toFixed(1)} s`,
    "",
    ...columns([
      ["latency in ms", "p50", "p90", "p99", "max", "samples"],
      times("write to mirror", crowd.deliveries),
      times("round trip", crowd.roundTrips),
    ]),
    "",
    ...columns([
      ["bytes", "in all", "a second", "a second per client"],
      traffic("sent", bytes[0]),
      traffic("received", bytes[1]),
    ]),
    ...remarks.flatMap((remark) => ["", remark]),
  ];
}

export const command = defineCommand({
  operands: "[URL]",
  most: 1,
  about: [
    "Joins a room of your own server with many clients, and reports latencies and bytes.",
    "Each client moves an object that it owns, or creates one. Where it may not, it only reads.",
    ABOUT_URL,
  ],
  flags: {
    clients: { ...integer(1, 10_000), standard: 50, help: "How many join" },
    seconds: { ...integer(1, 86_400), standard: 10, help: "How long they stay" },
    rate: { ...integer(0, 200), standard: 10, help: "Writes a second by each; 0 only reads" },
    property: { ...text("KEY"), standard: "pos", help: "The position that they write" },
    ...JOIN_FLAGS,
  },
  async run(flags, [operand]) {
    const { clients, seconds, rate } = flags;
    const url = urlOf(operand);
    const stop = stopSignal();
    const options = { ...joinOptions(flags), reconnect: false, signal: stop };
    await using crowd = new Crowd(rate > 0 ? flags.property : undefined);
    const refused = await gather(crowd, url, options, clients);
    await print(...await drive(crowd, seconds, rate, stop));
    const { dropped, clients: { length } } = crowd;
    if (refused.count) {
      throw new Error(`Only ${length} of ${clients} clients joined: ${refused.first}`);
    }
    if (dropped.count) {
      throw new Error(`${counted(dropped.count, "client")} closed early (${dropped.first})`);
    }
  },
});
