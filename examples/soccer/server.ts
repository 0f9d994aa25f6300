import { parseArgs } from "node:util";
import { serve } from "@propwire/propwire";
import { createMatch } from "./rules.ts";
import { site } from "./site.ts";

try {
  const { port, host } = parseArgs({
    options: {
      port: { type: "string", default: "7420" },
      host: { type: "string", default: "127.0.0.1" },
    },
  }).values;
  if (!/^\d+$/.test(port)) throw new RangeError(`Cannot use --port ${port}: expected a number`);
  const server = await serve(createMatch(), { port: Number(port), hostname: host, web: site });
  console.log(`Play at ${server.url.replace("tcp:", "http:")}`);
} catch (error) {
  console.error((error as Error).message);
  console.error("Usage: deno task soccer [--port 7420] [--host 127.0.0.1]");
  Deno.exit(1);
}
