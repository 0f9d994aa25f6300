import { assert, assertEquals, assertNotEquals, assertRejects } from "@std/assert";
import {
  type Client,
  type Queue,
  ranked,
  Room,
  type RoomContext,
  type RoomOptions,
  type ServeOptions,
} from "../../../mod.ts";
import { sqliteStore } from "../../../src/store/mod.ts";
import { testServer } from "../../../src/testing/mod.ts";
import { FRAME, frameOf } from "../../../src/wire/frame.ts";
import { type Joining, World } from "../../support/world.ts";
import { assertRefused, pause } from "../matching/support.ts";

type Auth = { user: string; elo: number };

/** A token is "USER" or "USER ELO". */
function authenticate({ token = "nobody" }: { token?: string }): Auth {
  const [user, elo = "0"] = token.split(" ");
  return { user, elo: +elo };
}

const identity = (auth: unknown) => (auth as Auth).user;
const duels = ranked({ teams: 2, size: 1 });
const doubles = ranked({ teams: 2, size: 2, rating: (auth) => (auth as Auth).elo });

class Game {
  readonly rooms = new Map<string, Room>();
  readonly contexts: RoomContext[] = [];
  /** What the room function waits for. */
  before: (() => unknown) | undefined;
  world!: World;

  constructor(readonly options: RoomOptions = {}) {}

  readonly make = async (name: string, context: RoomContext): Promise<Room | undefined> => {
    if (!context.match) return undefined;
    this.contexts.push(context);
    await this.before?.();
    const room = new Room(this.options);
    room.on("close", () => this.rooms.delete(name));
    this.rooms.set(name, room);
    return room;
  };

  async serve(queue: Queue, options: ServeOptions = {}): Promise<World> {
    const all = { authenticate, lobby: { queues: { q: queue } }, ...options };
    return this.world = await World.of(this.make as never, all);
  }

  /** Starts to wait. Whatever still waits at the end fails without being heard of. */
  queue(name: string, more: Joining<never> = {}): Promise<Client> {
    const joining = { room: "q", match: {}, name, token: name, ...more };
    const client = this.world.open(joining) as unknown as Promise<Client>;
    client.catch(() => {});
    return client;
  }

  all(...clients: Promise<Client>[]): Promise<Client[]> {
    return this.world.net.until(Promise.all(clients));
  }

  refused(client: Promise<Client>, code: string, text?: string): Promise<void> {
    return assertRefused(this.world.net.until(client), code, text);
  }

  get waiting(): number {
    return this.world.server!.stats.waitingPlayers;
  }

  /** The names on each team of a client's room, by `member.arrival`. */
  teams({ room }: Client): string[] {
    const members = [...this.rooms.get(room)!.members.values()];
    const teams = Map.groupBy(members, ({ arrival }) => arrival!.team);
    return [...teams.values()].map((team) => team.map(({ name }) => name).sort().join("")).sort();
  }
}

const pair = (id: string) => ({ party: { id, size: 2 } });

Deno.test("a queue seats whole parties on teams, which the room function is told", async () => {
  const game = new Game();
  await using world = await game.serve((all) => doubles(all).map((m) => ({ ...m, data: [1n] })));
  const match = { map: "sand" };
  const early = ["a", "b", "c"].map((name, i) => game.queue(name, { match, ...!i && pair("x") }));
  await world.net.advance(3000);
  assertEquals([game.waiting, game.contexts], [3, []]);
  const [a] = await game.all(...early, game.queue("d", { match, ...pair("x") }));
  assertEquals([game.teams(a), game.waiting], [["ad", "bc"], 0]);
  const [{ teams, ...context }] = game.contexts;
  assertEquals(context, { match, data: [1n], stored: false });
  for (const { name, auth, arrival } of game.rooms.get(a.room)!.members.values()) {
    assertEquals(teams![arrival!.team!].find((player) => player.name === name), { name, auth });
  }
});

Deno.test("the wait counts toward no timeout or handshake limit, and onQueue hears of it", async () => {
  const game = new Game(), heard: unknown[] = [];
  await using world = await game.serve(duels, { limits: { handshakes: 2 } });
  const a = game.queue("a", { timeout: 200, onQueue: (status) => heard.push(status) });
  for (const name of "bc") {
    await world.net.advance(100);
    game.queue(name, { match: { name }, timeout: 1 });
  }
  await world.net.advance(120_000);
  assertEquals([heard[0], heard.at(-1)], [
    { waiting: 1, waited: 0 },
    { waiting: 3, waited: 120_000 },
  ]);
  assertEquals(game.teams((await game.all(a, game.queue("d")))[0]), ["a", "d"]);
});

Deno.test("who aborts leaves the queue, and its party waits for another", async () => {
  const game = new Game(), aborter = new AbortController();
  await using world = await game.serve(doubles);
  const a = game.queue("a", pair("x")),
    b = game.queue("b", { ...pair("x"), signal: aborter.signal });
  await world.net.advance(100);
  aborter.abort(new Error("cancelled"));
  await assertRejects(() => world.net.until(b), Error, "cancelled");
  const others = [game.queue("c"), game.queue("d")];
  await world.net.advance(3000);
  assertEquals([game.waiting, game.contexts], [3, []]);
  const [client] = await game.all(a, ...others, game.queue("e", pair("x")));
  assertEquals(game.teams(client), ["ae", "cd"]);
});

Deno.test("a client that has gone silent is put on no team, and queues again", async () => {
  const game = new Game();
  await using world = await game.serve(duels);
  let link!: ReturnType<World["dial"]>;
  const a = world.open({ room: "q", match: {}, name: "a" }, (dialed) => link = dialed);
  await world.net.advance(1500);
  link.silence();
  const [client] = await game.all(a, game.queue("b"));
  assertEquals([game.teams(client), game.contexts.length], [["a", "b"], 1]);
});

Deno.test("a player whose link fails on its way to the room still joins its party", async () => {
  const game = new Game();
  await using world = await game.serve(doubles);
  let links = 0;
  const a = world.open({ room: "q", match: {}, name: "a", ...pair("x") }, (link) => {
    if (++links === 2) link.cutAfter("up", 0);
  });
  const [client] = await game.all(a, game.queue("b", pair("x")), game.queue("c"), game.queue("d"));
  assertEquals([game.teams(client), links], [["ab", "cd"], 3]);
});

Deno.test("a party that is too large, full, or differs is refused, and its id is not shown", async () => {
  const game = new Game();
  await using world = await game.serve(doubles);
  const a = game.queue("a", pair("secret"));
  await world.net.advance(100);
  await game.refused(game.queue("b", { party: { id: "y", size: 3 } }), "limit-exceeded", "most 2");
  await game.refused(game.queue("b", { party: { id: "", size: 2 } }), "protocol-error", "an id");
  await game.refused(game.queue("b", { party: { id: "y", size: 1.5 } }), "protocol-error", "size");
  await game.refused(game.queue("b", { party: { id: "secret", size: 1 } }), "unauthorized", "size");
  await game.refused(
    game.queue("b", { ...pair("secret"), match: { a: 1 } }),
    "unauthorized",
    "match",
  );
  await game.refused(game.queue("A", pair("secret")), "name-taken");
  await game.refused(game.queue("b", { ...pair("y"), room: "other" }), "unsupported", "no queue");
  await assertRejects(
    () => game.queue("b", { ...pair("y"), match: undefined }),
    TypeError,
    "match",
  );
  const b = game.queue("b", pair("secret"));
  await world.net.advance(100);
  const error = await assertRejects(() => world.net.until(game.queue("c", pair("secret"))), Error);
  assert(error.message.includes("all its 2 players") && !error.message.includes("secret"));
  await game.all(a, b, game.queue("c"), game.queue("d"));
});

Deno.test("with ranked's identity, a person's later client takes the place of the earlier", async () => {
  const game = new Game();
  await using world = await game.serve(ranked({ teams: 2, size: 1, identity }));
  const first = game.queue("a");
  await world.net.advance(100);
  const second = game.queue("tab", { token: "a" });
  await game.refused(first, "replaced");
  const [client] = await game.all(second, game.queue("b"));
  assertEquals(game.teams(client), ["b", "tab"]);
});

Deno.test("an identity's seat comes before the queue, and it gets no second", async () => {
  const game = new Game({ identity });
  await using world = await game.serve(duels);
  const first = game.queue("a");
  await world.net.advance(100);
  await game.refused(game.queue("tab", { token: "a" }), "name-taken");
  const [a] = await game.all(first, game.queue("b"));
  const [again] = await game.all(game.queue("a"));
  assertEquals([again.room, again.id, game.teams(again)], [a.room, a.id, ["a", "b"]]);
  assertEquals(game.rooms.size, 1);
});

Deno.test("seats are held against strangers, past a lock, for limits.handshakeTimeout", async () => {
  const game = new Game({ maxClients: 2 });
  let slow = Infinity;
  await using world = await game.serve(duels, {
    limits: { handshakeTimeout: 8000 },
    async authenticate(credentials) {
      if (credentials.room !== "q" && credentials.name === "b") await pause(game.world, slow);
      return authenticate(credentials);
    },
  });
  slow = 7000;
  const b = game.queue("b"), [a] = await game.all(game.queue("a"));
  await game.refused(world.open({ room: a.room }), "room-full");
  game.rooms.get(a.room)!.locked = true;
  assertEquals(game.teams((await game.all(b))[0]), ["a", "b"]);

  const aborter = new AbortController();
  game.queue("b", { signal: aborter.signal });
  const [c] = await game.all(game.queue("c"));
  aborter.abort();
  await world.net.advance(8000);
  const stranger = await world.join({ room: c.room });
  assertEquals(game.rooms.get(c.room)!.members.get(stranger.id)!.arrival, undefined);
});

Deno.test("a room that is locked from the start takes the players that it was made for", async () => {
  const game = new Game();
  await using world = await World.of(async (...given: unknown[]) => {
    const room = await game.make(...given as [string, RoomContext]);
    return Object.assign(room!, { locked: true });
  }, { lobby: { queues: { q: duels } } });
  game.world = world;
  const [a] = await game.all(game.queue("a"), game.queue("b"));
  assertEquals(game.teams(a), ["a", "b"]);
  await game.refused(world.open({ room: a.room }), "room-locked");
});

Deno.test("if one leaves while the room is made, that is forgotten and the rest wait on", async () => {
  const game = new Game(), aborter = new AbortController();
  await using world = await game.serve(duels);
  game.before = () => pause(world, 500);
  const a = game.queue("a");
  game.queue("b", { signal: aborter.signal });
  await world.net.advance(200);
  aborter.abort();
  await world.net.advance(2000);
  assertEquals([game.contexts.length, game.rooms.size, game.waiting], [1, 0, 1]);
  assertEquals(game.teams((await game.all(a, game.queue("c")))[0]), ["a", "c"]);
});

Deno.test("at limits.rooms players wait on, and a room function's failure refuses them", async () => {
  const game = new Game();
  await using world = await game.serve(duels, { limits: { rooms: 1 } });
  const [a] = await game.all(game.queue("a"), game.queue("b"));
  const next = [game.queue("c"), game.queue("d")];
  await world.net.advance(30_000);
  assertEquals(game.waiting, 2);
  await world.net.until(game.rooms.get(a.room)!.close());
  const [c] = await game.all(...next);
  await world.net.until(game.rooms.get(c.room)!.close());
  game.before = () => Promise.reject(new Error("no map"));
  for (const one of [game.queue("e"), game.queue("f")]) await game.refused(one, "no-such-room");
  assertEquals(world.errors.splice(0).length, 1);
});

Deno.test("a queue function's faults are logged, and cost nobody its place", async () => {
  const game = new Game();
  const faults: Queue[] = [
    () => JSON.parse("{"),
    () => Promise.resolve([]) as never,
    () => [{ teams: [[]] }],
    ([one]) => [{ teams: [[one], [one]] }],
    ([one]) => [{ teams: [[{ ...one, players: [] }]] }],
    ([one]) => [{ teams: [[one]], data: () => {} }],
  ];
  await using world = await game.serve((all) => (faults.shift() ?? duels)(all));
  await game.all(game.queue("a"), game.queue("b"));
  assertEquals([world.errors.splice(0).length, game.contexts.length], [6, 1]);
});

Deno.test("a player that cannot be rated, or that floods its link, is refused alone", async () => {
  const game = new Game();
  await using world = await game.serve(doubles);
  await game.refused(game.queue("a", { token: "a high" }), "unauthorized", "cannot rate");
  assertEquals(world.errors.splice(0).length, 1);
  let link!: ReturnType<World["dial"]>;
  const flooder = world.open({ room: "q", match: {} }, (dialed) => link = dialed);
  await world.net.advance(100);
  link.client.write(frameOf(FRAME.receipt));
  await game.refused(flooder, "protocol-error");
  assertEquals(game.waiting, 0);
});

Deno.test("200 players in parties of one and two, who come and go, each play once", async () => {
  const game = new Game({ maxClients: 4 });
  await using world = await game.serve(doubles);
  const clients = await game.all(...Array.from({ length: 200 }, async (_, n) => {
    await pause(world, world.net.random() * 3000);
    const more = { token: `${n} ${n % 37}`, latency: n % 50, ...n < 100 && pair(`${n >> 1}`) };
    if (n % 5 === 0) {
      // One whose party is not complete cannot be matched.
      const aborter = new AbortController();
      game.queue(`${n}`, { ...pair(`gone ${n}`), signal: aborter.signal });
      await pause(world, 300);
      aborter.abort();
    }
    return await game.queue(`${n}`, more);
  }));
  assertEquals([game.contexts.length, game.waiting], [50, 0]);
  const teamOf = ({ room, id }: Client) =>
    `${room} ${game.rooms.get(room)!.members.get(id)!.arrival!.team}`;
  assertEquals([...Map.groupBy(clients, teamOf).values()].map((t) => t.length), Array(100).fill(2));
  for (let n = 0; n < 100; n += 2) assertEquals(teamOf(clients[n]), teamOf(clients[n + 1]));
});

Deno.test("match, teams, data and arrival come again after a restart, and waiters queue again", async () => {
  const path = await Deno.makeTempDir(), game = new Game();
  try {
    const queue: Queue = (all) => duels(all).map((match) => ({ ...match, data: { seed: 7 } }));
    const options = () => ({
      authenticate,
      lobby: { queues: { q: queue } },
      store: sqliteStore(`${path}/db`),
    });
    await using server = await testServer(game.make, options());
    const join = (name: string) => server.connect({ room: "q", match: { map: 1 }, name });
    const [a] = await server.run(Promise.all([join("a"), join("b")]));
    const c = join("c");
    await server.advance(2000);
    await server.restart();
    await server.run(a.sync());
    assertEquals(game.contexts[1], { ...game.contexts[0], stored: true });
    assertEquals(game.teams(a), ["a", "b"]);
    assertNotEquals((await join("d")).room, a.room);
    assertEquals(game.teams(await server.run(c)), ["c", "d"]);
  } finally {
    await Deno.remove(path, { recursive: true });
  }
});

Deno.test("in testServer a queued connect stops moving time", async () => {
  const game = new Game();
  let waited = 0;
  const queues = { q: ranked({ teams: 2, size: 1, fillAfter: 30_000 }) };
  await using server = await testServer(game.make, { lobby: { queues } });
  const a = server.connect({ room: "q", match: {}, name: "a", onQueue: (s) => waited = s.waited });
  await server.advance(10_500);
  assertEquals([waited, game.rooms.size], [10_000, 0]);
  assertEquals(game.teams(await server.run(a)), ["a"]);
  assertEquals(game.contexts[0].teams!.map(({ length }) => length), [1, 0]);
  const both = await Promise.all(
    ["b", "c"].map((name) => server.connect({ room: "q", match: {}, name })),
  );
  assertEquals(game.teams(both[0]), ["b", "c"]);
});
