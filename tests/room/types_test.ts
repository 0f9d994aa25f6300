import { assertEquals } from "@std/assert";
import { connect, defineSchema, PropertySetter, Room, serve, t, View } from "../../mod.ts";
import type { Client, Member, RoomFactory, Server, Verdict } from "../../mod.ts";

const schema = defineSchema({
  properties: {
    mesh: t.string(),
    pos: t.vec3({ step: 0.01, writable: true }),
    hp: t.int({ min: 0, max: 100 }),
    hand: t.list(t.string(), { private: true }),
  },
  events: { chat: t.string() },
  requests: { roll: { input: t.int(), output: t.int() } },
});
type Game = typeof schema;

const calls: unknown[][] = [];

class Sprite {
  constructor(readonly id: string) {}
  setMesh(mesh: string): void {
    calls.push([this.id, mesh]);
  }
  moveTo(x: number, y: number, z: number): void {
    calls.push([this.id, x, y, z]);
  }
  remove(): void {
    calls.push([this.id]);
  }
}

Deno.test("a schema, a room and a view fit together with no annotation", async () => {
  const room = new Room({ schema });
  room.on("join", (member) => {
    room.model.create(`player-${member.id}`, { mesh: "knight", hp: 100 }, { owner: member.id });
  });
  await using server = await serve(room, { port: 0 });

  const setters = new PropertySetter<Sprite, typeof schema>()
    .add("mesh", "setMesh")
    .add("pos", (sprite, { x, y, z }) => sprite.moveTo(x, y, z));

  await using client = await connect(server.url, { schema });
  client.model.addListener(
    new View({ create: (object) => new Sprite(object.id), destroy: (s) => s.remove(), setters }),
  );

  client.model.set("player-1", "pos", { x: 1.154, y: 2, z: 3 });
  await client.sync();
  room.model.destroy("player-1");
  await client.sync();
  assertEquals(calls, [["player-1", "knight"], ["player-1", 1.15, 2, 3], ["player-1"]]);
});

/** Never called: it has only to compile. */
export async function typed(): Promise<void> {
  const room = new Room({
    schema,
    writes(change, member) {
      if (change.key === "hp") return (change.value ?? 0) < (change.object?.get("hp") ?? 0);
      if (change.type === "set" && change.key === "pos") return change.value.x > 0 || "Too far";
      if (change.type === "create") return change.props.mesh?.startsWith("orc") === true;
      return change.object?.owner === member.id;
    },
    relay: ({ name, payload }) => name === "chat" && payload.length < 80,
  });
  room.events.on("chat", (text, member) => room.events.emit("chat", text, { except: member.id }));
  room.events.emit("chat", "hi", { to: room.members.keys(), immediate: true });
  room.requests.handle("roll", async (sides) => await Promise.resolve(sides + 1));
  room.on("leave", (member: Member, reason) => reason === "timeout" && member.name);
  room.on("tick", (seconds) => seconds.toFixed());

  const server = await serve(room, { authenticate: ({ token }) => token && { user: token } });
  const host = await server.connect({ name: "Ann" });
  const rolled: number = await host.requests.call("roll", 6, { timeout: 100 });
  host.on("denied", (change, reason) => {
    if (change.type === "event") change.payload.concat(reason);
    else if (change.type === "set" && change.key === "hp") change.value.toFixed();
  });
  const { status } = await host.propose((draft) => {
    draft.create("orc", { hand: ["ace"] }, { owner: host.id });
    draft.expect("orc", "hp", undefined);
    draft.set("orc", "hp", rolled);
    draft.emit("chat", "mine");
  });
  host.events.emit("chat", status);
}

/** Never called: it has only to compile. */
export async function byName(): Promise<Server<Game>[]> {
  const make = () => new Room({ schema, relay: ["chat"], writes: "anyone" });
  const factory: RoomFactory<Game> = (name) => name === "hall" ? make() : undefined;
  const other = defineSchema({ properties: { score: t.int() } });
  await serve((name) => name === "hall" ? make() : new Room({ schema: other }));
  await serve((name) => name === "hall" ? make() : new Room());
  return [await serve(make), await serve(factory), await serve((_) => Promise.resolve(make()))];
}

/** Never called: it has only to compile. */
export function callbacks(): Room<Game>[] {
  const room = new Room({ schema, writes: (): Verdict => room.model.size < 10 });
  const byEvent = new Room({ schema, relay: { chat: (text, { admin }) => admin || !text.trim() } });
  return [room, byEvent];
}

/** Never called: it has only to compile. */
export async function untyped(): Promise<void> {
  const room = new Room({
    relay: ["any"],
    writes: ({ key, value }) => key === "hp" && value === 1,
  });
  new Room({ relay: { chat: (text, member) => text !== member.name, wave: true } });
  new Room({ relay: ({ name }, member) => name !== member.name });
  room.events.emit("start");
  room.events.emit("start", undefined, { to: 1 });
  room.requests.handle("ping", () => {});
  const client = await connect((await serve(room)).url);
  client.events.emit("ready");
  client.model.create("orc", { anything: [1, "two"] }).set("more", null);
  await client.requests.call("ping");
  await client.propose((draft) => draft.emit("ready"));
  const typed: Client<Game> = await connect("tcp://127.0.0.1", { schema });
  const anyClient: Client = typed;
  const anyRoom: Room = new Room({ schema });
  const anyServer: Server = await serve(new Room({ schema }));
  void [anyClient, anyRoom, anyServer];
}

/** Never called: the compiler must refuse each marked line. */
export async function mistakes(room: Room<Game>, client: Client<Game>): Promise<void> {
  // @ts-expect-error: no such event
  room.events.emit("chta", "hi");
  // @ts-expect-error: no such event
  client.events.on("chta", () => {});
  // @ts-expect-error: wrong payload
  client.events.emit("chat", 1);
  // @ts-expect-error: no payload
  room.events.emit("chat");
  // @ts-expect-error: wrong handler
  room.events.on("chat", (n: number) => n);
  // @ts-expect-error: a member in place of its id
  room.events.emit("chat", "hi", { to: room.members.get(1)! });
  // @ts-expect-error: no such request
  await client.requests.call("rol", 6);
  // @ts-expect-error: wrong input
  await client.requests.call("roll", "6");
  // @ts-expect-error: wrong use of the output
  (await client.requests.call("roll", 6)).length;
  // @ts-expect-error: wrong output
  room.requests.handle("roll", () => "6");
  // @ts-expect-error: no such event
  new Room({ schema, relay: ["chta"] });
  // @ts-expect-error: no such event
  new Room({ schema, relay: { chta: true } });
  // @ts-expect-error: no such key
  new Room({ schema, writes: ({ key }) => key === "mana" });
  // @ts-expect-error: a promise is no verdict
  new Room({ schema, writes: () => Promise.resolve(true) });
  // @ts-expect-error: an event is not one of the room's own
  room.on("chat", () => {});
  // @ts-expect-error: one zone in place of a list
  room.members.get(1)!.watch("cave");
  await client.propose((draft) => {
    // @ts-expect-error: no such key
    draft.set("orc", "mana", 1);
    // @ts-expect-error: no such key
    draft.delete("orc", "mana");
    // @ts-expect-error: no such key
    draft.create("orc", { mana: 1 });
    // @ts-expect-error: wrong value
    draft.expect("orc", "hp", "full");
    // @ts-expect-error: wrong payload
    draft.emit("chat", 1);
    // @ts-expect-error: only the server names a zone
    draft.create("orc", {}, { zone: "cave" });
  });
}
