import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { defineSchema, type Model, Room, type Schema, serve, t } from "../../../mod.ts";
import { Crowd } from "../../../src/cli/commands/load/crowd.ts";
import { PATIENT, until } from "../../support/wait.ts";
import { task } from "../program.ts";

const measured = (row: string) => new RegExp(`${row}( +[\\d.]+){4} +[1-9]`);

function movesIn<S extends Schema>(model: Model<S>): { count: number } {
  const moves = { count: 0 };
  model.addListener({ propertyChanged: (_object, _key, _value, old) => old && moves.count++ });
  return moves;
}

async function loadsReadyRoom(): Promise<void> {
  const room = new Room({ writes: "anyone" });
  const moves = movesIn(room.model);
  await using server = await serve(room, { port: 0 });
  await using load = task("load", [server.url, "--clients", "3", "--seconds", "600"]);
  await load.printed("/600 s: 3 clients");
  await load.printed("round trip p99");
  await until(() => moves.count >= 30);
  assertEquals(room.model.size, 3);
  assertEquals(await load.stop("SIGINT"), 0);
  assertMatch(load.stdout, measured("write to mirror"));
  assertMatch(load.stdout, measured("round trip"));
  assertMatch(load.stdout, /received +[1-9][\d.]* k?B/);
  await until(() => room.members.size + room.model.size === 0);
}

async function loadsGame(): Promise<void> {
  const schema = defineSchema({ properties: { at: t.vec2({ step: 0.01, writable: true }) } });
  const room = new Room({ schema, maxClients: 3 });
  room.on("join", ({ id }) => {
    if (id > 1) room.model.create(`player-${id}`, { at: { x: 0, y: 0 } }, { owner: id });
  });
  const moves = movesIn(room.model);
  await using server = await serve(room, { port: 0 });
  await using load = task("load", [server.url, "--clients=5", "--seconds=1", "--property=at"]);
  assertEquals(await load.code, 1);
  assertStringIncludes(load.stderr, "error: Only 3 of 5 clients joined: All 3 seats are taken");
  assertStringIncludes(load.stdout, "1 client only read: Clients may not create objects");
  await until(() => room.members.size === 0);
  assertMatch(load.stdout, new RegExp(`^3 clients made (?!0)${moves.count} write`));
}

async function namesClients(): Promise<void> {
  const room = new Room();
  const names: unknown[] = [];
  room.on("join", ({ name }) => names.push(name));
  await using server = await serve(room, { port: 0 });
  await task("load", [server.url, "--clients=3", "--seconds=1", "--name=bot"]).succeeds();
  assertEquals(names.sort(), ["bot-1", "bot-2", "bot-3"]);
}

async function showsDemo(): Promise<void> {
  await using demo = task("demo", ["--seconds", "1"]);
  const lines = await demo.succeeds();
  const pictures = lines.join("\n").match(/(^\|.*\n)+/gm)!;
  const letters = pictures.map((picture) => picture.match(/[a-z]/g)!.sort().join(""));
  assertEquals(letters, Array(3).fill([..."propwire"].sort().join("")));
  assertEquals(new Set(pictures).size, 3);
  assertEquals(demo.stderr, "");
}

async function fillsRunningServer(): Promise<void> {
  const room = new Room({ writes: "anyone" });
  room.model.create("letter-0", { pos: "taken" });
  const moves = movesIn(room.model);
  await using server = await serve(room, { port: 0, password: "sesame" });
  const args = [server.url, "--password", "sesame"];
  await using first = task("demo", args), second = task("demo", args);
  await until(() => room.model.size === 17 && moves.count > 100);
  assertEquals(await first.stop("SIGINT"), 0);
  await until(() => room.model.size === 9);
  assertEquals(room.model.get("letter-0")!.toJSON(), { pos: "taken" });
  await server.close();
  assertEquals([await second.code, first.stderr, second.stderr], [
    0,
    "",
    "The server has closed\n",
  ]);
}

async function explainsUnfitRoom(): Promise<void> {
  const typed = new Room({
    schema: defineSchema({ properties: { hp: t.int() } }),
    writes: "anyone",
  });
  const rooms = { typed, closed: new Room({ writes: "none" }) };
  await using server = await serve((name) => rooms[name as "closed"], { port: 0 });
  for (const [name, why] of [["typed", "glyph"], ["closed", "may only read"]]) {
    await task("demo", [`${server.url}/${name}`])
      .fails(new RegExp(`Cannot fill the room: .*${why}.* needs one without a schema`));
  }
}

Deno.test("load writes at every turn though a type rounds, or says that it cannot", async () => {
  for (const [step, writes, denied] of [[1, 20, 0], [100, 0, 20]]) {
    const schema = defineSchema({ properties: { pos: t.vec2({ step, writable: true }) } });
    const room = new Room({ schema });
    room.on("join", ({ id }) => room.model.create("a", { pos: { x: 0, y: 0 } }, { owner: id }));
    const moves = movesIn(room.model);
    await using server = await serve(room, { port: 0 });
    await using crowd = new Crowd("pos");
    await crowd.add(await server.connect(PATIENT));
    for (let round = 1; round <= 20; round++) {
      crowd.writeUntil(round);
      await crowd.clients[0].sync();
    }
    assertEquals([crowd.writes, moves.count, crowd.denied.count], [writes, writes, denied]);
  }
});

// These take a second or two of real time each, so they run side by side.
Deno.test("commands that run against the clock", async (test) => {
  // The port is held and never answered: a free one could go to one of the servers below.
  using silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const nobody = `tcp://127.0.0.1:${silent.addr.port}`;
  const steps = Object.entries({
    "load measures, reports on Ctrl-C too, and leaves nothing behind": loadsReadyRoom(),
    "load moves what a game gives its clients, and says who could not join or write": loadsGame(),
    "load gives each client a name of its own": namesClients(),
    "the demo draws objects that move, and ends by itself": showsDemo(),
    "the demo fills a running server, and takes away only what it made": fillsRunningServer(),
    "the demo says why it cannot fill a room": explainsUnfitRoom(),
    "a command gives up on a server that is not there": task("watch", [nobody])
      .fails(/Cannot reach .* Check that the server runs there\n/),
  });
  await Promise.allSettled(steps.map(([, run]) => run));
  for (const [name, run] of steps) await test.step(name, () => run);
});
