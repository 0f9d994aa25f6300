import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { serve } from "@propwire/propwire";
import { web } from "@propwire/propwire/web";
import { createFleet, recordFleet, userOf } from "./room.ts";

const USAGE = "Usage: deno task fleet [--port 7420] [--vehicles 20000]";
const pathOf = (name: string) => fileURLToPath(new URL(name, import.meta.url));

async function start(port: number, vehicles: number): Promise<void> {
  if (!Number.isInteger(vehicles) || vehicles < 1 || vehicles > 200_000) {
    throw new RangeError("Cannot use that --vehicles: expected a whole number from 1 to 200000");
  }
  const secret = crypto.randomUUID();
  const room = createFleet(), recent = recordFleet(room);
  const server = await serve(room, {
    port,
    authenticate: ({ token }) => userOf(token, secret),
    web: web({
      static: pathOf("public"),
      fetch({ url, headers }) {
        const user = userOf(headers.get("authorization") ?? undefined, secret);
        if (new URL(url).pathname === "/recent" && user) return new Response(recent(user));
        return new Response("Not found", { status: 404 });
      },
    }),
  });
  console.log(`Look at ${server.url.replace("tcp:", "http:")}`);

  while (true) {
    const args = [
      "run",
      "--allow-net",
      "--allow-env",
      pathOf("feeder.ts"),
      server.url,
      `${vehicles}`,
    ];
    const feeder = new Deno.Command(Deno.execPath(), { args, env: { FLEET_TOKEN: secret } })
      .spawn();
    console.log(`The feeder is process ${feeder.pid}. Kill it, and another takes over.`);
    await feeder.status;
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}

try {
  const { values: flags } = parseArgs({
    options: {
      port: { type: "string", default: "7420" },
      vehicles: { type: "string", default: "20000" },
      help: { type: "boolean", short: "h" },
    },
  });
  if (flags.help) console.log(USAGE);
  else await start(Number(flags.port), Number(flags.vehicles));
} catch (error) {
  console.error(`${(error as Error).message}\n${USAGE}`);
  Deno.exit(1);
}
