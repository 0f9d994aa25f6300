import { assertEquals, assertNotEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { league, makeRoom } from "../../examples/soccer/league.ts";
import { carOf } from "../../examples/soccer/public/actions.js";
import { type Client, PropwireError, type Room } from "../../mod.ts";
import { sqliteStore } from "../../src/store/mod.ts";
import { type TestServer, testServer } from "../../src/testing/mod.ts";
import { Folder, task } from "../cli/program.ts";

async function start(file?: string) {
  const rooms = new Map<string, Room>();
  const game: TestServer = await testServer((name, context) => {
    const room = makeRoom(name, context);
    if (room) rooms.set(name, room);
    return room;
  }, { ...league(() => game.remote), store: file === undefined ? undefined : sqliteStore(file) });
  const queue = (name: string, id?: string) =>
    game.connect({ room: "soccer", name, match: {}, party: id ? { id, size: 2 } : undefined });
  return Object.assign(game, { rooms, queue });
}

const own = (client: Client, key: string) => carOf(client.model, client.id).get(key);

Deno.test("soccer: friends with one code share a team, and their ratings outlast a restart", async () => {
  using folder = new Folder();
  {
    await using game = await start(folder.file("soccer.db"));
    const players = await game.run(
      Promise.all([
        game.queue("Ann", "plum"),
        game.queue("Bob"),
        game.queue("Cy", "plum"),
        game.queue("Di"),
      ]),
    );
    const [ann, bob, cy, di] = players.map((client) => own(client, "team"));
    assertEquals([cy, di], [ann, bob]);
    assertNotEquals(ann, bob);

    const { model } = game.rooms.get(players[0].room)!;
    model.get("match")!.setItem("score", ann, 2);
    model.set("ball", "pos", { x: ann === "red" ? 22 : -22, y: 0 });
    model.set("ball", "vel", { x: 0, y: 0 });
    assertEquals((await game.run(players[0].closed)).reason, "dismissed");
  }
  await using game = await start(folder.file("soccer.db"));
  const players = await game.run(
    Promise.all(["ANN", "Bob", "Cy", "Eve"].map((name) => game.queue(name))),
  );
  assertEquals(players.map((client) => own(client, "rating")), [1016, 984, 1016, 1000]);
});

Deno.test("soccer: a lone player gets bots, and others may watch but not enter", async () => {
  await using game = await start();
  const { room } = await game.run(game.queue("Ann"));
  await game.spectate({ room });
  const refusal = async (room: string) =>
    (await assertRejects(() => game.connect({ room, name: "Eve" }), PropwireError)).code;
  assertEquals(await refusal(room), "room-locked");
  assertEquals(await refusal("hub"), "unauthorized");
  assertEquals(await refusal("soccer/MADEUP"), "no-such-room");
  assertEquals(game.rooms.get(room)!.members.size, 1);
});

Deno.test("soccer: a match goes on through a restart, and its result counts once", async () => {
  using folder = new Folder();
  await using game = await start(folder.file("soccer.db"));
  const ann = await game.run(game.queue("Ann")), { room } = ann, team = own(ann, "team");
  game.rooms.get(room)!.model.get("match")!.setItem("score", team, 2);
  await game.restart();
  await game.run(ann.sync());
  assertEquals(own(ann, "boost"), 100);
  await assertRejects(() => game.connect({ room, name: "Eve" }), PropwireError, "locked");

  const { model } = game.rooms.get(room)!;
  model.set("ball", "pos", { x: team === "red" ? 22 : -22, y: 0 });
  await game.advance(100);
  await game.restart();
  assertEquals((await game.run(ann.closed)).reason, "dismissed");
  assertEquals(await game.run(game.remote.call("hub", "rating", "ann")), 1016);
});

Deno.test("soccer: its task serves the page and the engine", async () => {
  using folder = new Folder();
  await using server = task("soccer", ["--port", "0", "--data", folder.file("soccer.db")]);
  await server.printed("\n");
  const [url] = /http:\S+/.exec(server.stdout)!;
  assertStringIncludes(await (await fetch(url)).text(), "<title>Soccer");
  assertStringIncludes(await (await fetch(`${url}/planck.js`)).text(), "findNewContacts");
  assertEquals(await server.stop("SIGINT"), 0);
});
