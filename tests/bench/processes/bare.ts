// The least that a server can do: write the same bytes to each socket. And sockets that read them.
import { paced, until } from "../measure.ts";

const sockets: Deno.TcpConn[] = [];
const counts: number[] = [];
let tick: Uint8Array;
let sent = 0;

export function open(bytes: number): string {
  tick = new Uint8Array(bytes);
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  (async () => {
    for await (const socket of listener) {
      socket.setNoDelay(true);
      sockets.push(socket);
    }
  })();
  return `tcp://127.0.0.1:${listener.addr.port}`;
}

export function run(ticks: number): Promise<number> {
  sent += ticks * tick.length;
  return paced(ticks, () => {
    for (const socket of sockets) socket.write(tick);
  });
}

export function state(): unknown {
  return sent;
}

export async function join(url: string, count: number): Promise<void> {
  const { hostname, port } = new URL(url);
  for (let i = 0; i < count; i++) read(await Deno.connect({ hostname, port: Number(port) }), i);
}

async function read(socket: Deno.TcpConn, index: number): Promise<void> {
  const buffer = new Uint8Array(4096);
  counts[index] = 0;
  for (let count; (count = await socket.read(buffer).catch(() => null));) counts[index] += count;
}

export function settle(state: unknown): Promise<void> {
  return until("every socket to read all", () => counts.every((count) => count === state));
}
