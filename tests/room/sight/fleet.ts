// A room of several companies' vehicles, whose clients get their tags from their tokens.
import { defineSchema, Room, type RoomOptions, type ServeOptions, t } from "../../../mod.ts";
import type { GivenTags, Schema } from "../../../mod.ts";
import { type Joining, World } from "../../support/world.ts";

export const schema: Schema = defineSchema({
  properties: {
    company: t.string({ writable: true }),
    team: t.enum(["red", "blue"]),
    pos: t.vec2({ step: 0.5 }),
    boost: t.float64({ step: 1, audience: "team", writable: true }),
    cargo: t.list(t.string(), { audience: "team" }),
    driver: t.string({ audience: { role: "manager" } }),
  },
  events: { ping: t.int() },
  requests: { honk: { input: t.int(), output: t.int() } },
});

export const SERVING: ServeOptions = { authenticate: ({ token }) => JSON.parse(token!) };

export function fleetRoom(options: RoomOptions = {}): Room {
  return new Room({ schema, tags: (auth) => auth, ...options });
}

export async function fleet(options?: RoomOptions, serving?: ServeOptions) {
  const room = fleetRoom(options), world = await World.of(room, { ...SERVING, ...serving });
  return {
    room,
    world,
    async join(tags: GivenTags, joining?: Joining<Schema>) {
      const client = await world.join({ token: JSON.stringify(tags), ...joining });
      const denials: string[] = [];
      client.on("denied", (_, reason) => denials.push(reason));
      return { client, model: client.model, member: room.members.get(client.id)!, denials };
    },
    settle: () => world.net.advance(100),
    [Symbol.asyncDispose]: () => world[Symbol.asyncDispose](),
  };
}
