// The `/metrics` route.
import type { ServerStats } from "../server/types.ts";
import { plain } from "./responses.ts";

// No names of rooms or keys: anyone who reaches the port may read this, and clients choose them.
const METRICS: [name: string, help: string, read: (stats: ServerStats) => number][] = [
  ["rooms", "Rooms open now.", (stats) => stats.rooms],
  ["members", "Members, connected or away.", (stats) => stats.members],
  ["connections", "Links open now.", (stats) => stats.connections],
  ["queued_bytes", "Bytes that clients have not taken or confirmed.", (stats) => stats.queuedBytes],
  ["held_bytes", "What counts against limits.serverBytes.", (stats) => stats.heldBytes],
  ["waiting_events", "Remote events that have not arrived.", (stats) => stats.waitingEvents],
  ["waiting_players", "Players that wait in queues.", (stats) => stats.waitingPlayers],
  ["tick_seconds", "The last tick of the slowest room.", (stats) => stats.tickTime / 1000],
  ["ticks_total", "Ticks run.", (stats) => stats.ticks],
  ["overruns_total", "Ticks skipped because their time had passed.", (stats) => stats.overruns],
  ["sent_bytes_total", "Bytes sent to members.", (stats) => stats.bytesSent],
  ["received_bytes_total", "Bytes received from members.", (stats) => stats.bytesReceived],
  ["sent_messages_total", "Messages sent to members.", (stats) => stats.messagesSent],
  ["received_messages_total", "Messages received from members.", (stats) => stats.messagesReceived],
];

/** A server's totals in Prometheus text format. */
export function metrics(stats: ServerStats): Response {
  const lines = METRICS.flatMap(([name, help, read]) => [
    `# HELP propwire_${name} ${help}`,
    `# TYPE propwire_${name} ${name.endsWith("_total") ? "counter" : "gauge"}`,
    `propwire_${name} ${read(stats)}`,
  ]);
  return plain(200, lines.join("\n"), {
    "content-type": "text/plain; version=0.0.4; charset=utf-8",
  });
}
