// Serves a room from the SQLite file `Deno.args[0]`, on the port `Deno.args[1]`, and prints its port.
import { Room, serve } from "../../../mod.ts";
import { sqliteStore } from "../../../src/store/mod.ts";

const room = new Room({ writes: "anyone" });
const { model } = room;
model.create("bank", { left: 0, right: 0, joins: 0 });
room.on("join", () => model.set("bank", "joins", model.get("bank")!.get("joins") as number + 1));
const server = await serve(room, { port: Number(Deno.args[1]), store: sqliteStore(Deno.args[0]) });
console.log(server.port);
// It ends with the test that started it, however that ends.
await Deno.stdin.readable.pipeTo(new WritableStream());
await server.close();
