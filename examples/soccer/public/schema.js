// Plain JavaScript, so that the server and the page can both import it.
import { defineSchema, t } from "@propwire/propwire";

export const TEAMS = /** @type {const} */ (["red", "blue"]);

/** All that a step needs is here. Lengths are in metres, and moments are the numbers of steps. */
export const schema = defineSchema({
  properties: {
    // The ball and the cars.
    pos: t.vec2({ step: 0.0001 }),
    vel: t.vec2({ step: 0.001 }),
    // A car. `driver` is a member's id: without one, a bot drives.
    team: t.enum(TEAMS),
    angle: t.angle(),
    driver: t.int(),
    rating: t.int(),
    stick: t.vec2({ step: 0.01 }),
    heldUntil: t.int(),
    // Only its team receives the level. That it is boosting is public, so rivals can predict it.
    boost: t.int({ min: 0, max: 100, audience: "team" }),
    boostUntil: t.int(),
    // The match.
    score: t.record({ red: t.int(), blue: t.int() }),
    kickoff: t.int(),
    winner: t.enum(TEAMS),
  },
  events: {
    drive: t.vec2({ step: 0.01 }),
    boost: t.none(),
    ping: t.vec2({ step: 0.1 }),
    // From the server: a recording of the seconds around a goal.
    replay: t.bytes(),
  },
});
