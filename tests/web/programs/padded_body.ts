// Posts 1,000 bytes with 16 MB of chunk extensions around them, and prints what the server made of
// the body and how much memory it held just before the end. Needs --v8-flags=--expose-gc.
import { once } from "node:events";
import { createConnection } from "node:net";
import { Room, serve } from "../../../mod.ts";
import { HttpLink } from "../../../src/web/http_link.ts";
import { web } from "../../../src/web/mod.ts";
import { until } from "../../support/wait.ts";

function memory(): number {
  const { gc } = globalThis as unknown as { gc(): void };
  // Buffers are freed behind the collection that finds them dead.
  gc();
  gc();
  return Deno.memoryUsage().external;
}

let fed = 0;
const { feed } = HttpLink.prototype;
HttpLink.prototype.feed = function (bytes) {
  fed += bytes.length;
  feed.call(this, bytes);
};

let body = "";
const fetch = async (request: Request) => new Response(body = await request.text());
await using server = await serve(new Room(), { port: 0, web: web({ fetch }) });
const socket = createConnection(server.port, "127.0.0.1");
const chunk = new TextEncoder().encode(`1;${"a".repeat(16_000)}\r\nx\r\n`);
const before = memory();
socket.write("POST / HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n");
for (let i = 0; i < 1000; i++) await new Promise((written) => socket.write(chunk, written));
await until(() => fed > 1000 * chunk.length);
const held = memory() - before;
socket.write("0\r\n\r\n");
await once(socket, "data");
socket.destroy();
console.log(JSON.stringify({ body, held }));
