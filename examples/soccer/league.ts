import {
  type Credentials,
  ranked,
  type Room,
  type RoomContext,
  type Schema,
  type ServerRemote,
} from "@propwire/propwire";
import { createHub, type Result } from "./hub.ts";
import { carOf } from "./public/actions.js";
import { createMatch } from "./rules.ts";

interface Auth {
  user: string;
  rating: number;
}

/** The hub, and a room for each match that the queue makes. No other name opens a room. */
export function makeRoom(
  name: string,
  { teams, stored }: RoomContext<Auth>,
): Room<Schema, Auth> | undefined {
  if (name === "hub") return createHub();
  if (!teams) return;
  const users = teams.map((team) => team.map(({ auth }) => auth.user));
  const room = createMatch<Auth>({
    closeWhenEmpty: 10_000,
    onWin(team) {
      const result: Result = { won: users[team], lost: users[1 - team] };
      room.remote.emit("hub", "result", result);
    },
  });
  room.locked = stored;
  room.on("join", ({ id, auth }) => {
    // The seats of the queue's players are held. Who else learns the room's name may only watch.
    room.locked = true;
    carOf(room.model, id).set("rating", auth.rating);
  });
  room.on("tick", () => {
    const match = room.model.get("match")!;
    if (match.get("winner") && !match.get("kickoff")) room.close({ forget: true });
  });
  return room;
}

/** The options for `serve`. `remote` gives the server's, once there is one. */
export function league(remote: () => ServerRemote, fillAfter = 5000) {
  const queue = ranked<Auth>({
    teams: 2,
    size: 2,
    rating: (auth) => auth.rating,
    within: 100,
    widen: 50,
    fillAfter,
  });
  return {
    keep: ["hub"],
    lobby: { queues: { soccer: queue } },
    limits: { nameLength: 16 },
    // A name is the whole login here. A real game would check `token`.
    async authenticate({ name, room, spectator }: Credentials): Promise<Auth | false> {
      if (room.split("/")[0] !== "soccer") return false;
      if (!name) return !!spectator && { user: "", rating: 0 };
      const user = name.toLowerCase();
      return { user, rating: await remote().call<number>("hub", "rating", user) };
    },
  };
}
