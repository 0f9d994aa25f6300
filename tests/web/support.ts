import { Buffer } from "node:buffer";
import { dirname, join } from "node:path";
import { Room, serve, type ServeOptions, type Server } from "../../mod.ts";
import type { Link } from "../../src/base/link.ts";
import { web, type WebOptions } from "../../src/web/mod.ts";
import { until } from "../support/wait.ts";
import { bytesOf, dial, Heard } from "../transport/support.ts";

/** A folder with these files, by path, that goes at the end of the block. */
export function temporaryFolder(
  files: Record<string, string | Uint8Array> = {},
): { path: string } & Disposable {
  const path = Deno.makeTempDirSync();
  for (const [name, content] of Object.entries(files)) {
    Deno.mkdirSync(dirname(join(path, name)), { recursive: true });
    Deno.writeFileSync(join(path, name), typeof content === "string" ? bytesOf(content) : content);
  }
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** Serves a room with a web side on a free port. */
export function site(
  options: WebOptions = {},
  more: ServeOptions = {},
  room: Parameters<typeof serve>[0] = new Room(),
): Promise<Server> {
  return serve(room, { port: 0, web: web(options), ...more });
}

/** The server's URL with another scheme. */
export function urlOf(server: { port: number }, scheme = "http"): string {
  return `${scheme}://127.0.0.1:${server.port}`;
}

/** The headers that ask for a WebSocket. */
export const UPGRADE: Record<string, string> = {
  "connection": "Upgrade",
  "upgrade": "websocket",
  "sec-websocket-version": "13",
  "sec-websocket-key": btoa("0123456789abcdef"),
};

/** A request's head, exactly as given: `fetch` would tidy its path and choose its `Host`. */
export function head(line: string, headers: Record<string, string> = {}): string {
  const lines = Object.entries({ host: "127.0.0.1", ...headers }).map((pair) => pair.join(": "));
  return [`${line} HTTP/1.1`, ...lines, "", ""].join("\r\n");
}

/** Opens a link to the server and writes to it. */
export async function send(
  server: { url: string },
  text: string,
): Promise<{ link: Link; heard: Heard }> {
  const link = await dial(server.url);
  link.write(Buffer.from(text, "latin1"));
  return { link, heard: new Heard(link) };
}

/** Makes one request. `text` is the whole response, and `body` the bytes after its head. */
export async function ask(
  server: { url: string },
  line: string,
  headers: Record<string, string> = {},
): Promise<{ status: number; text: string; body: Buffer }> {
  const { link, heard } = await send(server, head(line, { connection: "close", ...headers }));
  await until(() => heard.closes || heard.text.startsWith("HTTP/1.1 101"));
  link.abort();
  const { text, bytes } = heard;
  const body = bytes.subarray(bytes.indexOf("\r\n\r\n") + 4);
  return { status: Number(text.split(" ")[1]), text, body };
}

/** Leaves as a page's `sendBeacon` does, and gives the status. */
export async function sendBeacon(
  url: string,
  { room, id, secret }: { room?: string; id: number; secret: string },
): Promise<number> {
  const body = JSON.stringify({ room, id, secret });
  const response = await fetch(`${url}?propwire=leave`, { method: "POST", body });
  await response.body?.cancel();
  return response.status;
}
