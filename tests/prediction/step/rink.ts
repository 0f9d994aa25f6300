// A small stepped world on virtual time: carts that their players steer, and a puck that they push.
import { defineActions, defineSchema, Room, t } from "../../../mod.ts";
import { listenTo } from "../../room/stage.ts";
import { World } from "../../support/world.ts";

export const schema = defineSchema({
  properties: {
    x: t.float64(),
    stick: t.float64(),
    count: t.int(),
    note: t.string({ writable: true }),
    secret: t.int({ private: true }),
  },
  events: { steer: t.float64(), do: t.any(), say: t.any() },
});

export function rinkActions(hooks, { rate = 60, version = undefined } = {}) {
  return defineActions(schema, {
    steer: {
      rate: 60,
      run: (stick, { model, from }) => void model.set(`c${from}`, "stick", stick),
    },
    do: { run: (payload, context) => hooks.action?.(context, payload) },
  }, {
    version,
    step: {
      rate,
      run(context) {
        const { model } = context, puck = model.get("puck");
        for (const cart of model.query({ has: ["stick"] })) {
          cart.set("x", cart.get("x") + cart.get("stick"));
          if (cart.get("x") >= puck.get("x")) puck.set("x", cart.get("x") + 1);
        }
        return hooks.step?.(context);
      },
    },
  });
}

export async function startRink({ room: roomOptions = {}, serve = {}, ...options } = {}) {
  /** The numbers of the steps that ran, by phase. */
  const steps = { server: [], predict: [], replay: [] };
  const rink = { step: undefined, action: undefined };
  const actions = rinkActions({
    action: (context, payload) => rink.action?.(context, payload),
    step(context) {
      steps[context.phase].push(context.number);
      return rink.step?.(context);
    },
  }, options);
  const makeRoom = (ownActions = actions) => {
    const room = new Room({ schema, actions: ownActions, ...roomOptions });
    room.model.create("puck", { x: 10, count: 0 });
    room.on("join", ({ id }) => room.model.create(`c${id}`, { x: 0, stick: 0 }, { owner: id }));
    return room;
  };
  const room = makeRoom();
  const world = await World.of(room, serve);
  return Object.assign(rink, {
    room,
    makeRoom,
    world,
    actions,
    steps,
    advance: (ms: number) => world.net.advance(ms),
    async join({ settle = 1000, ...joining } = {}) {
      const client = await world.join({ schema, actions, latency: 75, ...joining });
      const denied: string[] = [], corrected: unknown[][] = [];
      client.on("denied", (_, reason) => denied.push(reason));
      client.on("corrected", ({ id }, ...rest) => corrected.push([id, ...rest]));
      if (settle > 0) await world.net.advance(settle);
      const heard = listenTo(client.model);
      heard.length = 0;
      const cart = client.model.get(`c${client.id}`), puck = client.model.get("puck");
      return { client, heard, denied, corrected, cart, puck };
    },
    [Symbol.asyncDispose]: () => world[Symbol.asyncDispose](),
  });
}
