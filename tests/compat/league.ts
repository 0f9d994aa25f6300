// A server of matched rooms, in the API of 0.2: what it leaves in a store, and how to tell that all
// of that is there. Two duels are under way, one has ended, and one has been forgotten.
import { assertEquals, assertRejects } from "@std/assert";
import type { Room, Store } from "@propwire/propwire";
import { Relay } from "../cluster/relay.ts";
import { Tab } from "../support/seats.ts";
import { PATIENT, until } from "../support/wait.ts";
import type { Build } from "./build.ts";

/** What a test cannot know beforehand. It is plain data. */
export interface League {
  readonly rooms: { ranked: string; casual: string; ended: string; forgotten: string };
  /** The storage of the page that has Bob's seat, with `ORIGIN` for the server's address. */
  readonly tab: [key: string, text: string][];
}

const ORIGIN = "ORIGIN";
const SCORES = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`player ${n}`, n]));

async function serveLeague({ main }: Build, store: Store, port: number) {
  const { defineSchema, t } = main;
  const schema = defineSchema({
    properties: {
      hand: t.list(t.string(), { private: true, writable: true }),
      scores: t.map(t.int(), { writable: true }),
    },
    events: { note: t.string() },
  });
  const rooms = new Map<string, Room>(), log: unknown[] = [];
  const server = await main.serve((name, { match, stored }) => {
    if (!match && !stored) return;
    const room = new main.Room({
      schema,
      writes: "anyone",
      maxClients: 2,
      timeout: Infinity,
      listing: match,
      identity: (auth) => auth.user,
    });
    room.model.create("board", { scores: SCORES });
    room.on("join", ({ id, name }) => {
      log.push(["join", name]);
      room.model.create(`seat-${id}`, { hand: [`ace of ${name}`] }, { owner: id });
    });
    room.on("rejoin", ({ name }) => log.push(["rejoin", name]));
    rooms.set(name, room);
    return room;
  }, { port, store, lobby: true, authenticate: ({ token }) => ({ user: token }) });
  return { server, rooms, log };
}

/** Plays on a server of `build`, backs it up into `backup`, and closes it while it owes an event. */
export async function playLeague(
  build: Build,
  store: Store,
  port: number,
  backup: Store,
): Promise<League> {
  const { server, rooms } = await serveLeague(build, store, port);
  await using clients = new AsyncDisposableStack();
  await using relay = await new Relay(port).start();
  await using _server = server;
  const origin = `tcp://127.0.0.1:${relay.port}`, tab = new Tab();
  const enter = async (name: string, mode: string, options: object = { token: name }) =>
    clients.use(
      await build.main.connect(`${origin}/duel`, { ...PATIENT, name, match: { mode }, ...options }),
    );
  const ann = await enter("Ann", "ranked");
  await enter("Bob", "ranked", { remember: tab });
  // A reload, after which the seat's secret is no longer the member's.
  const bob = await enter("Bob", "ranked", { remember: tab });
  const [cy, di, ed] = [
    await enter("Cy", "casual"),
    await enter("Di", "a"),
    await enter("Ed", "b"),
  ];
  ann.model.get("board")!.setItem("scores", "Ann", 21);
  await ann.sync();
  bob.model.get("board")!.deleteItem("scores", "player 0");
  bob.model.get("seat-2")!.pushItem("hand", "joker");
  await bob.sync();
  const ranked = rooms.get(ann.room)!;
  ranked.listing = { mode: "ranked", round: 2 };
  ranked.locked = true;
  await rooms.get(di.room)!.close({ message: "Di wins" });
  await rooms.get(ed.room)!.close({ forget: true });
  await server.backup(backup);
  const league: League = {
    rooms: { ranked: ann.room, casual: cy.room, ended: di.room, forgotten: ed.room },
    tab: Array.from(tab, ([key, text]) => [key.replace(origin, ORIGIN), text]),
  };
  relay.holding.down = true;
  ranked.events.emit("note", "owed");
  await server.close();
  relay.cut();
  return league;
}

/** Asserts that a server of `build` finds all of `league` in `store`. */
export async function assertLeague(
  build: Build,
  store: Store,
  port: number,
  league: League,
): Promise<void> {
  const { server, rooms, log } = await serveLeague(build, store, port);
  await using _server = server;
  const { ranked, casual, ended, forgotten } = league.rooms;
  const origin = `tcp://127.0.0.1:${port}`;
  const enter = (path: string, options: object) =>
    build.main.connect(`${origin}/${path}`, { ...PATIENT, ...options });
  const names = (await server.rooms()).map(({ name }) => name).filter((name) => name !== "lobby");
  assertEquals(names.sort(), [ranked, casual, ended].sort());

  const remember = new Tab(league.tab.map(([key, text]) => [key.replace(ORIGIN, origin), text]));
  await using bob = await enter("duel", { name: "Bob", match: { mode: "ranked" }, remember });
  await using ann = await enter(ranked, { name: "Ann", token: "Ann" });
  assertEquals([bob.room, ann.id, bob.id], [ranked, 1, 2]);
  assertEquals(log, [["rejoin", "Bob"], ["rejoin", "Ann"]]);
  const scores = [...Object.entries(SCORES).slice(1), ["Ann", 21]];
  const board = { scores: Object.fromEntries(scores) };
  assertEquals(Object.entries(ann.model.get("board")!.get("scores")), scores);
  assertEquals([ann.model.toJSON(), bob.model.toJSON()], [
    { board, "seat-1": { hand: ["ace of Ann"] }, "seat-2": {} },
    { board, "seat-1": {}, "seat-2": { hand: ["ace of Bob", "joker"] } },
  ]);
  const { listing, locked } = rooms.get(ranked)!;
  assertEquals([listing, locked], [{ mode: "ranked", round: 2 }, true]);

  await using cy = await enter(casual, { name: "Cy", token: "Cy" });
  await using lobby = await enter("lobby", {});
  const entry = await until(() => lobby.model.get(casual));
  assertEquals([cy.id, entry.get("listing")], [1, { mode: "casual" }]);
  for (const [name, words] of [[ended, "has closed"], [forgotten, "There is no room"]]) {
    const { code } = await assertRejects(() => enter(name, {}), build.main.PropwireError, words);
    assertEquals(code, "no-such-room");
  }
}
