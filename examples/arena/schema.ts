import { defineSchema, t } from "@propwire/propwire";

/** All that the server and its clients say to each other. */
export const schema = defineSchema({
  properties: {
    kind: t.enum(["player", "gem", "saw"]),
    pos: t.vec2({ step: 0.1 }),
    // A player. Its owner says where it wants to go, and the server moves it.
    steer: t.vec2({ step: 0.05, writable: true, private: true }),
    state: t.enum(["ready", "dashing", "tired", "stunned", "shielded"]),
    // A gem. `taker` is a member's id.
    worth: t.int(),
    taker: t.int(),
    // A score card, and the round. They have no `pos`, so everyone sees them from anywhere.
    score: t.int({ min: 0 }),
    clock: t.int(),
    result: t.string(),
  },
  events: { dash: t.optional(t.bool()), chat: t.string({ maxLength: 120 }) },
});
