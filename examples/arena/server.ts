import { parseArgs } from "node:util";
import { serve } from "@propwire/propwire";
import { web } from "@propwire/propwire/web";
import { runBot } from "./bot.ts";
import { createArena } from "./rules.ts";

const USAGE = "Usage: deno task arena [--port 7420] [--host 127.0.0.1] [--bots 5] [--base /game]";

function whole(flag: string, text: string, most: number): number {
  if (/^\d+$/.test(text) && Number(text) <= most) return Number(text);
  throw new RangeError(`Cannot use --${flag} ${text}: expected a whole number from 0 to ${most}`);
}

/** What a player with a mistyped link sees. */
function lost(base: string): Response {
  const page = `<!DOCTYPE html><meta name="viewport" content="width=device-width">
<title>Arena</title><p>There is no game at this link. <a href="${base}/">Go to the arena</a>`;
  return new Response(page, { status: 404, headers: { "content-type": "text/html" } });
}

try {
  const { values: flags } = parseArgs({
    options: {
      port: { type: "string", default: "7420" },
      host: { type: "string", default: "127.0.0.1" },
      base: { type: "string", default: "" },
      bots: { type: "string", default: "5" },
      help: { type: "boolean", short: "h" },
    },
  });
  if (flags.help) {
    console.log(USAGE);
    Deno.exit();
  }
  const bots = whole("bots", flags.bots, 50), base = flags.base.replace(/\/$/, "");

  // One port carries the page, its WebSocket and the bots' TCP.
  const server = await serve(createArena(bots + 1), {
    port: whole("port", flags.port, 65535),
    hostname: flags.host,
    web: web({ base, static: new URL("public/", import.meta.url), fetch: () => lost(base) }),
    limits: { nameLength: 16 },
  });
  for (let i = 1; i <= bots; i++) await runBot(server.url, `Bot ${i}`);
  console.log(`Play at ${server.url.replace("tcp:", "http:")}${base}`);
} catch (error) {
  console.error(`${(error as Error).message}\n${USAGE}`);
  Deno.exit(1);
}
