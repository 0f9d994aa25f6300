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

const schema = defineSchema({
  properties: TYPES,
  events: { list: TYPES.list, hp: TYPES.hp },
  requests: { list: { input: TYPES.list, output: TYPES.list } },
});

const actions = defineActions(schema, {
  list: { run: (list, { model }) => void model.set("hero", "list", list) },
});

/** `writes` change the model. `events` are all other messages. */
export type Sort = "writes" | "events";

export interface Setup {
  /** Unless they say otherwise, anyone may write. */
  readonly options?: RoomOptions;
  /** The only sort of message that its option bears on, if there is one. */
  readonly only?: Sort;
  readonly stored?: boolean;
  /** The features of the client that looks on. Default all. */
  readonly features?: readonly string[];
  prepare?(room: Room): void;
}

const typed = (options: object = {}) => ({ schema, ...options }) as unknown as RoomOptions;
const hear = () => ({ objectCreated() {}, objectDestroyed() {}, propertyChanged() {} });

export const SETUPS: Record<string, Setup> = {
  plain: {},
  schema: { options: typed() },
  history: { options: { history: { keys: Object.keys(TYPES) } }, only: "writes" },
  listener: { only: "writes", prepare: ({ model }) => void model.addListener(hear()) },
  queries: {
    only: "writes",
    prepare({ model }) {
      for (const key of ["map", "list", "text"]) model.query({ where: { [key]: "a", hp: 1 } }).size;
      for (let n = 0; n < 100; n++) model.query({ where: { kind: `k${n}` } }).addListener(hear());
    },
  },
  grid: { options: typed({ interest: grid({ key: "pos", cell: 10 }) }), only: "writes" },
  callback: { options: { writes: () => true }, only: "writes" },
  store: { stored: true },
  "first client": { features: [], only: "writes" },
  relay: { options: { relay: true }, only: "events" },
  actions: { options: typed({ actions }), only: "events" },
};
