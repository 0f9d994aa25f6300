// The `server` command: the ready server, set up by flags.
import { readFileSync } from "node:fs";
import type { Store } from "../../../journal/store.ts";
import { coreOf, Room } from "../../../room/room.ts";
import type { Schema } from "../../../schema/schema.ts";
import { serve } from "../../../server/serve.ts";
import type { RoomContext } from "../../../server/types.ts";
import { loadObjects } from "../../../store/json.ts";
import { isLoopback } from "../../../transport/address.ts";
import { web } from "../../../web/mod.ts";
import { banner } from "./banner.ts";
import { defineCommand } from "../../arguments/command.ts";
import { asTyped } from "../../output/errors.ts";
import { readPem, readSchema, withFile } from "../../shared/files.ts";
import { Log } from "./log.ts";
import { checkServerFlags, SERVER_FLAGS, type ServerFlags } from "./flags.ts";
import { recorderIn } from "./recordings.ts";
import { checkRooms, openRoom } from "./stored_rooms.ts";
import { giveUpFiles } from "../../shared/runtime.ts";
import { clusterStore, fileStore } from "../../shared/stores.ts";
import { stopSignal, whenAborted } from "../../shared/signals.ts";
import { print } from "../../output/terminal.ts";

/** Reads and checks the file of `--load`, and gives the function that makes each room. */
export function roomFactory(
  flags: ServerFlags,
  schema?: Schema,
): (name: string, context?: RoomContext) => Room {
  const { load, writes, "tick-rate": tickRate, "max-clients": maxClients } = flags;
  const spectators = flags.spectators && {};
  const options = { schema, relay: true, writes, tickRate, maxClients, spectators };
  // A stored listing overrides the option, so only a match makes a listed room.
  const plain = (_: string, context?: RoomContext) =>
    new Room({ ...options, listing: context?.match });
  if (load === undefined) return plain;
  const bytes = withFile("load", load, () => readFileSync(load));
  const loaded = () => {
    const room = new Room(options);
    withFile("load", load, () => loadObjects(room.model, bytes));
    return room;
  };
  let first: Room | undefined = loaded();
  let last = first;
  let emptied = false;
  const stored = (flags.data ?? flags.nats) !== undefined;
  return (name, context) => {
    if (name !== "") return plain(name, context);
    // A store knows whether a room is new. Without one, a room that was emptied is to stay so.
    emptied ||= first === undefined && !stored && coreOf(last)!.roster.entered;
    last = first ?? (emptied ? new Room(options) : loaded());
    first = undefined;
    return last;
  };
}

async function storeFor(flags: ServerFlags): Promise<Store | undefined> {
  const { data, nats, advertise, "peer-ca": ca } = flags;
  if (nats !== undefined) {
    return await clusterStore(flags, { advertise, peerCa: ca && readPem(ca, "certificate") });
  }
  return data === undefined ? undefined : await fileStore(data);
}

function inspectorFor(flags: ServerFlags): boolean | "open" {
  if (flags["admin-password"] !== undefined) return true;
  // Behind a proxy, a request from anywhere can be made to look as if it came from this machine.
  const proxied = (flags["allow-host"] ?? flags["trust-proxy"]) !== undefined;
  return isLoopback(flags.host) && flags.password === undefined && !proxied ? "open" : false;
}

export const command = defineCommand({
  operands: "",
  most: 0,
  about: [
    "Serves rooms over TCP and WebSocket, with an inspector for the browser. A room is made when",
    "a URL's path first names it, and passes each client's events on to the others.",
  ],
  flags: SERVER_FLAGS,
  async run(flags) {
    checkServerFlags(flags);
    const { host, port, password, "admin-password": adminPassword, timeout, quic } = flags;
    const schema = readSchema(flags.schema);
    const makeRoom = roomFactory(flags, schema);
    const record = flags.record === undefined
      ? undefined
      : recorderIn(flags.record, flags["record-bytes"]);
    const rooms = (name: string, context?: RoomContext) => {
      const room = makeRoom(name, context);
      record?.(room, name);
      return room;
    };
    const tls = flags.cert === undefined
      ? undefined
      : { cert: readPem(flags.cert, "certificate"), key: readPem(flags.key!, "private key") };
    const log = new Log(flags["log-level"], flags["log-file"]);
    const { "allow-origin": origins, "allow-host": hosts, "trust-proxy": proxies } = flags;
    const inspector = inspectorFor(flags);
    const site = asTyped(() => web({ base: flags.base, inspector, origins, hosts, proxies }));
    const store = await storeFor(flags);
    const stop = stopSignal();
    await using server = await serve(rooms, {
      hostname: host.replace(/^\[(.*)\]$/, "$1"),
      port,
      password,
      adminPassword,
      timeout,
      tls,
      quic,
      limits: { serverBytes: flags["server-bytes"] },
      webTransport: flags["web-transport"],
      lobby: flags.lobby,
      web: site,
      store,
      expire: flags.expire,
      logger: log.logger,
    });
    // Each room that opens needs a new file, and Deno cannot narrow a permission to one folder.
    giveUpFiles({ keepWriting: record !== undefined });
    whenAborted(stop, () => server.close());
    const stored = flags.data === undefined ? [] : (await server.rooms()).map(({ name }) => name);
    // In a cluster the loaded room may belong on another node, so there it waits for a client.
    const loads = flags.load !== undefined && flags.nats === undefined;
    if (loads && !stored.includes("")) await openRoom(server, "");
    if (store !== undefined) await checkRooms(server, store, stored, schema);
    // A server goes on when nobody reads what it prints.
    await print(...banner(server, flags, !!inspector, stored)).catch(() => {});
    log.release();
    await server.finished;
    log.logger.info?.("server: closed");
  },
});
