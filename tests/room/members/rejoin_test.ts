import { assert, assertEquals, assertRejects } from "@std/assert";
import {
  connect,
  PropwireError,
  Room,
  type RoomOptions,
  serve,
  type ServeOptions,
} from "../../../mod.ts";
import { web } from "../../../src/web/mod.ts";
import { MemoryStore } from "../../journal/memory_store.ts";
import { Duels, RANKED, worldOf } from "../../server/matching/support.ts";
import { Tab } from "../../support/seats.ts";
import { PATIENT, until } from "../../support/wait.ts";
import { World } from "../../support/world.ts";

const authenticate = ({ token }: { token?: string }) => ({ user: token });

function table(options?: RoomOptions) {
  const room = new Room(options), log: string[] = [];
  room.on("join", ({ id }) => log.push(`join ${id}`));
  room.on("rejoin", ({ id }) => log.push(`rejoin ${id}`));
  room.on("leave", ({ id }, reason) => log.push(`leave ${id} ${reason}`));
  return { room, log };
}

Deno.test("a remembered seat is the same member in a full, locked room, without admin", async () => {
  const { room, log } = table({ maxClients: 1 }), remember = new Tab();
  await using server = await serve(room, { port: 0, adminPassword: "root" });
  const joining = { ...PATIENT, remember };
  await using first = await connect(server.url, { ...joining, name: "ada", adminPassword: "root" });
  await first.admin.lock();
  const second = await connect(server.url, joining);
  assertEquals((await first.closed).reason, "replaced");
  const { name, admin } = room.members.get(second.id)!;
  assertEquals([name, admin], ["ada", false]);
  await assertRejects(() => second.admin.stop(), PropwireError, "adminPassword");
  await second.close();
  await until(() => room.members.size === 0);
  assertEquals([log, remember.size], [["join 1", "rejoin 1", "leave 1 left"], 0]);
});

Deno.test("nothing meant for the older client reaches the new one, and no stamp repeats", async () => {
  const { room } = table({ writes: "anyone" }), remember = new Tab();
  const slow = Promise.withResolvers<string>(), heard: unknown[] = [], stamps = new Set();
  room.requests.handle("ask", () => slow.promise);
  room.model.addListener({ objectCreated: (card) => stamps.add(Reflect.get(card, "stamp")) });
  await using world = await World.of(room);
  const first = await world.join({ remember });
  first.model.create("a");
  first.requests.call("ask").catch(() => {});
  await world.sync(first);
  world.path(first).down = true;
  world.path(first).link.cut();
  room.events.emit("news", "old");
  const second = await world.join({ remember });
  second.events.on("news", (news) => heard.push(news));
  slow.resolve("late");
  room.events.emit("news", "new");
  second.model.create("b");
  await world.sync(second);
  world.path(first).down = false;
  assertEquals((await world.net.until(first.closed)).reason, "replaced");
  assertEquals([heard, stamps.size, second.status], [["new"], 2, "connected"]);
});

Deno.test("an identity has one seat, which is no use to another, also after a restart", async () => {
  const options: RoomOptions = { identity: (auth) => auth.user }, store = new MemoryStore();
  const [ada, guest] = [new Tab(), new Tab()];
  await using world = await World.of(new Room(options), { authenticate, store });
  const ids: number[] = [];
  const join = async (token?: string, remember?: Tab) =>
    ids.push((await world.join({ token, remember })).id);
  await join("ada", ada);
  await join(undefined, guest);
  await join(undefined, guest);
  await world.net.until(world.server!.close());
  await world.serve(new Room(options), { authenticate, store });
  await join("eve", new Tab(ada));
  await join(undefined, new Tab(ada));
  await join("ada");
  await join(undefined, guest);
  assertEquals(ids, [1, 2, 2, 3, 4, 1, 2]);
});

Deno.test("a rejoin is stored before its welcome, so the new client outlives a crash", async () => {
  const store = new MemoryStore(), remember = new Tab();
  await using world = await World.of(new Room(), { store });
  await world.join({ remember });
  await world.net.advance(5000);
  const client = await world.join({ remember: new Tab(remember) }), left = store.copy();
  await world.net.until(world.server!.close());
  await world.serve(new Room(), { store: left });
  await world.sync(client);
  assertEquals([client.id, client.status], [1, "connected"]);
});

Deno.test("a seat is held for the room's own timeout, and then it is an ordinary join", async () => {
  const { room, log } = table({ timeout: 200_000 }), remember = new Tab();
  await using world = await World.of(room);
  const first = await world.join({ remember, reconnect: false });
  world.path(first).link.cut();
  await world.net.advance(199_000);
  assert(room.members.has(1));
  await world.net.advance(2000);
  await world.join({ remember });
  assertEquals(log, ["join 1", "leave 1 timeout", "join 2"]);
});

Deno.test("the same match leads back to a remembered seat, or on once its room is gone", async () => {
  const rooms = new Map<string, Room>(), remember = new Tab();
  const make = (name: string) =>
    rooms.set(name, new Room({ maxClients: 1, listing: { a: 1, b: 2 } })).get(name);
  await using world = await World.of(make, { lobby: true } as ServeOptions);
  const first = await world.join({ room: "duel", match: { a: 1, b: 2 }, remember });
  const byUrl = await world.join({ room: first.room, remember });
  const again = await world.join({ room: "duel", match: { b: 2, a: 1 }, remember });
  assertEquals([byUrl.id, again.id, again.room, rooms.size], [1, 1, first.room, 1]);
  await world.net.until(rooms.get(first.room)!.close({ forget: true }));
  const next = await world.join({ room: "duel", match: { a: 1, b: 2 }, remember });
  assertEquals([...rooms.keys()], [first.room, next.room]);
});

Deno.test("a remembered room that authenticate now refuses does not stand in a match's way", async () => {
  const remember = new Tab(), barred = new Set<string>();
  await using world = await worldOf(new Duels({ maxClients: 1 }).make, {
    authenticate: ({ room }) => !barred.has(room),
  });
  barred.add((await world.join({ ...RANKED, remember })).room);
  assert(!barred.has((await world.join({ ...RANKED, remember })).room));
});

Deno.test("seats that are gone leave nothing in the storage", async () => {
  const duels = new Duels({ timeout: 1000 }), remember = new Tab();
  await using world = await worldOf(duels.make);
  const first = await world.join({ ...RANKED, remember, reconnect: false });
  const { size } = remember;
  world.path(first).link.cut();
  await world.net.until(first.closed);
  await world.net.until(duels.open.get(first.room)!.close());
  const second = await world.join({ ...RANKED, remember });
  assertEquals(remember.size, size);
  duels.open.get(second.room)!.close();
  await world.net.until(second.closed);
  assertEquals(remember.size, 0);
});

Deno.test("a matched seat is found at its room's URL, also under a base", async () => {
  const options = { port: 0, lobby: true, web: web({ base: "/game" }) };
  await using server = await serve(new Duels().make, options);
  const base = `ws://127.0.0.1:${server.port}/game`, joining = { ...PATIENT, remember: new Tab() };
  await using first = await connect(`${base}/duel`, { ...joining, match: {} });
  await using byUrl = await connect(`${base}/${first.room}`, joining);
  await using again = await connect(`${base}/duel`, { ...joining, match: {} });
  assertEquals([byUrl.id, again.id, again.room], [1, 1, first.room]);
});
