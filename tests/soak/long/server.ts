// The long run's server, in a process of its own.
import { join } from "node:path";
import { grid, type Member, ranked, Room, serve, type Server } from "../../../mod.ts";
import { encodeImage, readImage } from "../../../src/journal/image.ts";
import { sqliteStore } from "../../../src/store/mod.ts";
import { web } from "../../../src/web/mod.ts";
import { actions, type Game, PLACES, schema, TIMEOUT } from "./game.ts";
import { holdings } from "./holdings.ts";

type GameRoom = Room<Game, string>;

let server: Server<Game>, store: ReturnType<typeof sqliteStore>, folder: string;
let files = 0;
const errors: string[] = [];
const complain = (...what: unknown[]) => void errors.push(what.join(" "));

/** Records into a file until the room closes or the recording is stopped. */
function archive(room: GameRoom) {
  const path = join(folder, `${files++}.pwrec`), { writable } = Deno.createSync(path);
  Deno.removeSync(path);
  return room.record({ to: writable, everything: true });
}

function addHeroes(room: GameRoom): void {
  room.on("join", (member) => {
    const { id, arrival, auth } = member, team = arrival?.team ?? id % 2;
    member.tags = { team, user: auth };
    const pos = { x: id % 100, y: id % 7 * 10 };
    room.model.create(`hero ${id}`, { pos, team, stick: 0, bag: { [auth]: 1 } }, { owner: id });
  });
}

function travel(member: Member<string>, to: string): Promise<boolean> {
  return member.transfer(to, () => ({ user: member.auth })).then(() => true, (error) => {
    if (to !== "nowhere") complain(`${member.auth} did not reach ${to}:`, error);
    return false;
  });
}

function makePlace(): GameRoom {
  const room: GameRoom = new Room({
    schema,
    actions,
    tickRate: 10,
    identity: String,
    interest: grid({ key: "pos", cell: 20 }),
    history: { keys: ["pos"] },
    spectators: { zones: "all", delay: 200 },
  });
  addHeroes(room);
  room.events.on("look", (area, member) => member.watchArea(area, { every: 200 }));
  room.requests.handle("walk", (to, member) => travel(member, to));
  room.remote.on("result", () => {});
  room.remote.handle("crowd", () => room.members.size);
  const tape = room.record({ keep: 1000 });
  room.every(3000, () => room.events.emit("goal", tape.clip(300), { tags: { team: 0 } }));
  room.events.on("goal", async () => await archive(room).stop());
  return room;
}

function makeMatch(name: string, listing?: object): GameRoom {
  const room: GameRoom = new Room({
    schema,
    actions,
    tickRate: 10,
    identity: String,
    maxClients: 2,
    listing: listing && { ...listing },
    closeWhenEmpty: 2000,
    spectators: { delay: 100, tags: { team: 0 } },
  });
  addHeroes(room);
  archive(room);
  room.on("closing", () => room.remote.emit("town", "result", room.members.size));
  room.requests.handle("finish", async (how) => {
    await room.remote.call("cave", "crowd");
    if (how === "transfer") {
      await Promise.all([...room.members.values()].map((member) => travel(member, "town")));
    }
    if (how === "delete") server.deleteRoom(name).catch(complain);
    else room.close({ forget: true }).catch(complain);
    return true;
  });
  return room;
}

/** Returns the port. */
export async function start(at: string): Promise<number> {
  folder = at;
  store = sqliteStore(join(folder, "rooms.db"));
  server = await serve<Game, string>((name, { match, teams, stored }) => {
    if (PLACES.includes(name)) return makePlace();
    if (match || stored) return makeMatch(name, teams ? undefined : match);
  }, {
    port: 0,
    web: web(),
    store,
    keep: PLACES,
    timeout: TIMEOUT,
    authenticate: ({ token }) => token,
    lobby: { queues: { ranked: ranked({ teams: 2, size: 1, identity: String }) } },
    logger: { error: complain },
  });
  return server.port;
}

/** What must be the same whenever nobody plays. */
export async function counts() {
  const { rooms, members, connections, waitingPlayers, waitingEvents } = server.stats;
  const stored = (await store.rooms()).length;
  return { rooms, members, connections, waitingPlayers, waitingEvents, stored };
}

export async function measure(snapshot?: string) {
  let state = 0;
  for (const { name } of await store.rooms()) {
    state += encodeImage(readImage(await store.readRoom!(name))!).length;
  }
  const file = [...Deno.readDirSync(folder)].filter(({ name }) => name.startsWith("rooms.db"))
    .reduce((sum, { name }) => sum + Deno.statSync(join(folder, name)).size, 0);
  const held = server.stats.heldBytes;
  return { ...await holdings(snapshot), held, state, file, errors: errors.splice(0) };
}

export async function stop(): Promise<void> {
  await server.close();
}
