import { stopwatch } from "../measure.ts";
import { Tally, type World } from "../world.ts";

/** A server and one client's mirror of it, made with one library. */
export interface Side {
  readonly name: string;
  /** How far a coordinate on the client may be from the world's. */
  readonly tolerance: number;
  /** Sets the positions that moved, and encodes the tick. */
  send(): void;
  /** Decodes the tick, and gives each new position to the tally. Returns the size of the tick. */
  receive(): number | Promise<number>;
  /** Throws unless the mirror equals the server. */
  check(): void;
}

export type MakeSide = (world: World, tally: Tally) => Side | Promise<Side>;

/** The times of one tick in ms, and its bytes for each moved object. */
export interface Tick {
  readonly send: number;
  readonly receive: number;
  readonly total: number;
  readonly bytes: number;
}

/** A side that times its ticks and checks its callbacks. */
export interface Timed {
  tick(): Promise<Tick>;
  check(): void;
}

export async function timed(world: World, make: MakeSide): Promise<Timed> {
  const tally = new Tally();
  const side = await make(world, tally);
  tally.calls = tally.sum = 0;
  return {
    async tick() {
      const sending = stopwatch();
      side.send();
      const send = sending();
      const receiving = stopwatch();
      const bytes = await side.receive() / world.moved.length;
      const receive = receiving();
      tally.check(side.name, world, side.tolerance);
      return { send, receive, total: send + receive, bytes };
    },
    check: () => side.check(),
  };
}
