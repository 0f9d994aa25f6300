// A relay: the room passes each "chat" event on to the other clients, and keeps the roster
// and the last lines, for those who join later.
//
//   deno run --allow-net examples/chat/server.ts [PORT]
import { Room, serve } from "@propwire/propwire";
import { schema } from "./schema.ts";

const room = new Room({ schema, relay: ["chat"], writes: "none" });
const history = room.model.create("history", { log: [] });
room.events.on("chat", (text, { id, name = `guest ${id}` }) => {
  // Only the item travels, not the whole log.
  if (history.getItem("log", 19) !== undefined) history.deleteItem("log", 0);
  history.pushItem("log", { name, text });
});

const server = await serve(room, { port: Number(Deno.args[0] ?? 7420) }).catch((error) => {
  console.error(`${error.message}\nUsage: examples/chat/server.ts [PORT]`);
  Deno.exit(1);
});
console.log(`Join with: deno run --allow-net examples/chat/client.ts NAME ${server.url}`);

Deno.addSignalListener("SIGINT", () => server.close());
await server.finished;
