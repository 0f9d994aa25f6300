// Closes a server in the midst of everything that holds a timer or a socket.
import { connect, Room, serve } from "../../../mod.ts";

const HOUR = 3_600_000;

const server = await serve(() => {
  const room = new Room();
  room.requests.handle("wait", () => new Promise(() => {}));
  return room;
}, { port: 0, heartbeat: HOUR, timeout: 9 * HOUR, limits: { handshakeTimeout: HOUR } });

const options = { name: "Ann", timeout: HOUR };
await (await connect(`${server.url}/emptied`, options)).close();
const remote = await connect(server.url, { ...options, simulate: { delay: 5, jitter: 5 } });
const local = await server.connect({ poll: true, timeout: HOUR });
const refusal = await connect(server.url, options).catch(({ code }) => code);
const call = remote.requests.call("wait", 0, { timeout: HOUR }).catch(({ code }) => code);
await remote.sync();
await server.close();
console.log(await call, (await local.closed).reason, refusal);
