import { connect, defineSchema, Room, serve, t } from "@propwire/propwire";
import { web } from "@propwire/propwire/web";

const schema = defineSchema({ properties: { hp: t.int() } });
const room = new Room({ schema });
const orc = room.model.create("orc", { hp: 10 });
const server = await serve(room, { port: 0, password: "secret", web: web({ static: "dist" }) });
const client = await connect(server.url, { schema, password: "secret", timeout: 30_000 });
orc.set("hp", 7);
await client.sync();
console.log(JSON.stringify({ url: server.url, mirror: client.model.toJSON() }));

// It serves the built page until its input ends, and then has to end by itself.
process.stdin.resume().on("end", async () => {
  await client.close();
  await server.close();
});
