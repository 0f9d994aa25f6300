import {
  assert,
  assertEquals,
  assertLess,
  assertMatch,
  assertNotEquals,
  assertRejects,
} from "@std/assert";
import { type Client, connect, type ListedRoom, type Match, Room, serve } from "../../../mod.ts";
import { FramedLink } from "../../../src/wire/framed_link.ts";
import { readClose } from "../../../src/wire/messages/downstream.ts";
import { FRAME, typeOf } from "../../../src/wire/frame.ts";
import { handshakeFrame, PREAMBLE } from "../../../src/wire/handshake/handshake.ts";
import { PATIENT } from "../../support/wait.ts";
import { World } from "../../support/world.ts";
import { assertRefused, Duels, pause, RANKED, tables, worldOf } from "./support.ts";

function crowd(world: World, count: number, joining: (i: number) => object = () => RANKED) {
  const all = Array.from(
    { length: count },
    (_, i) => world.open({ latency: i % 40, ...joining(i) }),
  );
  return world.net.until(Promise.all(all));
}

/** Asks for a match frame by frame, and never dials the room. Resolves to the server's answer. */
function ask(world: World, match: unknown): Promise<Uint8Array> {
  const { client } = world.dial();
  return world.net.until(
    new Promise<Uint8Array>((resolve) => {
      const framed = new FramedLink(client, {
        frame(frame) {
          if (typeOf(frame) === FRAME.challenge) {
            return framed.write(handshakeFrame("login", { match }));
          }
          resolve(frame.slice());
          framed.abort();
        },
        broken() {},
        closed() {},
      });
      client.receive(framed);
      framed.write(PREAMBLE);
      framed.write(handshakeFrame("hello", { room: "duel", match: true }));
    }),
  );
}

for (const manner of ["at once", "one by one"]) {
  Deno.test(`100 clients ${manner} make exactly 50 duels, over real sockets`, async () => {
    const duels = new Duels();
    await using server = await serve(duels.make, { port: 0, lobby: true });
    const join = () => connect(`${server.url}/duel`, { ...PATIENT, match: { mode: "ranked" } });
    const clients: Client[] = [];
    if (manner === "at once") clients.push(...await Promise.all(Array.from({ length: 100 }, join)));
    while (clients.length < 100) clients.push(await join());
    assertEquals([tables(clients), duels.asked.length], [{ 2: 50 }, 50]);
    assertMatch(clients[0].room, /^duel\/[2-9A-Z]{10}$/);
    await Promise.all(clients.map((client) => client.close()));
  });
}

Deno.test("slow room functions run side by side, and make no room too many", async () => {
  const duels = new Duels();
  await using world: World = await worldOf(async (name, context) => {
    await pause(world, 500);
    return duels.make(name, context);
  });
  const start = world.net.platform.now();
  const clients = await crowd(world, 100, (i) => ({ room: "duel", match: { mode: i % 5 } }));
  assertEquals([tables(clients), duels.asked.length], [{ 2: 50 }, 50]);
  assertLess(world.net.platform.now() - start, 2000);
});

Deno.test("different matches that one room satisfies share it, and the spare one closes", async () => {
  const duels = new Duels({ listing: { mode: "ranked", map: "ice" } });
  await using world: World = await worldOf(async (name, context) => {
    await pause(world, 100);
    return duels.make(name, context);
  });
  const matches = [{ mode: "ranked" }, { map: "ice" }];
  const clients = await crowd(world, 2, (i) => ({ room: "duel", match: matches[i] }));
  await world.net.advance(100);
  assertEquals([tables(clients), [...duels.open.keys()]], [{ 2: 1 }, [clients[0].room]]);
});

Deno.test("a room function that hangs holds up only the client that it runs for", async () => {
  const duels = new Duels();
  let calls = 0;
  await using world = await worldOf((...args) =>
    calls++ ? duels.make(...args) : new Promise(() => {})
  );
  assertEquals(tables(await crowd(world, 4)), { 2: 2 });
});

Deno.test("a match takes the fullest room that has its values, under its own prefix", async () => {
  const duels = new Duels({ maxClients: 9 });
  await using world = await worldOf(duels.make);
  const join = (match: Match, room = "duel") => world.join({ room, match });
  const { room: few } = await join({ mode: 1, map: "ice" });
  const { room: many } = await join({ mode: 1, map: "sand" });
  await world.join({ room: many });
  assertEquals((await join({ mode: 1 })).room, many);
  assertEquals((await join({ map: "ice", mode: undefined })).room, few);
  for (
    const other of [
      await join({ mode: "1" }),
      await join({}, "due"),
      await join({ toString: 1 } as Match),
    ]
  ) {
    assert(![few, many].includes(other.room));
  }
});

Deno.test("a match skips rooms that are locked, hold its name, or whose members are away", async () => {
  const duels = new Duels();
  await using world = await worldOf(duels.make);
  const ann = await world.join({ ...RANKED, name: "Ann" });
  const twin = await world.join({ ...RANKED, name: "ANN" });
  duels.open.get(twin.room)!.locked = true;
  world.path(ann).down = true;
  world.path(ann).link.cut();
  await world.net.advance(100);
  const bob = await world.join(RANKED);
  assertEquals(tables([ann, twin, bob]), { 1: 3 });
  await world.join(RANKED);
  world.path(ann).down = false;
  await world.net.until(() => ann.status === "connected");
  assertEquals((await world.join(RANKED)).room, ann.room);
});

Deno.test("a room without a listing is reached only by its name, and a made-up name by none", async () => {
  await using world = await worldOf(new Duels().make);
  const hosts = await crowd(world, 4, () => ({ room: "duel", match: { secret: true } }));
  assertEquals(tables([...hosts, await world.join({ room: "duel", match: {} })]), { 1: 5 });
  assertEquals((await world.join({ room: hosts[0].room })).roster.size, 2);
  await assertRefused(world.join({ room: "duel/AAAAAAAAAA" }), "no-such-room");
});

Deno.test("a match under a misspelt path is refused with that path", async () => {
  await using world = await worldOf(() => undefined);
  await assertRefused(world.join({ room: "duels", match: {} }), "no-such-room", 'under "duels"');
});

Deno.test("a client that forgot match is told so, and one with a stale name is not", async () => {
  await using world = await worldOf(new Duels().make);
  await assertRefused(world.join({ room: "duel" }), "no-such-room", "connect with match");
  const stale = await assertRejects(() => world.join({ room: "duel/AAAAAAAAAA" }), Error);
  assertEquals(stale.message, 'There is no room "duel/AAAAAAAAAA"');
});

Deno.test("a client whose seat is taken on its way is matched again, unawares", async () => {
  await using world = await worldOf(new Duels().make);
  const ann = await world.join(RANKED);
  let dials = 0;
  const late = world.open({ ...RANKED, latency: 100 }, () => dials++);
  await world.net.until(() => dials === 2);
  await world.join({ room: ann.room });
  assertNotEquals((await world.net.until(late)).room, ann.room);
});

Deno.test("a seat is held through a slow authenticate, which runs for prefix and room", async () => {
  const asked: string[] = [];
  await using world: World = await worldOf(new Duels().make, {
    async authenticate({ room, token }) {
      if (token === "slow" && asked.push(room) === 2) await pause(world, 8000);
      return true;
    },
  });
  const ann = await world.join(RANKED);
  const slow = world.open({ ...RANKED, token: "slow" });
  await world.net.advance(7000);
  assertNotEquals((await world.join(RANKED)).room, ann.room);
  assertEquals([(await world.net.until(slow)).room, asked], [ann.room, ["duel", ann.room]]);
});

Deno.test("a seat is held for as long as a slow link needs to come back for it", async () => {
  const duels = new Duels();
  await using world = await worldOf(duels.make, { heartbeat: 10_000 });
  const slow = { ...RANKED, latency: 1500, timeout: 60_000 };
  const [ann, bob] = [await world.join(slow), await world.join(slow)];
  assertEquals([ann.room, duels.asked.length], [bob.room, 1]);
});

Deno.test("a client that never arrives, or is refused, leaves no seat or room behind", async () => {
  const duels = new Duels();
  await using world = await worldOf(duels.make, {
    authenticate: ({ room, token }) => token !== "prefix only" || room === "duel",
  });
  const ann = await world.join(RANKED);
  await ask(world, RANKED.match);
  await ask(world, { mode: "other" });
  await world.net.advance(5100);
  for (const mode of ["ranked", "third"]) {
    await assertRefused(
      world.join({ room: "duel", match: { mode }, token: "prefix only" }),
      "unauthorized",
    );
  }
  assertEquals((await world.join(RANKED)).room, ann.room);
  assertEquals([...duels.open.keys()], [ann.room]);
});

Deno.test("a client whose link is cut at any byte of its room's answer still finds a seat", async () => {
  for (let bytes = 0, cut = true; cut; bytes += 20) {
    const duels = new Duels();
    await using world = await worldOf(duels.make);
    let links = 0;
    const ann = await world.net.until(world.open(RANKED, (link) => {
      if (++links === 2) link.cutAfter("down", bytes);
      // A game that has started keeps newcomers out.
      else if (links === 3) { for (const room of duels.open.values()) room.locked = true; }
    }));
    assertEquals(duels.open.get(ann.room)!.members.get(ann.id)!.connected, true);
    cut = links > 2;
  }
});

Deno.test("a matched client resumes in its own room", async () => {
  await using world = await worldOf(new Duels().make);
  const [ann] = await crowd(world, 2);
  const { id, room } = ann;
  world.path(ann).link.cut();
  await world.sync(ann);
  assertEquals([ann.id, ann.room, world.server!.stats.rooms], [id, room, 1]);
});

Deno.test("pick chooses among all rooms that would admit the client, or has one made", async () => {
  let seen: unknown;
  await using world = await worldOf(new Duels().make, {
    authenticate: ({ token }) => ({ token }),
    lobby: {
      pick(rooms, { auth, match }) {
        seen = [rooms, auth];
        if (match.broken) return {} as ListedRoom;
        return rooms.find(({ listing }) => Math.abs(Number(listing.elo) - Number(match.elo)) < 100);
      },
    },
  });
  const join = (elo: number) => world.join({ room: "duel", match: { elo }, token: "t" });
  const [low, high, peer] = [await join(1000), await join(2000), await join(2050)];
  const offer = (name: string, elo: number) => ({
    name,
    listing: { elo },
    members: 1,
    maxClients: 2,
    locked: false,
  });
  assertEquals(seen, [[offer(low.room, 1000), offer(high.room, 2000)], { token: "t" }]);
  assertEquals(peer.room, high.room);
  await assertRefused(world.join({ room: "duel", match: { broken: true } }), "no-such-room", "log");
  assertMatch(String(world.errors.pop()), /one of its rooms or undefined/);
});

Deno.test("a new room that does not fit its match, or its client, is closed", async () => {
  for (
    const [options, code] of [[{ listing: { mode: "casual" } }, "no-such-room"], [
      { maxClients: 0 },
      "room-full",
    ]] as const
  ) {
    const duels = new Duels(options);
    await using world = await worldOf(duels.make);
    await assertRefused(world.join(RANKED), code);
    await world.net.advance(100);
    assertEquals([duels.asked.length, duels.open.size], [1, 0]);
  }
});

Deno.test("a match that is too large, nested or of the wrong kind is refused by both sides", async () => {
  const duels = new Duels();
  await using world = await worldOf(duels.make);
  const large = { mode: "é".repeat(510) };
  for (
    const match of [large, { a: {} }, { a: [1] }, { a: null }, { a: "\ud800" }, [], "a", 1, null]
  ) {
    await assertRejects(
      () => world.open({ room: "duel", match: match as Match }),
      TypeError,
      "a flat object",
    );
    assertMatch(readClose(await ask(world, match)).message, /a flat object/);
  }
  for (const match of [{ a: NaN }, { a: 1n }, new Map()]) {
    await assertRejects(
      () => world.open({ match: match as unknown as Match }),
      TypeError,
      "a flat object",
    );
  }
  for (const room of ["", "x".repeat(250)]) {
    await assertRefused(world.join({ room, match: {} }), "no-such-room", "Cannot match under");
  }
  assertEquals(duels.asked, []);
});

Deno.test("a match's text stays text in the log", async () => {
  const lines: string[] = [];
  const note = (line: string) => void lines.push(line);
  await using world = await worldOf(new Duels({ listing: {} }).make, {
    logger: { info: note, warn: note, error: note },
  });
  const match = { "mode\n": "\x1b[2J\x9b\u202e\nforged" };
  await assertRefused(world.join({ room: "duel", match }), "no-such-room");
  await world.net.until(() => lines.some((line) => line.includes("forged")));
  assertEquals(lines.filter((line) => /[\p{Cc}\u202e]/u.test(line)), []);
});

Deno.test("one client that comes and goes cannot fill limits.rooms", async () => {
  await using world = await worldOf((_, { match }) => {
    const room = new Room({ listing: match });
    room.model.create("deck");
    return room;
  }, { limits: { rooms: 8 } });
  const friend = await world.join({ room: "duel", match: { n: "kept" }, address: "10.0.0.2" });
  await world.net.until(friend.close());
  const greedy = (n: number) => world.join({ room: "duel", match: { n }, address: "10.0.0.1" });
  for (let n = 0; n < 20; n++) await world.net.until((await greedy(n)).close());
  for (let n = 20; n < 24; n++) {
    const path = world.path(await greedy(n));
    path.down = true;
    path.link.cut();
  }
  await assertRefused(greedy(24), "limit-exceeded", "half of limits.rooms");
  assert((await world.server!.rooms()).some(({ name }) => name === friend.room));
  await crowd(world, 4, (n) => ({ room: "duel", match: { honest: n }, address: "10.0.0.3" }));
});

Deno.test("a crowd from one address fills limits.rooms with duels", async () => {
  await using world = await worldOf(new Duels().make, { limits: { rooms: 20 } });
  assertEquals(tables(await crowd(world, 40)), { 2: 20 });
  await assertRefused(world.join(RANKED), "limit-exceeded", "limits.rooms is 20");
});

Deno.test("without a lobby a match is unsupported, and the function has one argument", async () => {
  const calls: unknown[] = [];
  await using world = await World.of((...args) => (calls.push(args), new Room({ listing: {} })));
  await assertRefused(world.join(RANKED), "unsupported", "lobby");
  await world.join({ room: "lobby" });
  assertEquals(calls, [["lobby"]]);
  await assertRejects(() => serve(new Room(), { lobby: true }), TypeError, "a function");
  await assertRejects(
    () => serve(() => undefined, { lobby: { nmae: "" } as object }),
    TypeError,
    "nmae",
  );
});

Deno.test("a match finds a seat where each room has its own idea of an identity", async () => {
  await using world = await worldOf(
    (name) => new Room({ maxClients: 1, listing: {}, identity: (auth) => `${name} ${auth}` }),
    { authenticate: ({ token }) => token },
  );
  const join = (token: string) => world.join({ room: "duel", match: {}, token });
  const [, bob] = [await join("ann"), await join("bob"), await join("cat")];
  assertEquals((await join("bob")).room, bob.room);
});

Deno.test("a match leads an identity back to its seat, in a full or private room too", async () => {
  const duels = new Duels({ identity: String });
  await using world = await worldOf(duels.make, { authenticate: ({ token }) => token });
  const join = (token: string, match: Match = RANKED.match) =>
    world.join({ room: "duel", match, token });
  const [ann, , cat] = [await join("ann"), await join("bob"), await join("cat", { secret: true })];
  for (const [token, { room, id }] of [["ann", ann], ["cat", cat]] as const) {
    const again = await join(token);
    assertEquals([again.room, again.id], [room, id]);
  }
  await join("dan");
  const tabs = await world.net.until(
    Promise.allSettled([1, 2].map(() => world.open({ ...RANKED, token: "eve" }))),
  );
  assert(tabs.some(({ status }) => status === "fulfilled"));
  assertEquals([...duels.open.values()].map(({ members }) => members.size), [2, 1, 2]);
});
