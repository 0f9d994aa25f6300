import { assert, assertEquals, assertThrows } from "@std/assert";
import {
  type Client,
  defineActions,
  defineSchema,
  type Member,
  PropertySetter,
  Room,
  type RoomOptions,
  type ServeOptions,
  t,
  View,
} from "../../../mod.ts";
import { testServer } from "../../../src/testing/mod.ts";
import { World } from "../../support/world.ts";
import { mapStore } from "./stores.ts";

const schema = defineSchema({ properties: { place: t.int() }, events: { step: t.int() } });
const actions = defineActions(schema, { step: { rate: 20, run() {} } });
const user = (auth: unknown) => (auth as { user?: string }).user;

const OPTIONS: Record<string, RoomOptions> = {
  tiny: { maxClients: 1 },
  known: { identity: user },
  patient: { timeout: Infinity },
  brief: { closeWhenEmpty: 0 },
  typed: { schema } as RoomOptions,
  acting: { schema, actions } as RoomOptions,
};

/** Each room has a sign with its name, and sends a member where its request "go" says. */
async function land(options: ServeOptions = {}) {
  const rooms = new Map<string, Room>(), log: unknown[] = [], errors: unknown[] = [];
  let logins = 0;
  const server = await testServer((name) => {
    if (name === "nowhere") return undefined;
    const room = new Room({ writes: "anyone", ...OPTIONS[name.split("-")[0]] });
    const typed = /^(typed|acting)/.test(name);
    rooms.set(name, room);
    room.model.create("sign", { place: typed ? name.length : name });
    room.on("error", (error) => errors.push(error));
    room.on("join", ({ name: who, auth, arrival }) => log.push([name, "join", who, auth, arrival]));
    room.on("leave", ({ movedTo }, reason) => log.push([name, reason, movedTo]));
    if (name === "gate") room.on("join", (member) => member.transfer("a"));
    if (typed) room.events.on("step", () => {});
    else {
      room.requests.handle(
        "go",
        (to, member) => member.transfer(`${to}`, () => 7).then(() => "bye"),
      );
    }
    return room;
  }, { authenticate: ({ token }) => (logins++, { user: token ?? null }), ...options });
  const memberOf = ({ room, id }: Pick<Client, "room" | "id">): Member =>
    rooms.get(room)!.members.get(id)!;
  const send = (client: Pick<Client, "room" | "id">, to: string) =>
    server.run(memberOf(client).transfer(to).then(() => "", (error) => error.code));
  const dispose = { [Symbol.asyncDispose]: () => server.close() };
  return { server, rooms, log, errors, memberOf, send, logins: () => logins, ...dispose };
}

const placeOf = (client: Client) => [client.room, client.model.get("sign")?.get("place")];
const withStore = () => ({ store: mapStore(new Map()) });

for (const [kind, options] of [["with", withStore], ["without", () => ({})]] as const) {
  Deno.test(`a transferred client stays the same object, ${kind} a store`, async () => {
    await using it = await land(options());
    const { server } = it, heard: unknown[] = [];
    await server.connect({ room: "b" });
    const client = await server.connect({
      room: "a",
      name: "Ann",
      token: "ann",
      simulate: { delay: 50 },
    });
    const sign = client.model.get("sign")!;
    for (const name of ["disconnect", "reconnect", "close"] as const) {
      client.on(name, () => heard.push(name));
    }
    client.on("transfer", ({ from }) => heard.push([from, client.id, ...placeOf(client)]));
    assertEquals(await server.run(client.requests.call("go", "b")), "bye");
    await server.advance(1000);
    assertEquals([heard, sign.alive, it.logins()], [[["a", 2, "b", "b"]], false, 2]);
    assertEquals(it.log.slice(2), [
      ["a", "left", "b"],
      ["b", "join", "Ann", { user: "ann" }, { from: "a", data: 7 }],
    ]);
    assertEquals([...client.roster.keys()], [1, 2]);
    client.model.get("sign")!.set("place", "mine");
    await server.run(client.requests.call("go", "a"));
    await server.advance(1000);
    assertEquals([placeOf(client), it.rooms.get("b")!.model.get("sign")!.get("place")], [
      ["a", "a"],
      "mine",
    ]);
  });

  Deno.test(`a client that is away or reloads follows from a forgotten room, ${kind} a store`, async () => {
    await using it = await land(options());
    const { server } = it;
    const away = await server.connect({ room: "brief" });
    const page = await server.connect({ room: "brief", remember: true });
    server.cut(away, 5000);
    server.cut(page, Infinity);
    await Promise.all(
      [away, page].map((client) => it.memberOf(client).transfer("a")).map((sent, index) =>
        index ? server.run(sent) : sent
      ),
    );
    await server.advance(100);
    for (const member of it.rooms.get("a")!.members.values()) member.transfer("b");
    await server.advance(100);
    if (kind === "with") await server.restart();
    await server.advance(10_000);
    assertEquals(placeOf(away), ["b", "b"]);
    server.cut(page, 0);
    const reloaded = await server.reload(page);
    assertEquals([placeOf(reloaded), it.rooms.get("b")!.members.size], [["b", "b"], 2]);
    assertEquals(it.memberOf(reloaded).arrival, { from: "a" });
    // By now no room has a forward.
    await server.advance(200_000);
    const again = await server.reload(reloaded);
    assertEquals([again.room, again.id], ["b", reloaded.id]);
  });
}

Deno.test("a forgotten room is deleted once its members no longer need the way", async () => {
  const disk = new Map<string, Uint8Array[]>();
  await using it = await land({ store: mapStore(disk) });
  await it.send(await it.server.connect({ room: "brief" }), "a");
  await it.server.advance(70_000);
  assertEquals([...disk.keys()], ["a"]);
});

Deno.test("the way to a room that waits for ever is kept for a day, across restarts", async () => {
  const disk = new Map<string, Uint8Array[]>(), HOUR = 3_600_000;
  await using it = await land({ store: mapStore(disk) });
  const client = await it.server.connect({ room: "brief" });
  await it.send(client, "patient");
  await it.server.advance(100);
  await it.server.run(client.close());
  await it.server.advance(23 * HOUR);
  await it.server.restart();
  assert(disk.has("brief"));
  await it.server.advance(2 * HOUR);
  assert(!disk.has("brief"));
});

Deno.test("a transfer fails if its polled room closes while the seat is being held", async () => {
  const from = new Room({ poll: true }), to = new Room({ poll: true });
  await using world = await World.of((name) => name === "a" ? from : to);
  const { net } = world, joining = world.open({ room: "a" });
  await net.until(() => (from.poll(), from.members.size > 0));
  const { id } = await net.until(joining);
  let outcome: unknown;
  from.members.get(id)!.transfer("b").catch(({ code }) => outcome = code);
  await net.advance(100);
  await net.until(from.close());
  to.poll();
  await net.advance(100);
  assertEquals(outcome, "closed");
});

Deno.test("a client that is away follows though a read of its old room fails", async () => {
  const sound = mapStore(new Map()), logged: unknown[] = [];
  let failures = 0;
  const readRoom = (name: string) =>
    failures-- > 0 ? Promise.reject(new Error("away")) : sound.readRoom!(name);
  const logger = { error: (_: unknown, error: unknown) => logged.push(error) };
  await using it = await land({ store: { ...sound, readRoom }, logger });
  const client = await it.server.connect({ room: "a" });
  it.server.cut(client, Infinity);
  await it.send(client, "b");
  await it.server.run(it.rooms.get("a")!.close());
  await it.server.advance(5000);
  failures = 1;
  it.server.cut(client, 0);
  await it.server.advance(5000);
  assertEquals([client.status, placeOf(client), logged.length], ["connected", ["b", "b"], 1]);
});

Deno.test("a transfer that would be refused changes nothing", async () => {
  await using it = await land(withStore());
  const { server } = it;
  await server.connect({ room: "tiny" });
  await server.connect({ room: "known", token: "ann" });
  const client = await server.connect({ room: "a", token: "ann" });
  const acting = await server.connect({ room: "acting", schema, actions } as never);
  const before = it.log.length, codes = [];
  for (const to of ["tiny", "known", "nowhere"]) codes.push(await it.send(client, to));
  for (const to of ["b", "typed"]) codes.push(await it.send(acting, to));
  assertEquals(codes, [
    "room-full",
    "name-taken",
    "no-such-room",
    "schema-mismatch",
    "schema-mismatch",
  ]);
  assertThrows(() => it.memberOf(client).transfer("a"), TypeError, "it is there");
  const failing = it.memberOf(client).transfer("tiny-2", () => Symbol());
  assertEquals(await server.run(failing.catch((error) => error.name)), "TypeError");
  await server.run(client.sync());
  assertEquals([it.log.length, client.room], [before, "a"]);
  assertEquals(await it.send(client, "tiny-2"), "");
});

Deno.test("a seat that is held for a transfer is given to nobody else", async () => {
  await using it = await land(withStore());
  const clients = [await it.server.connect({ room: "a" }), await it.server.connect({ room: "b" })];
  const sent = clients.map((client) => it.memberOf(client).transfer("tiny"));
  const outcomes = await it.server.run(Promise.allSettled(sent));
  assertEquals(outcomes.map(({ status }) => status), ["fulfilled", "rejected"]);
});

Deno.test("a client is dismissed if its new room ends while it is on the way", async () => {
  await using it = await land(withStore());
  const client = await it.server.connect({ room: "a" });
  await it.server.run(it.memberOf(client).transfer("b", () => void it.rooms.get("b")!.close()));
  assertEquals((await it.server.run(client.closed)).reason, "dismissed");
  assertEquals(it.errors.length, 1);
});

Deno.test("what the old room has not handled is denied or fails, and never reaches the new", async () => {
  await using it = await land(withStore());
  const client = await it.server.connect({ room: "a", simulate: { delay: 100 } });
  const denied: unknown[] = [];
  client.on("denied", ({ type }) => denied.push(type));
  await it.send(client, "b");
  client.model.get("sign")!.set("place", "late");
  client.model.create("litter");
  const call = client.requests.call("go", "c").catch((error) => error.code);
  assertEquals(await it.server.run(call), "closed");
  await it.server.run(client.sync());
  assertEquals([denied, client.model.toJSON()], [["set", "create"], { sign: { place: "b" } }]);
  assertEquals(it.rooms.get("b")!.model.toJSON(), { sign: { place: "b" } });
});

Deno.test("what the old room has handled but not yet answered is not denied", async () => {
  const rooms = { a: new Room({ writes: "anyone" }), b: new Room() }, denied: unknown[] = [];
  await using world = await World.of((name) => rooms[name]);
  const client = await world.join({ room: "a" }), { link } = world.path(client);
  client.on("denied", (write) => denied.push(write));
  link.stall("down");
  client.model.create("sign");
  await world.net.until(() => rooms.a.model.get("sign"));
  await world.net.until(rooms.a.members.get(client.id)!.transfer("b"));
  link.cut();
  await world.net.until(() => client.room === "b");
  assertEquals(denied, []);
});

Deno.test("a client hears of its transfer only once that is stored, however long it takes", async () => {
  const store = mapStore(new Map()), { open } = store, heard: unknown[] = [];
  const disk = Promise.withResolvers<void>();
  let left = false;
  store.open = async (name, lost) => {
    const log = await open(name, lost);
    return { ...log, append: async (record) => (left && await disk.promise, log.append(record)) };
  };
  await using world = await World.of(() => {
    const room = new Room();
    room.requests.handle("go", (_, member) => member.transfer("b").then(() => "bye"));
    room.on("leave", () => left = true);
    return room;
  }, { store });
  const client = await world.join({ room: "a" });
  client.requests.call("go").catch(({ code }) => code).then((answer) => heard.push(answer));
  await world.net.advance(1500);
  const early = [client.room, ...heard];
  disk.resolve();
  await world.net.advance(500);
  assertEquals([early, client.room, heard], [["a"], "b", ["bye"]]);
});

Deno.test("a polled client gets its answer, and changes rooms only in poll()", async () => {
  await using it = await land(withStore());
  const client = await it.server.connect({ room: "a", poll: true });
  const answer = client.requests.call("go", "typed");
  for (const place of [["a", "a"], ["typed", 5]]) {
    await it.server.advance(1000);
    assertEquals(client.room, "a");
    client.poll();
    assertEquals(placeOf(client), place);
  }
  assertEquals(await answer, "bye");
});

Deno.test("a join handler may transfer its member at once", async () => {
  await using it = await land(withStore());
  const client = await it.server.connect({ room: "gate", reconnect: false });
  await it.server.advance(500);
  assertEquals([placeOf(client), it.errors], [["a", "a"], []]);
});

Deno.test("repeat goes on in the new room", async () => {
  await using it = await land(withStore());
  const client = await it.server.connect({ room: "acting", schema, actions } as never);
  client.on("denied", () => {});
  client.events.repeat("step", () => 1);
  await it.server.advance(500);
  await it.send(client, "acting-2");
  await it.server.advance(2000);
  assertEquals(placeOf(client), ["acting-2", 8]);
  assert(it.memberOf(client).stats.messagesReceived > 30);
});

Deno.test("a view shows the new room's objects in place of the old", async () => {
  await using it = await land(withStore());
  const client = await it.server.connect({ room: "typed" }), shown: unknown[] = [];
  client.model.addListener(
    new View({
      create: () => ({ room: client.room }),
      destroy: ({ room }) => shown.push(["gone", room]),
      setters: new PropertySetter<{ room: string }>().add(
        "place",
        ({ room }, place) => shown.push([room, place]),
      ),
    }),
  );
  await it.send(client, "b");
  await it.server.advance(100);
  assertEquals(shown, [["typed", 5], ["gone", "typed"], ["b", "b"]]);
});

Deno.test("a client that steps goes on in a room with its step and version, and in no other", async () => {
  const world = defineSchema({
    properties: { x: t.int() },
    requests: { go: { input: t.string(), output: t.string() } },
  });
  const rules = (rate: number, version: string) =>
    defineActions(world, {}, {
      version,
      step: {
        rate,
        run: ({ model }) => model.get("ball")?.set("x", model.get("ball")!.get("x")! + 1),
      },
    });
  await using server = await testServer((name) => {
    const room = new Room({
      schema: world,
      actions: rules(name === "slow" ? 10 : 50, name === "newer" ? "2" : "1"),
    });
    room.model.create("ball", { x: name === "b" ? 10_000 : 0 });
    room.requests.handle(
      "go",
      (to, member) =>
        member.transfer(to).then(() => "", ({ code, message }) => {
          assert(message.includes("give the same actions to every room"), message);
          return code;
        }),
    );
    return room;
  });
  const client = await server.connect({
    room: "a",
    schema: world,
    actions: rules(50, "1"),
    simulate: { delay: 100 },
  });
  const codes = [];
  for (const to of ["slow", "newer", "b"]) {
    codes.push(await server.run(client.requests.call("go", to)));
  }
  assertEquals(codes, ["schema-mismatch", "schema-mismatch", ""]);
  await server.advance(2000);
  const x = client.model.get("ball")!.get("x")!;
  assert(client.room === "b" && x > 10_090 && x < 10_130, `${client.room} ${x}`);
});
