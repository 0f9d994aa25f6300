import { parseArgs } from "node:util";
import { serve, type Server } from "@propwire/propwire";
import { sqliteStore } from "@propwire/propwire/store";
import { league, makeRoom } from "./league.ts";
import { site } from "./site.ts";

try {
  const { port, host, data } = parseArgs({
    options: {
      port: { type: "string", default: "7420" },
      host: { type: "string", default: "127.0.0.1" },
      data: { type: "string", default: "soccer.db" },
    },
  }).values;
  if (!/^\d+$/.test(port)) throw new RangeError(`Cannot use --port ${port}: expected a number`);
  const server: Server = await serve(makeRoom, {
    ...league(() => server.remote),
    port: Number(port),
    hostname: host,
    web: site,
    store: sqliteStore(data),
  });
  Deno.addSignalListener("SIGINT", () => server.close());
  console.log(`Play at ${server.url.replace("tcp:", "http:")}`);
} catch (error) {
  console.error((error as Error).message);
  console.error("Usage: deno task soccer [--port 7420] [--host 127.0.0.1] [--data soccer.db]");
  Deno.exit(1);
}
