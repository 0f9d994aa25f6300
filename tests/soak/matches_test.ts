// A server's long life: matches end in every way there is, with members in every state.
import { assert, assertEquals } from "@std/assert";
import { type Client, PropwireError, Room, type RoomContext, type Store } from "../../mod.ts";
import type { ServerCore } from "../../src/server/core.ts";
import { deletingStore } from "../server/upkeep/support.ts";
import { survivors } from "../support/collected.ts";
import { World } from "../support/world.ts";

const MATCHES = 2000;
/** How many are played at once, and `limits.rooms`. */
const WAVE = 25, ROOMS = 40;
const TIMEOUT = 10_000, EMPTY = 20_000, EXPIRE = 400_000;

const ENDS = [
  "forget",
  "close",
  "forget in a handler",
  "handlers that throw",
  "handlers that hang",
  "closeWhenEmpty",
  "eviction",
  "idle",
  "deletion",
  "deletion while stored",
  "a room function that throws",
  "a new room that does not fit",
  "a store that cannot open it",
  "a store that fails",
  "restart",
  "crash",
] as const;
type End = typeof ENDS[number];

const STATES = ["present", "away", "joining", "gone", "mixed"] as const;
type State = typeof STATES[number];

/** Rooms that end so have no `closeWhenEmpty`, and are left for the option `expire`. */
const LASTING: End[] = ["idle", "deletion while stored", "close"];

class Arena extends World {
  records = new Map<string, Uint8Array[]>();
  readonly rooms = new Map<string, WeakRef<Room>>();
  /** Each room that was made, and its model, which is what takes the memory. */
  readonly made: [about: string, WeakRef<object>][] = [];
  /** Closed servers stay, as they may in a program, and must not keep their rooms either. */
  readonly servers: ServerCore[] = [];
  readonly clients: Client[] = [];
  readonly #ends = new Map<string, End>();
  matches = 0;
  failing: "open" | "write" | undefined;

  async start(): Promise<void> {
    const server = await this.serve(this.#make, {
      lobby: true,
      store: this.#store(),
      expire: EXPIRE,
      timeout: TIMEOUT,
      limits: { rooms: ROOMS },
      authenticate: ({ token }) => token,
      // A list of errors would itself keep rooms, through their stacks.
      logger: { error: (line, error) => this.errors.push(`${line} ${error}`) },
    });
    this.servers.push(server);
  }

  #store(): Store {
    const { records } = this, inner = deletingStore(records), closedAt = new Map<string, number>();
    const { platform } = this.net, started = platform.date();
    const check = (step: Arena["failing"]) => {
      if (this.failing === step) throw new PropwireError("store-failed", "planned");
    };
    return {
      ...inner,
      open: async (name, lost) => {
        check("open");
        const log = await inner.open(name, lost);
        return {
          read: log.read,
          append: async (record) => (check("write"), await log.append(record)),
          replace: async (record) => (check("write"), await log.replace(record)),
          close: () => Promise.resolve(void closedAt.set(name, platform.date())),
        };
      },
      expireRoom: (name, before) =>
        Promise.resolve((closedAt.get(name) ?? started) < before && records.delete(name)),
    };
  }

  readonly #make = (name: string, { match, stored }: RoomContext): Room | undefined => {
    if (match) this.#ends.set(name, match.end as End);
    else if (!stored) return undefined;
    const end = this.#ends.get(name)!;
    const room = new Room({
      tickRate: 1,
      maxClients: 3,
      listing: end === "a new room that does not fit" ? {} : match,
      identity: String,
      closeWhenEmpty: LASTING.includes(end) ? undefined : EMPTY,
    });
    this.made.push([end, new WeakRef(room)], [end, new WeakRef(room.model)]);
    this.rooms.set(name, new WeakRef(room));
    if (end === "a room function that throws") throw new Error("planned");
    room.every(1000, () => room.model.get("clock")?.set("now", room.now));
    room.model.create("clock");
    room.on("join", ({ id }) => room.model.create(`player-${id}`, {}, { owner: id }));
    room.requests.handle("wait", () => new Promise(() => {}));
    if (end === "forget in a handler") room.on("leave", () => void room.close({ forget: true }));
    for (const step of ["leave", "closing", "close"] as const) {
      if (end === "handlers that hang") room.on(step, () => new Promise(() => {}));
      if (end !== "handlers that throw") continue;
      room.on(step, () => {
        throw new Error("planned");
      });
    }
    return room;
  };

  /** Starts a match of two, and resolves to its room's name unless they were refused. */
  async begin(end: End, state: State): Promise<string | undefined> {
    const number = this.matches++;
    const seek = (player: number) =>
      this.enter(`${number}-${player}`, { room: "duel", match: { end, number } }, number);
    const players = [await seek(1), await seek(2)].filter((client) => client !== undefined);
    for (const [at, client] of players.entries()) {
      const own = state === "mixed" ? STATES[at] : state;
      client.requests.call("wait").catch(() => {});
      if (own === "gone") await client.close();
      if (own === "away") Object.assign(this.path(client), { down: true }).link.cut();
    }
    return players[0]?.room;
  }

  async enter(token: string, joining: object, number = 0): Promise<Client | undefined> {
    const address = `10.0.0.${number % WAVE}`;
    const client = await this.open({ token, address, timeout: 2000, ...joining }).catch((error) => {
      assert(error instanceof PropwireError, error);
      return undefined;
    });
    if (client) this.clients.push(client);
    return client;
  }

  /** Its clients close. Those who are away cannot say so. */
  async leave(): Promise<void> {
    await this.net.until(Promise.all(this.clients.splice(0).map((client) => client.close())));
  }
}

async function playWave(world: Arena, end: End, state: State): Promise<void> {
  const { net } = world;
  if (end === "a store that cannot open it") world.failing = "open";
  const begun = await net.until(
    Promise.all(Array.from({ length: WAVE }, () => world.begin(end, state))),
  );
  const names = begun.filter((name) => name !== undefined);
  const refused = /function that throws|does not fit|cannot open/.test(end);
  assertEquals(names.length, refused ? 0 : WAVE, `${end}, ${state}`);
  // The latencies spread them over every step of the handshake.
  const joining = (state === "joining" || state === "mixed" ? names : [])
    .map((room, at) => world.enter(`late-${room}`, { room, latency: 10 + 2 * at }, at));
  await net.advance(100);

  const each = (act: (name: string) => unknown) => net.until(Promise.all(names.map(act)));
  const close = (forget: boolean) =>
    each((name) => world.rooms.get(name)!.deref()?.close({ forget }));
  const remove = () => each((name) => world.server!.upkeep.deleteRoom(name));
  if (end === "close") await close(false);
  else if (end === "forget" || end.startsWith("handlers")) await close(true);
  else if (end === "deletion") await remove();
  else if (end === "a store that fails") {
    world.failing = "write";
    await net.until(world.server!.finished.catch(() => {}));
    // Its `finished` rejects with the room's own error, whose stack holds that room.
    world.servers.pop();
  }
  world.failing = undefined;
  if (end === "restart" || end === "crash" || end === "a store that fails") {
    const left = structuredClone(world.records);
    await net.until(world.server!.close());
    if (end === "crash") world.records = left;
    await world.start();
  }
  await net.until(Promise.all(joining));
  await world.leave();
  await net.advance(TIMEOUT + 1000);
  if (end === "eviction") {
    const others = Array.from(
      { length: ROOMS },
      (_, number) =>
        world.enter(`other-${number}`, { room: "other", match: { end, number } }, number),
    );
    await net.until(Promise.all(others));
    // A room that closes waits for the requests that are open.
    await net.advance(6000);
    const evicted = (name: string) =>
      world.records.has(name) && !world.server!.directory.opened(name);
    assertEquals(names.filter(evicted).length, WAVE, state);
    await world.leave();
  }
  await net.advance(LASTING.includes(end) ? 80_000 : TIMEOUT + EMPTY + 20_000);
  if (end === "deletion while stored") await remove();
  assertEquals(world.server!.stats.rooms, 0, `${end}, ${state}`);
  const kept = end === "idle" || end === "close" ? names : [];
  assertEquals(names.filter((name) => world.records.has(name)), kept, `${end}, ${state}`);
}

Deno.test("2,000 matches that end in every way leave no room in memory or in the store", async () => {
  const world = new Arena();
  await world.start();
  for (const state of STATES) for (const end of ENDS) await playWave(world, end, state);
  assertEquals(world.matches, MATCHES);
  await world.net.advance(1.2 * EXPIRE);
  assertEquals([...world.records.keys()], []);
  assertEquals(world.errors.splice(0).filter((line) => !/planned|left out/.test(`${line}`)), []);
  assertEquals([...new Set(await survivors(world.made))], []);
  await world[Symbol.asyncDispose]();
});
