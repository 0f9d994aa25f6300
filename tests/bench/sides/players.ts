// The game of the rows of inputs: each input moves its player one step, and 30 ticks a second show it.
import { cpuTime, delay } from "../measure.ts";
import { seeded } from "../world.ts";

export const PLAYERS = 20;
export const INPUT_RATE = 60;
export const TICK_RATE = 30;

/** For each room, where its players are, by their ids. */
export type Places = Record<string, Record<string, unknown>>;

/** How a server is set up. */
export interface Setup {
  readonly tls?: { cert: string; key: string };
  /** For propwire: `false` is the way of release 0.2, with neither side waiting for a tick. */
  readonly readAtTick?: boolean;
}

/** A process's clocks, in ms, and how many inputs it has run or ticks it has received. */
export function sampleOf(count: number): { time: number; cpu: number; count: number } {
  return { time: performance.now(), cpu: cpuTime(), count };
}

const random = seeded(11);

/** One player's stick. It always pushes right, so `x` says which input a mirror has come to. */
export class Stick {
  /** How many inputs it has given. */
  sent = 0;
  readonly #sentAt: number[] = [];
  #seen = 0;

  next(): { dx: number; dy: number } {
    this.#sentAt[this.sent++] = performance.now();
    return { dx: 1, dy: random() < 0.8 ? 1 : -1 };
  }

  /** A peer's mirror shows this player at `x`. Adds how long each input took to get there. */
  shown(x: number, delays: number[]): void {
    while (this.#seen < x) delays.push(performance.now() - this.#sentAt[this.#seen++]);
  }
}

/** Starts each player at a phase of its own. Returns a function that stops them all. */
export async function startEach<Player>(
  players: readonly Player[],
  start: (player: Player) => () => void,
): Promise<() => void> {
  const stops = await Promise.all(players.map(async (player) => {
    await delay(random() * 2000 / TICK_RATE);
    return start(player);
  }));
  return () => stops.forEach((stop) => stop());
}

/** Calls `step` `INPUT_RATE` times a second, and makes up for a late timer, as `repeat` does. */
export function everyStep(step: () => void): () => void {
  let next = performance.now(), timer = setTimeout(fire);
  function fire(): void {
    for (; next <= performance.now(); next += 1000 / INPUT_RATE) step();
    timer = setTimeout(fire, Math.ceil(next - performance.now()));
  }
  return () => clearTimeout(timer);
}
