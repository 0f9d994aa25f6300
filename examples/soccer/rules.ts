import { Room } from "@propwire/propwire";
import { actions, carOf, carsOf, lineUp, RATE } from "./public/actions.js";
import { BALL, PITCH } from "./public/physics.js";
import { schema, TEAMS } from "./public/schema.js";

const GOALS_TO_WIN = 3, BREAK = 5000;

interface MatchOptions {
  closeWhenEmpty?: number;
  /** Gets the index of the team that has won. */
  onWin?(team: number): void;
}

/** What only the server decides: who drives which car, and what is a goal. */
export function createMatch<Auth>(
  { closeWhenEmpty, onWin }: MatchOptions = {},
): Room<typeof schema, Auth> {
  const room = new Room<typeof schema, Auth>({
    schema,
    actions,
    writes: "none",
    maxClients: 4,
    closeWhenEmpty,
    // They are on no team, so they see no boost and no ping. Nor can they tell a player anything new.
    spectators: { max: 100, delay: 3000 },
  });
  const { model } = room, tape = room.record({ keep: 3000 });
  model.create("match", { score: { red: 0, blue: 0 } });
  model.create("ball");
  for (let i = 0; i < 4; i++) model.create(`car-${i}`, { team: TEAMS[i % 2], boost: 100 });
  lineUp(model);

  room.on("join", (member) => {
    const free = carsOf(model).filter((car) => car.get("driver") === undefined);
    const car = free.find((car) => TEAMS.indexOf(car.get("team")) === member.arrival?.team) ??
      free[0];
    car.set("driver", member.id);
    car.set("heldUntil", 0);
    member.tags = { team: car.get("team") };
  });
  room.on("leave", ({ id }) => carOf(model, id).delete("driver"));
  room.events.on("ping", (at, { tags }) => room.events.emit("ping", at, { tags }));

  // A goal is not part of the step, so no page cheers for one that it only predicted.
  room.on("tick", () => {
    const match = model.get("match")!, { x } = model.get("ball")!.get("pos")!;
    if (match.get("kickoff") || match.get("winner") || Math.abs(x) < PITCH.x + BALL) return;
    const team = x > 0 ? "red" : "blue", goals = match.getItem("score", team)! + 1;
    match.setItem("score", team, goals);
    match.set("kickoff", Math.floor((room.now + BREAK) * RATE / 1000));
    room.after(500, () => room.events.emit("replay", tape.clip()));
    if (goals < GOALS_TO_WIN) return;
    match.set("winner", team);
    onWin?.(TEAMS.indexOf(team));
  });
  return room;
}
