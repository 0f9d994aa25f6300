// What the long run's server and clients share.
import { defineActions, defineSchema, t } from "../../../mod.ts";

const length = t.float64({ min: 0, max: 1e6 });

export const schema = defineSchema({
  properties: {
    pos: t.vec2({ step: 0.1, writable: true }),
    team: t.int(),
    stick: t.float64({ audience: "team" }),
    bag: t.map(t.int()),
  },
  events: {
    drive: t.float64({ min: -1, max: 1 }),
    look: t.record({ x: length, y: length, width: length, height: length }),
    goal: t.bytes(),
  },
  requests: {
    walk: { input: t.string(), output: t.bool() },
    finish: { input: t.enum(["transfer", "forget", "delete"]), output: t.bool() },
  },
});

export const actions = defineActions(schema, {
  drive: { rate: 20, run: (stick, { model, from }) => model.set(`hero ${from}`, "stick", stick) },
}, {
  step: {
    rate: 20,
    run({ model, seconds }) {
      for (const hero of model.query({ has: ["stick"] })) {
        const { x, y } = hero.get("pos")!;
        hero.set("pos", { x: x + hero.get("stick") * 100 * seconds, y });
      }
    },
  },
});

export type Game = typeof schema;

/** The rooms that stay open throughout. */
export const PLACES = ["town", "cave"];
/** The server's `timeout`, in ms. */
export const TIMEOUT = 15_000;
