// One run of `ranked` over a crowded queue.
import { type Party, ranked, type RankedOptions } from "../../../mod.ts";
import { type Figures, median, stopwatch } from "../measure.ts";

type Auth = { user: string; elo: number };

/** Named players in parties of one and two, who ask for one of three regions. */
function crowd(players: number): Party<Auth>[] {
  let state = 1;
  const random = () => (state = state * 48271 % 2147483647) / 2147483647;
  const parties: Party<Auth>[] = [];
  for (let n = 0; n < players;) {
    const size = Math.min(random() < 0.3 ? 2 : 1, players - n);
    parties.push({
      players: Array.from({ length: size }, () => ({
        name: `Player ${++n}`,
        auth: { user: `user-${n}`, elo: 500 + 1000 * (random() + random()) },
      })),
      match: { region: ["eu", "us", "asia"][Math.floor(random() * 3)] },
      waited: 30_000 * (1 - n / players),
    });
  }
  return parties;
}

/** Each run gets new parties, so that nothing carries over. `check` sees the share that played. */
function time(
  quick: boolean,
  options: RankedOptions<Auth>,
  check: (share: number) => boolean,
): { ours: number } {
  const players = quick ? 2000 : 10_000;
  const queue = ranked<Auth>({
    rating: ({ elo }) => elo,
    identity: ({ user }) => user,
    ...options,
  });
  const times = Array.from({ length: quick ? 1 : 21 }, () => {
    const parties = crowd(players), elapsed = stopwatch();
    const matches = queue(parties), time = elapsed();
    const share = matches.length * options.teams * options.size / players;
    if (!check(share)) throw new Error(`The queue matched ${share} of its players`);
    return time;
  });
  return { ours: median(times) };
}

export function queues(quick: boolean): Figures {
  const usual = { teams: 2, within: 100, widen: 20 };
  return {
    "ranked": time(quick, { ...usual, size: 2 }, (share) => share > 0.9),
    "ranked-five": time(quick, { ...usual, size: 5 }, (share) => share > 0.9),
    "ranked-none": time(quick, { teams: 2, size: 2, within: 0.01 }, (share) => share < 0.05),
  };
}
