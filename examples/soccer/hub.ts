import { defineSchema, Room, t } from "@propwire/propwire";

const schema = defineSchema({ properties: { rating: t.int() } });

/** The rating of a newcomer, and of every bot. */
const START = 1000;

/** The users on each side of a match that has ended. Bots are left out. */
export interface Result {
  won: string[];
  lost: string[];
}

/** Keeps an Elo rating for each user. No client enters it: only rooms and the server talk to it. */
export function createHub<Auth>(): Room<typeof schema, Auth> {
  const hub = new Room<typeof schema, Auth>({ schema });
  const ratingOf = (user: string) => hub.model.get(user)?.get("rating") ?? START;
  const strength = (team: string[]) =>
    team.reduce((sum, user) => sum + (ratingOf(user) - START) / 2, 0);
  const add = (user: string, points: number) => {
    (hub.model.get(user) ?? hub.model.create(user)).set("rating", ratingOf(user) + points);
  };

  hub.remote.handle("rating", ratingOf);
  // A result arrives once, even through a crash, so nothing here looks for repeats.
  hub.remote.on<Result>("result", ({ won, lost }) => {
    const points = Math.round(32 / (1 + 10 ** ((strength(won) - strength(lost)) / 400)));
    for (const user of won) add(user, points);
    for (const user of lost) add(user, -points);
  });
  return hub;
}
