// Every figure that the benchmarks report, and its targets.

/** Which file of `workloads/` exports each workload, in the order that they run. */
export const WORKLOADS = {
  all: "motion",
  tenth: "motion",
  steps: "motion",
  schemaless: "motion",
  shapes: "motion",
  indexed: "motion",
  reshaped: "motion",
  others: "motion",
  arrays: "arrays",
  arraysTenth: "arrays",
  patches: "collections",
  items: "collections",
  join: "join",
  grid: "grid",
  partitions: "sight",
  strangers: "sight",
  memory: "scale",
  keys: "scale",
  growth: "scale",
  query: "query",
  crossing: "holdings",
  idle: "holdings",
  actions: "actions",
  writes: "writes",
  matching: "matching",
  queues: "queues",
  fanout: "fanout",
  websocket: "fanout",
  inputs: "inputs",
  quiet: "quiet",
  rush: "crowds",
  roster: "crowds",
  capacity: "crowds",
  stall: "running",
  store: "running",
  latency: "running",
  stalls: "stalls",
  backup: "backup",
  lossy: "lossy",
  physics: "physics",
  spectators: "viewers",
  recordings: "viewers",
  remoteSqlite: "together",
  remoteNats: "together",
  narrow: "narrow",
} as const;

export type Workload = keyof typeof WORKLOADS;

/**
 * What a row's targets are about. `faster`: the peer's figure over ours, at least. `share`: ours
 * over the peer's, at most. `most` and `least`: our figure itself.
 */
export type Scale = "faster" | "share" | "most" | "least";

export interface Row {
  readonly name: string;
  readonly workload: Workload;
  readonly title: string;
  readonly unit: string;
  /** What it is compared with. */
  readonly peer: string;
  readonly scale: Scale;
  readonly must?: number;
  readonly goal?: number;
}

type Line = [string, Workload, string, string, string, Scale, must?: number, goal?: number];

function rows(...lines: Line[]): Row[] {
  return lines.map(([name, workload, title, unit, peer, scale, must, goal]) => {
    return { name, workload, title, unit, peer, scale, must, goal };
  });
}

const C = "Colyseus", NODE = "Colyseus on Node", OFF = "no copies";

/**
 * The rows of each table in docs/performance.md. Those of `ratios` measure again what another row
 * has, so the page shows no figures for them. Those of `unlisted` have targets, and tell a reader
 * nothing that others do not.
 */
// deno-fmt-ignore
export const TABLES: Record<string, Row[]> = {
  server: rows(
    ["inputs-net", "inputs", "Deno", "µs", NODE, "faster", 1.3, 2],
    ["inputs", "inputs", "Deno with `--allow-ffi`", "µs", NODE, "faster", 2.3, 3],
    ["inputs-node", "inputs", "Node", "µs", NODE, "faster", 2.2, 3],
    ["inputs-bun", "inputs", "Bun", "µs", NODE, "faster", 2.2, 3],
    ["inputs-bun-bun", "inputs", "Bun", "µs", "Colyseus on Bun", "faster", 1.3, 2],
    ["inputs-tls", "inputs", "Deno with `--allow-ffi`, and TLS in the process", "µs", `${NODE}, with TLS`, "faster", 1.3, 2],
    ["inputs-off", "inputs", "Deno with `readAtTick: false`", "µs", NODE, "faster"],
    ["inputs-delay", "inputs", "From an input to a peer's mirror: mean", "ms", NODE, "share"],
    ["inputs-delay-off", "inputs", "The same", "ms", "`readAtTick: false`", "share"],
    ["websocket", "websocket", "1,000 WebSocket clients that only receive: CPU per client and tick", "µs", NODE, "faster", 1.3],
  ),
  peers: rows(
    ["encode", "all", "All move, float32: set and encode", "ms", C, "faster", 6, 10],
    ["decode", "all", "All move, float32: decode and call back", "ms", C, "faster", 8, 15],
    ["tenth", "tenth", "A tenth move: all four steps", "ms", C, "faster", 6, 12],
    ["bytes", "all", "Bytes per move, float32", "B", C, "most", 13, 12.2],
    ["step-encode", "steps", "All move, 1 cm steps: set and encode", "ms", C, "faster", 6, 10],
    ["step-decode", "steps", "All move, 1 cm steps: decode and call back", "ms", C, "faster"],
    ["step-bytes", "steps", "Bytes per move of up to 0.5 m, 1 cm steps", "B", C, "most", 4.5, 3],
    ["step-far", "steps", "Bytes per move of up to 2 m, 1 cm steps", "B", C, "most"],
    ["join-encode", "join", "Join: encode the snapshot", "ms", C, "faster", 3, 10],
    ["join-decode", "join", "Join: decode it", "ms", C, "faster", 5, 10],
    ["join-bytes", "join", "Join: bytes", "kB", C, "share", 0.6, 0.4],
    ["grid", "grid", "500 clients in a grid: server tick", "ms", C, "faster", 50, 100],
    ["memory", "memory", "Server memory per object", "B", C, "most", 250, 150],
    ["schemaless", "schemaless", "No schema, all move: all four steps", "ms", "msgpackr", "faster", 1, 2],
    ["shapes", "shapes", "No schema, five shapes in turn: all four steps", "ms", "msgpackr", "faster", 1.3, 2],
    ["shapes-bytes", "shapes", "No schema, five shapes in turn: bytes per change", "B", "msgpackr", "share", 1, 0.5],
    ["fanout", "fanout", "1,000 TCP clients: CPU per client and tick", "µs", "bare writes", "share", 1.3, 1.1],
    ["bitecs-tenth", "arraysTenth", "A tenth move: set and encode", "µs", "bitecs", "faster", 0.9, 2],
  ),
  more: rows(
    ["p99", "all", "All move: set and encode, 99th percentile", "ms", C, "faster"],
    ["view", "all", "All move: decode into a View's setters", "ms", C, "faster"],
    ["join-listen", "join", "Join: decode and add a listener", "ms", C, "faster"],
    ["reshaped", "reshaped", "No schema, each object takes another shape each tick: all four steps", "ms", "msgpackr", "faster", 1.3, 2],
    ["entry-bytes", "patches", "One entry of a 1,000-entry map: bytes", "B", C, "most", 24, 12],
    ["push-bytes", "patches", "Push on 1,000 strings: bytes", "B", C, "most", 28, 19],
    ["shift-bytes", "patches", "Push and shift on 1,000 strings: bytes", "B", C, "most", 32, 19],
    ["field-bytes", "patches", "One field of ten, in 1,000 records: bytes", "B", C, "most", 7000, 4100],
    ["entry-set", "patches", "One entry, by set of a copy of the map: all four steps", "ms", "sent whole", "faster", 3, 10],
    ["map-items", "items", "1,000 setItem calls on a map: all four steps", "ms", C, "faster", 1, 3],
    ["record-items", "items", "1,000 setItem calls on records: all four steps", "ms", C, "faster", 1, 3],
    ["client-writes", "writes", "500 plain writes a frame on a client", "µs", "release 0.2", "faster", 1],
  ),
  ratios: rows(
    ["bitecs-encode", "arrays", "All move: set and encode", "ms", "bitecs", "faster", 1, 3],
    ["bitecs-decode", "arrays", "All move: decode and read", "ms", "bitecs", "faster", 1, 3],
    ["json-encode", "others", "All move: set and encode", "ms", "JSON", "faster"],
    ["json-decode", "others", "All move: decode and call back", "ms", "JSON", "faster"],
    ["yjs-encode", "others", "All move: set and encode", "ms", "Yjs", "faster"],
    ["yjs-decode", "others", "All move: decode and call back", "ms", "Yjs", "faster"],
    ["indexed", "indexed", "No schema, five shapes in turn: all four steps", "ms", "msgpackr by index", "faster", 1, 2],
    ["indexed-bytes", "indexed", "No schema, five shapes in turn: bytes per change", "B", "msgpackr by index", "share"],
  ),
  growth: rows(
    ["growth-time", "growth", "100,000 objects: time per move", "ns", "at 10,000", "share", 1.5],
    ["growth-memory", "memory", "100,000 objects: memory per object", "B", "at 10,000", "share", 1.5],
    ["growth-keys", "keys", "100,000 objects that each set one of 100 keys: server memory", "MB", "of 10 keys", "share", 1.5, 1.1],
    ["growth-ten", "growth", "100,000 objects: ten moves", "µs", "at 10,000", "share", 1.5],
    ["growth-query", "query", "100,000 objects: a query that finds ten", "µs", "at 1,000", "share", 1.5],
    ["growth-joins", "rush", "500 clients join at once: snapshots", "", "clients", "share", 0.2],
    ["growth-roster", "roster", "1,000 members: bytes per member and tick", "B", "at 100", "share", 1.5],
    ["growth-crossing", "crossing", "20,000 owned objects: one crosses a border", "µs", "at 2,000", "share", 2],
    ["growth-actions", "actions", "10,000 objects: a client's tick with 10 open actions", "µs", "at 100", "share", 1.5, 1.1],
    ["growth-item", "items", "A map of 10,000: one setItem, through to its setter", "ms", "at 100", "share", 2],
    ["growth-match", "matching", "1,000 open rooms: a match", "µs", "at 100", "share", 2],
    ["growth-lobby", "matching", "1,000 open rooms: a visitor's bytes when ten change", "B", "at 100", "share", 1.5],
    ["growth-backup", "backup", "A backup of 1,000 rooms: time per room", "µs", "at 100", "share", 1.5],
    ["growth-backup-memory", "backup", "A backup of 1,000 rooms: the server's memory", "MB", "at 100", "share", 1.1],
    ["growth-idle", "idle", "200,000 restored objects, idle: CPU per second", "ms", "a new room", "share", 1.5],
  ),
  load: rows(
    ["capacity", "capacity", "Clients that one core holds in the grid", "", "", "least"],
    ["quiet", "quiet", "1,000 idle rooms: share of a core", "%", "", "most", 6, 1],
    ["quiet-members", "quiet", "The same, with a silent member in each", "%", "", "most"],
    ["quiet-store", "quiet", "The same, empty, with a SQLite store", "%", "", "most"],
    ["stall-memory", "stall", "Slow client: server memory after 30 s", "MB", "after 3 s", "share", 1.1],
    ["stall-ticks", "stall", "Slow client: another's tick interval, 99th percentile", "ms", "", "most", 50],
    ["stall-recovery", "stall", "Slow client: time to catch up", "ms", "", "most", 1000],
    ["store", "store", "SQLite store: ticks a second", "", "without", "least", 29.5],
    ["store-time", "store", "SQLite store: CPU per tick, with one client", "ms", "without", "share"],
    ["backup-ticks", "backup", "During a backup of 1,000 rooms: tick interval, 99th percentile", "ms", "without", "most", 50],
    ["latency", "latency", "From set to another client: median", "ms", "", "most"],
    ["latency-p99", "latency", "From set to another client: 99th percentile", "ms", "", "most"],
    ["flush-latency", "latency", "The same, flushing each write: median", "ms", "", "most"],
    ["flush-latency-p99", "latency", "The same, flushing each write: 99th percentile", "ms", "", "most"],
  ),
  queues: rows(
    ["ranked", "queues", "Two against two", "ms", "", "most", 50],
    ["ranked-five", "queues", "Five against five", "ms", "", "most", 50],
    ["ranked-none", "queues", "Two against two, with hardly anyone in range", "ms", "", "most", 50],
  ),
  stalls: rows(
    ["member-stall", "stalls", "One member's largest messages: the longest stall", "ms", "", "most", 250],
    ["member-cpu", "stalls", "The same: CPU per message, with its tick and storing", "ms", "", "most", 250],
    ["member-ticks", "stalls", "The same: another room's ticks a second, of 30", "", "", "least", 20],
  ),
  narrow: rows(
    ["narrow-live", "narrow", "All live: worst age of state and events", "s", "", "most", 8],
    ["narrow-event", "narrow", "In a lagging zone: worst age of an event", "s", "", "most", 1],
    ["narrow-vehicle", "narrow", "In a lagging zone: worst age of a vehicle", "s", "", "most", 7],
  ),
  sight: rows(
    ["partitions", "partitions", "500 clients in a grid, in 10 partitions with one audience: server tick", "ms", "with neither", "share", 2],
    ["partitions-busy", "partitions", "The same, if every value with the audience changes in every tick", "ms", "with neither", "share"],
    ["strangers", "strangers", "1,000 clients join a room without a roster: bytes in all", "kB", "with one", "share"],
    ["strangers-growth", "strangers", "The same: bytes per client", "B", "at 100", "share", 1.1],
  ),
  viewers: rows(
    ["spectator-tick", "spectators", "A spectator: the server's CPU per tick", "µs", "a member", "share", 0.85],
    ["spectator-memory", "spectators", "A spectator: the server's memory", "kB", "a member", "share", 0.5],
    ["spectator-join", "spectators", "A spectator: the server's CPU to join", "µs", "a member", "share", 0.3],
    ["spectator-delayed", "spectators", "A spectator with a delay of 3 s: CPU per second", "µs", "a member", "share", 0.35],
    ["recording-bytes", "recordings", "1,000 moving objects for a minute: the recording", "MB", "sent to a member", "share", 1.4],
    ["recording-seek", "recordings", "A seek in ten minutes of that", "ms", "in one minute", "share", 1.2],
  ),
  physics: rows(
    ["soccer-touch", "physics", "From a touch until the ball moves: worst", "ms", "", "most", 17],
    ["soccer-replays", "physics", "Alone with three bots: actions replayed a second", "", "", "most", 0],
    ["soccer-corrections", "physics", "With a rival and two bots: the ball's corrections over 1 cm, a second", "", "", "most", 5],
  ),
  lossy: rows(
    ["loss-0-300", "lossy", "No loss: late ticks of 300 B", "%", "", "most"],
    ["loss-5-300", "lossy", "5% loss: late ticks of 300 B", "%", OFF, "most", 2],
    ["loss-5-1000", "lossy", "5% loss: late ticks of 1,000 B", "%", OFF, "share", 1],
    ["loss-5-300-actions", "lossy", "5% loss: late actions, beside ticks of 300 B", "%", OFF, "most", 2],
    ["loss-2-300", "lossy", "2% loss: late ticks of 300 B", "%", OFF, "most"],
    ["loss-bursts-300", "lossy", "5% in bursts: late ticks of 300 B", "%", OFF, "most"],
    ["loss-bursts-1000", "lossy", "5% in bursts: late ticks of 1,000 B", "%", OFF, "most"],
    ["loss-narrow-300", "lossy", "5% loss, narrow path: late ticks of 300 B", "%", OFF, "share", 1],
    ["loss-narrow-1000", "lossy", "5% loss, narrow path: late ticks of 1,000 B", "%", OFF, "share", 1],
    ["loss-0-300-bytes", "lossy", "No loss: bytes on the wire per tick of 300 B", "B", OFF, "share", 1.05],
    ["loss-5-300-bytes", "lossy", "5% loss: bytes on the wire per tick of 300 B", "B", OFF, "share"],
    ["loss-5-1000-bytes", "lossy", "5% loss: bytes on the wire per tick of 1,000 B", "B", OFF, "share"],
  ),
  remote: rows(
    ["remote-sqlite-rate", "remoteSqlite", "SQLite: events, in bursts of 5,000", "a second", "", "least"],
    ["remote-sqlite-growth", "remoteSqlite", "SQLite: time for each of 50,000 waiting events", "µs", "at 5,000", "share", 1.5],
    ["remote-sqlite-one", "remoteSqlite", "SQLite: one event, until both rooms have stored it", "ms", "", "most"],
    ["remote-sqlite-transfer", "remoteSqlite", "SQLite: a transfer, from the request to the new snapshot", "ms", "", "most"],
    ["remote-nats-rate", "remoteNats", "NATS: events, in bursts of 5,000", "a second", "", "least"],
    ["remote-nats-growth", "remoteNats", "NATS: time for each of 50,000 waiting events", "µs", "at 5,000", "share", 1.5],
    ["remote-nats-one", "remoteNats", "NATS: one event, until both rooms have stored it", "ms", "", "most"],
    ["remote-nats-transfer", "remoteNats", "NATS: a transfer, from the request to the new snapshot", "ms", "", "most"],
  ),
  unlisted: rows(
    ["step-time", "steps", "All move, 1 cm steps: all four steps", "ms", C, "faster", 9, 14],
    ["loss-5-100", "lossy", "5% loss: late ticks of 100 B", "%", OFF, "most", 2],
    ["loss-5-100-actions", "lossy", "5% loss: late actions, beside ticks of 100 B", "%", OFF, "most", 2],
    ["loss-0-100-bytes", "lossy", "No loss: bytes on the wire per tick of 100 B", "B", OFF, "share", 1.05],
    ["loss-0-1000-bytes", "lossy", "No loss: bytes on the wire per tick of 1,000 B", "B", OFF, "share", 1.05],
  ),
};

export const ROWS: Row[] = Object.values(TABLES).flat();

/** The rows of the README's table of players on one core. */
export const PLAYER_ROWS = ["inputs-net", "inputs", "inputs-node", "inputs-bun", "inputs-bun-bun"];

/** The README's rows and their titles there. All have the recommended set-up: a schema, with steps. */
export const HEADLINES: Record<string, string> = {
  "step-encode": "Set and encode a tick",
  "step-decode": "Decode it and call back",
  "step-bytes": "Bytes for a move of up to 0.5 m",
  "step-far": "Bytes for a move of up to 2 m",
};
