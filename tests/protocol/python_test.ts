import { assert, assertEquals, assertGreater } from "@std/assert";
import { connect, defineSchema, Room, type Schema, serve, t } from "../../mod.ts";
import { VirtualNetwork } from "../support/virtual.ts";
import { PATIENT, until } from "../support/wait.ts";
import { changed, COLLECTIONS, KEYS } from "./collections.ts";
import { EDGES, edges, PLAIN, TYPES } from "./edges.ts";
import { exact } from "./exact.ts";
import { Python } from "./python.ts";

const BACKLOG = 256 * 1024;
// With pings this rare, only the receipts that bytes call for keep the ticks coming.
const SERVING = { port: 0, heartbeat: 10_000, limits: { backlogBytes: BACKLOG } };

const schema: Schema = defineSchema({
  properties: { ...TYPES, hand: t.vec2({ step: 0.5, private: true }) },
  events: { ...TYPES, mark: t.bool() },
});

Deno.test("Python mirrors every type at its edges, in a snapshot, in ticks and in events", async () => {
  const room = new Room({ schema, tickRate: 0 });
  const objects = PLAIN.map((_, n) => room.model.create(`thing-${n}`, edges(n)));
  await using server = await serve(room, SERVING);
  await using python = await Python.join(room, server.port);
  await python.mirrors();

  for (const shift of [1, 2, 0]) {
    for (const [n, object] of objects.entries()) {
      for (const [key, value] of Object.entries(edges(n + shift))) object.set(key, value);
    }
    await python.mirrors();
  }

  const sent = objects.flatMap((object) => Object.entries(object.toJSON()));
  for (const [name, value] of sent) room.events.emit(name, value);
  room.events.emit("maybe", undefined);
  assertEquals(
    (await python.mirrors()).events,
    [...sent, ["maybe", undefined] as const].map(([name, value]) => [0, name, exact(value)]),
  );

  for (const key of Object.keys(EDGES)) objects[0].delete(key);
  await python.mirrors();
  for (const [key, value] of Object.entries(edges(1))) objects[0].set(key, value);
  await python.mirrors();
});

Deno.test("Python mirrors a room without a schema, whatever its ids and keys", async () => {
  const room = new Room({ tickRate: 0 });
  const names = ["__proto__", "é", "é😀", "a".repeat(20), "a".repeat(21), "aé", "aéb", "\ufeff"];
  for (const id of names) room.model.create(id, { [id]: id, all: PLAIN });
  await using server = await serve(room, SERVING);
  await using python = await Python.join(room, server.port);
  await python.mirrors();
  PLAIN.forEach((value, n) => room.model.set(names[n % names.length], `key ${n}`, value));
  room.model.get("é")!.delete("all");
  room.model.destroy("aé");
  room.events.emit("anything", PLAIN);
  room.events.emit("nothing");
  assertEquals((await python.mirrors()).events, [
    [0, "anything", exact(PLAIN)],
    [0, "nothing", "undefined"],
  ]);
});

Deno.test("Python reads runs, gaps and bitmaps, and more strings than a dictionary holds", async () => {
  const room = new Room({ schema, tickRate: 0 });
  const objects = Array.from({ length: 8300 }, (_, n) => room.model.create(`n${n}`, { cents: n }));
  await using server = await serve(room, SERVING);
  await using python = await Python.join(room, server.port);
  await python.mirrors();
  for (const [form, stride] of [[0, 1], [1, 200], [2, 3]]) {
    for (let n = 5; n < 1000; n += stride) {
      objects[n].set("cents", -stride * n);
      objects[n].set("string", `${stride} ${n % 200}`.padEnd(n % 2 === 0 ? 63 : 64 * (n % 3)));
    }
    assertEquals((await python.mirrors()).forms, [form]);
  }
});

Deno.test("Python follows objects through zones, owners, deletions and reused ids", async () => {
  const room = new Room({ schema, tickRate: 0 });
  await using server = await serve(room, SERVING);
  await using other = await server.connect(PATIENT);
  await using python = await Python.join(room, server.port);
  const chance = new VirtualNetwork(7);
  const below = (count: number) => Math.floor(chance.random() * count);
  const pick = <Item>(...items: Item[]) => items[below(items.length)];
  const zone = () => pick(undefined, "north", "south", "é");
  const owner = () => pick(undefined, other.id, python.id, python.id);
  const place = () => ({ x: below(400), y: -below(400) });

  for (let round = 0; round < 300; round++) {
    for (let step = 0; step < 12; step++) {
      const id = `orc-${below(10)}`;
      const object = room.model.get(id) ??
        room.model.create(id, { place: place(), hand: place() }, { owner: owner(), zone: zone() });
      pick<() => unknown>(
        () => object.set("place", place()),
        () => object.set("hand", place()),
        () => object.set("string", pick("idle", "run")),
        () => object.delete(pick("place", "hand", "string")),
        () => object.owner = owner(),
        () => object.zone = zone(),
        () => room.model.destroy(id),
        () => python.watch(...["north", "south", "é"].filter(() => below(2) === 0)),
      )();
    }
    await python.mirrors("hand");
  }
});

Deno.test("Python's receipts keep ticks coming, and a catch-up mends its falling behind", async () => {
  const room = new Room({ schema, tickRate: 0 });
  await using server = await serve(room, SERVING);
  await using python = await Python.join(room, server.port);
  const mine = { owner: python.id };
  const orc = room.model.create("orc", { hand: { x: 1, y: 1 } }, mine);
  const lent = room.model.create("lent", { hand: { x: 2, y: 2 }, int: 1 }, mine);
  room.model.create("doomed", { int: 1 });
  room.model.create("remade", { int: 1 });
  await python.mirrors("hand");
  const change = (n: number) => {
    orc.set("bytes", new Uint8Array(33_000).fill(n));
    orc.set("cents", n);
  };

  const member = room.members.get(python.id)!;
  for (let n = 0; n < 25; n++) {
    const { bytesReceived } = member.stats;
    change(n);
    assertEquals((await python.mirrors("hand")).resets, 0);
    // Its report can overtake its receipt.
    await until(() => member.stats.bytesReceived > bytesReceived);
  }
  assertGreater(member.stats.bytesSent, 3 * BACKLOG);

  const { bytesSent } = member.stats;
  for (let n = 0; n < 40; n++) {
    change(n);
    room.events.emit("int", n);
    room.flush();
  }
  orc.delete("hand");
  lent.owner = undefined;
  lent.delete("int");
  room.model.destroy("doomed");
  room.model.destroy("remade");
  room.model.create("remade", { bool: true });
  const { resets, events } = await python.mirrors("hand");
  assertEquals(resets, 0);
  assertGreater(20 * 33_000, member.stats.bytesSent - bytesSent, "no tick was skipped");
  assertEquals(events, Array.from({ length: 40 }, (_, n) => [0, "int", exact(n)]));
  change(41);
  await python.mirrors("hand");
});

Deno.test("Python sees members come, speak and go, and leaves in good order", async () => {
  const room = new Room({ tickRate: 0, relay: true });
  const reasons: string[] = [];
  room.on("leave", ({ name }, reason) => reasons.push(`${name} ${reason}`));
  await using server = await serve(room, SERVING);
  {
    await using python = await Python.join(room, server.port, { name: "snake 🐍" });
    await using other = await connect(server.url, { name: "other", ...PATIENT });
    other.events.emit("chat", "hello");
    await other.sync();
    const { roster, events } = await python.mirrors();
    assertEquals(roster, [[python.id, "snake 🐍", true], [other.id, "other", true]]);
    assertEquals(events, [[other.id, "chat", "text hello"]]);
    room.members.get(other.id)!.dismiss();
    assertEquals((await python.mirrors()).left, [[other.id, "dismissed"]]);
  }
  await until(() => reasons.length === 2);
  assertEquals(reasons, ["other dismissed", "snake 🐍 left"]);
});

Deno.test("Python proves a password in any normal form, and is refused with a wrong one", async () => {
  const room = new Room({ tickRate: 0 });
  room.model.create("orc", { hp: 1 });
  await using server = await serve(room, { ...SERVING, password: "s\u00e9same" });
  await using wrong = await Python.join(room, server.port, { password: "sesame" });
  assertEquals(wrong.greeting.closed?.[0], "bad-password");
  await using right = await Python.join(room, server.port, { password: "se\u0301same" });
  assert(right.id > 0);
  await right.mirrors();
});

Deno.test("Python applies patches if it names that feature, and is sent none otherwise", async () => {
  const declared: Schema = defineSchema({ properties: COLLECTIONS, events: { mark: t.bool() } });
  const room = new Room({ schema: declared, tickRate: 0 }), object = room.model.create("o");
  await using server = await serve(room, SERVING);
  await using knowing = await Python.join(room, server.port, { features: ["patches"] });
  await knowing.mirrors();
  await using plain = await Python.join(room, server.port);
  const chance = new VirtualNetwork(9);
  const below = (count: number) => Math.floor(chance.random() * count);
  let patches = 0;
  for (let round = 0; round < 100; round++) {
    for (const key of KEYS) object.set(key, changed(below, key, object.get(key)));
    assertEquals((await plain.mirrors()).patches, 0);
    patches += (await knowing.mirrors()).patches;
  }
  assertGreater(patches, 200);
});
