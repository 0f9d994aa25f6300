// The rooms that are sent the largest messages: one for each option. Add one by adding to `SETUPS`.
import { defineActions, defineSchema, grid, type Room, type RoomOptions, t } from "../../../mod.ts";

/** The types of the keys, in the rooms that have a schema. */
export const TYPES = {
  pos: t.vec2(),
  kind: t.string(),
  hp: t.int(),
  text: t.string(),
  blob: t.bytes(),
  list: t.list(t.int()),
  lists: t.list(t.list(t.int())),
  rows: t.list(t.record({ n: t.int() })),
  map: t.map(t.int()),
};

const MESSAGES = {
  events: { list: TYPES.list, hp: TYPES.hp, input: TYPES.hp },
  requests: {
    list: { input: TYPES.list, output: TYPES.list },
    go: { input: t.none(), output: t.none() },
  },
};

const schema = defineSchema({ properties: TYPES, ...MESSAGES });

const actions = defineActions(schema, {
  list: { run: (list, { model }) => void model.set("hero", "list", list) },
});

const stepped = defineActions(schema, {
  list: { run: (list, { model }) => void model.set("hero", "list", list) },
  input: { run: (hp, { model }) => void model.set("hero", "hp", hp) },
}, { step: { rate: 30, run: ({ model, number }) => model.set("hero", "kind", `k${number % 2}`) } });

/**
 * `writes` change the model. `shapes` are more forms of a large value, which differ only in how they
 * are encoded and compared. `events` change nothing by themselves. The rest need a handler or an option.
 */
export type Sort = "writes" | "shapes" | "events" | "sight" | "spectating" | "queueing" | "travel";

export interface Setup {
  /** Unless they say otherwise, anyone may write. */
  readonly options?: RoomOptions;
  /** The sorts of message that its option bears on. Default `writes`. */
  readonly sorts?: readonly Sort[];
  readonly stored?: boolean;
  /** The features of the client that looks on. Default all. */
  readonly features?: readonly string[];
  /** `many` is as many as a proposal has steps. */
  prepare?(room: Room, many: number): void;
}

const typed = (options: object = {}) => ({ schema, ...options }) as unknown as RoomOptions;
const hear = () => ({ objectCreated() {}, objectDestroyed() {}, propertyChanged() {} });
const interest = grid({ key: "pos", cell: 10 });
const EVERYWHERE = { x: -1e9, y: -1e9, width: 2e9, height: 2e9 };

/** Fills cells with an object each. The event `hp` shows its sender all of them, or just one. */
const looking = (rate?: { every: number }) => (room: Room, many: number) => {
  for (let n = 0; n < many; n++) room.model.create(`tree ${n}`, { pos: { x: 0, y: n * 10 } });
  room.events.on("hp", (n, member) => {
    member.watchArea(Number(n) % 2 ? EVERYWHERE : { x: 0, y: 0, width: 1, height: 1 }, rate);
  });
};

const teams = defineSchema({
  properties: {
    ...TYPES,
    hp: t.int({ audience: "kind" }),
    lists: t.list(t.list(t.int()), { audience: { role: "coach" } }),
    map: t.map(t.int(), { audience: { role: "coach" } }),
  },
  ...MESSAGES,
});

export const SETUPS: Record<string, Setup> = {
  plain: { sorts: ["writes", "shapes", "events", "queueing", "travel"] },
  schema: { options: typed(), sorts: ["writes", "shapes", "events"] },
  store: { stored: true, sorts: ["writes", "shapes", "events", "travel"] },
  history: { options: { history: { keys: Object.keys(TYPES) } } },
  listener: { prepare: ({ model }) => void model.addListener(hear()) },
  queries: {
    prepare({ model }) {
      for (const key of ["map", "list", "text"]) model.query({ where: { [key]: "a", hp: 1 } }).size;
      for (let n = 0; n < 100; n++) model.query({ where: { kind: `k${n}` } }).addListener(hear());
    },
  },
  grid: { options: typed({ interest }) },
  callback: { options: { writes: () => true } },
  "first client": { features: [] },
  relay: { options: { relay: true }, sorts: ["events"] },
  actions: { options: typed({ actions }), sorts: ["events"] },
  step: { options: typed({ actions: stepped }), sorts: ["events"] },
  area: { options: typed({ interest }), sorts: ["sight"], prepare: looking() },
  "lagging area": {
    options: typed({ interest }),
    sorts: ["sight"],
    prepare: looking({ every: 100 }),
  },
  "lagging, step": {
    options: typed({ interest, actions: stepped }),
    prepare: (room) =>
      void room.on("join", (member) => member.watchArea(EVERYWHERE, { every: 100 })),
  },
  audiences: {
    options: typed({ schema: teams, writes: () => true }),
    sorts: ["writes", "sight"],
    prepare(room, many) {
      const kind = Array.from({ length: 100 }, (_, n) => `k${n}`);
      for (let n = 0; n < many; n++) room.model.create(`fan ${n}`, { kind: kind[n % 100], hp: n });
      room.on("join", (member) => member.tags = { kind, role: "coach" });
      room.events.on("hp", (n, member) => member.tags = { kind: `k${Number(n) % 2}` });
    },
  },
  broadcast: {
    options: { spectators: { delay: 50 }, relay: true },
    sorts: ["writes", "events", "spectating"],
    prepare: (room) => void room.record({ to: new WritableStream(), everything: true }),
  },
  remote: {
    stored: true,
    sorts: ["events"],
    prepare(room) {
      for (const name of ["list", "hp"]) {
        room.events.on(name, (value) => room.remote.emit("other", "news", value));
      }
    },
  },
};
