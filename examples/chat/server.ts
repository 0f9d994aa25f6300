// A relay: the room passes each "chat" event on to the other clients, and keeps the roster.
//
//   deno run --allow-net examples/chat/server.ts [PORT]
import { Room, serve } from "@propwire/propwire";
import { schema } from "./schema.ts";

const room = new Room({ schema, relay: ["chat"], writes: "none" });
const server = await serve(room, { port: Number(Deno.args[0] ?? 7420) });
console.log(`Join with: deno run --allow-net examples/chat/client.ts NAME ${server.url}`);

Deno.addSignalListener("SIGINT", () => server.close());
await server.finished;
