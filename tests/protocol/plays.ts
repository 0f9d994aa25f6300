// What the two programs did while version_1.json was recorded. A replay runs one side of each scene
// against the recorded bytes of the other, so nothing here may change.
//
// The client writes only to objects that it made: the stamps of the others are the server's choice.
import { defineSchema, PropwireError, Room, t } from "../../mod.ts";
import type { Client, Schema, ServeOptions } from "../../mod.ts";
import type { Joining, World } from "../support/world.ts";
import { edges, PLAIN, TYPES } from "./edges.ts";

export interface Scene {
  server?(room: Room, world: World): unknown;
  /** What a promise returned by this settles to is recorded too. */
  client?(client: Client): unknown;
  /** The link is lost with all that the scene sends, and the client resumes. */
  loses?: "link" | "epoch";
}

export interface Play {
  room(): Room;
  serving?: ServeOptions;
  joining: Joining<Schema>;
  /** The events that both sides listen for. */
  events: string[];
  /** The client connects in the first. */
  scenes: Record<string, Scene>;
}

const ME = 1;
const each = (count: number, action: (n: number) => unknown) => {
  for (let n = 0; n < count; n++) action(n);
};
const entries = (n: number) => Object.entries(edges(n));

const schema: Schema = defineSchema({
  properties: { ...TYPES, hand: t.vec2({ step: 0.5, private: true }) },
  events: TYPES,
  requests: {
    echo: { input: t.record(TYPES), output: t.record(TYPES) },
    fail: { input: t.int(), output: t.int() },
  },
});

const typed: Play = {
  room() {
    const writes = ({ id }: { id: string }) => id !== "forbidden" || "Not that one";
    const room = new Room({ schema, writes, relay: true, tickRate: 0 });
    room.requests.handle("echo", (input) => input);
    room.requests.handle("fail", (input) => {
      throw new PropwireError("request-failed", `No ${input}`);
    });
    return room;
  },
  joining: { schema, name: "é", token: "ticket" },
  events: Object.keys(TYPES),
  scenes: {
    "snapshot": {
      server({ model }) {
        each(7, (n) => model.create(`edge-${n}`, edges(n)));
        each(24, (n) => model.create(`n${n}`, { cents: n }));
      },
    },
    "differences": {
      server: ({ model }) =>
        each(2, (n) => entries(n + 1).forEach(([k, v]) => model.set(`edge-${n}`, k, v))),
    },
    "a run, gaps and a bitmap": {
      server({ model }) {
        each(4, (n) => model.set(`n${n}`, "string", n === 1 ? "run" : "idle"));
        each(2, (n) => model.set(`n${n * 23}`, "cents", -1));
        each(8, (n) => model.set(`n${n * 3}`, "angle", n));
      },
    },
    "deletions and a reused id": {
      server({ model }) {
        model.get("n3")!.delete("angle");
        for (const id of ["n1", "n5", "n9"]) model.destroy(id);
        model.create("n5", { bool: true });
      },
    },
    "zones and private properties": {
      server({ model, members }) {
        model.create("north", { int: 1, hand: { x: 1, y: 1 } }, { zone: "north" });
        model.create("far", { int: 2, hand: { x: 2, y: 2 } }, { zone: "south", owner: ME });
        model.create("unseen", { int: 3 }, { zone: "south" });
        members.get(ME)!.watch(["north"]);
      },
    },
    "owners and zones move": {
      server({ model }) {
        model.get("north")!.owner = ME;
        Object.assign(model.get("far")!, { zone: "north", owner: undefined });
      },
    },
    "a zone goes": { server: ({ members }) => members.get(ME)!.watch([]) },
    "events from the server": {
      server: ({ events }) => entries(1).forEach(([name, value]) => events.emit(name, value)),
    },
    "another member": {
      async server(_, world) {
        const other = await world.join({ name: "other" });
        other.events.emit("string", "hello");
        await world.sync(other);
      },
    },
    "it goes": { server: ({ members }) => members.get(ME + 1)!.dismiss() },
    "create": {
      client({ model }) {
        each(7, (n) => model.create(`made-${n}`, edges(n)));
        model.create("made-own", { hand: { x: 3, y: 3 } }, { owner: ME });
      },
    },
    "set, delete and destroy": {
      client({ model }) {
        for (const [key, value] of entries(1)) model.set("made-0", key, value);
        model.get("made-own")!.delete("hand");
        model.destroy("made-own");
      },
    },
    "a denial": { client: ({ model }) => model.create("forbidden", { int: 1 }) },
    "emit": {
      client({ events }) {
        for (const [name, value] of entries(0)) events.emit(name, value);
        events.emit("maybe", undefined);
      },
    },
    "a reply": { client: ({ requests }) => requests.call("echo", edges(2)) },
    "a failure": { client: ({ requests }) => requests.call("fail", 7) },
    "an accepted proposal": {
      client: (client) =>
        client.propose((draft) => {
          draft.expect("made-1", "int", -1);
          draft.expect("made-1", "hand", undefined);
          draft.create("made-draft", { int: 1 }, { owner: ME });
          draft.set("made-1", "int", 5);
          draft.delete("made-1", "bool");
          draft.destroy("made-draft");
          draft.emit("bool", true);
        }),
    },
    "a denied proposal": {
      client: (client) =>
        client.propose((draft) => {
          draft.expect("made-1", "int", -1);
          draft.destroy("made-1");
        }),
    },
    "sync": { client: (client) => client.sync() },
    "leave": { client: (client) => client.close() },
  },
};

const plain: Play = {
  room: () => new Room({ writes: "anyone", tickRate: 0 }),
  serving: { password: "sésame", adminPassword: "root" },
  joining: { password: "sésame", adminPassword: "root" },
  events: ["note"],
  scenes: {
    "snapshot": { server: ({ model }) => model.create("é", { ["__proto__"]: PLAIN, "é": 1 }) },
    "changes": {
      server({ model, events }) {
        model.get("é")!.delete("é");
        model.set("é", "new", null);
        events.emit("note");
      },
    },
    "writes": { client: ({ model }) => model.create("made", { all: PLAIN }).set("one", 1n) },
    "more than a window": {
      client: ({ events }) => each(2000, () => events.emit("note", ".".repeat(500))),
    },
    "lock": { client: ({ admin }) => admin.lock() },
    "a lost link": {
      loses: "link",
      server({ model, events }) {
        model.destroy("é");
        events.emit("note", "while away");
      },
      client: ({ events }) => events.emit("note", "sent again"),
    },
    // Time for a ping, whose receipt confirms the messages so far.
    ...Object.fromEntries(Array.from({ length: 10 }, (_, n) => [`quiet ${n}`, {}])),
    "a new epoch": {
      loses: "epoch",
      client({ model, events }) {
        events.emit("note", "skipped");
        model.set("made", "one", "sent again");
      },
    },
    "numbers go on": { client: ({ admin }) => admin.lock(false) },
    "dismiss": { client: ({ admin }) => void admin.dismiss(ME, "Goodbye").catch(() => {}) },
  },
};

const dictionary: Play = {
  room: () => new Room({ schema: defineSchema({ properties: { s: t.ref() } }) as Schema }),
  joining: {},
  events: [],
  scenes: {
    "the longest entry and the last": {
      server({ model }) {
        const long = ["a".repeat(63), "b".repeat(64)];
        const short = Array.from({ length: 127 }, (_, n) => String(n));
        const strings = [...long, ...short, ...long, "0", "125", "126"];
        strings.forEach((s, n) => model.create(String(n), { s }));
      },
    },
  },
};

const refused: Play = {
  room: () => new Room({ maxClients: 0 }),
  joining: {},
  events: [],
  scenes: { "a full room": {} },
};

export const PLAYS: Record<string, Play> = { typed, plain, dictionary, refused };
