// node cluster.mjs NATS_URL TOKEN PORT PORT
import process from "node:process";
import { connect, Room, serve } from "@propwire/propwire";
import { natsStore } from "@propwire/propwire/cluster";

const [servers, token, ...ports] = process.argv.slice(2);
const urls = ports.map((port) => `tcp://127.0.0.1:${port}`);
const start = (index, token) =>
  serve(() => new Room({ writes: "anyone" }), {
    port: Number(ports[index]),
    store: natsStore({ servers, token, advertise: urls[index] }),
  });

// The reset that may follow a refused login must not end the process.
let refusals = 0;
for (let i = 0; i < 100; i++) {
  await start(0, "wrong").catch(({ message }) => refusals += /Authorization/.test(message));
}

// One of the two clients is passed on to the other node, and then the room has to be loaded again.
const mirrors = [];
const nodes = [await start(0, token), await start(1, token)];
const clients = await Promise.all(urls.map((url) => connect(`${url}/hall`, { timeout: 30_000 })));
clients[0].model.create("orc", { hp: 7 });
for (const client of clients) await client.sync();
mirrors.push(clients[1].model.toJSON());
for (const part of [...clients, ...nodes]) await part.close();

const successor = await start(0, token);
const visitor = await connect(`${urls[0]}/hall`, { timeout: 30_000 });
mirrors.push(visitor.model.toJSON());
for (const part of [visitor, successor]) await part.close();
console.log(JSON.stringify({ refusals, mirrors }));
