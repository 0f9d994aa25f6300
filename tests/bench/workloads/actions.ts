// What a client pays for its open actions, in a small model and a large one.
import { defineActions, defineSchema, Room, serve, t } from "../../../mod.ts";
import { compare, type Figures, interleave, stopwatch, turn } from "../measure.ts";

const OPEN = 10;

const schema = defineSchema({ properties: { x: t.float64() }, events: { move: t.float64() } });

/** Each tick proves earlier actions wrong, so that the ten still open all run again. */
async function player(size: number) {
  let replays = 0, moves = 0, pushes = 0;
  const actions = defineActions(schema, {
    move: {
      run(by, { model, phase }) {
        const me = model.get("o0")!;
        me.set("x", me.get("x")! + by);
        if (phase === "replay") replays++;
      },
    },
  });
  const room = new Room({ schema, actions, tickRate: 0, poll: true });
  for (let i = 0; i < size; i++) room.model.create(`o${i}`, { x: 0 });
  const server = await serve(room, { port: 0 });
  const polling = setInterval(() => room.poll());
  const client = await server.connect({ schema, actions, poll: true });
  clearInterval(polling);
  client.model.addListener({ propertyChanged() {} });
  const move = async (count: number) => {
    for (let i = 0; i < count; i++, moves++) client.events.emit("move", 1);
    do await turn(); while (room.stats.messagesReceived < moves);
  };
  return {
    /** Returns the client's time, in ms. */
    async tick(): Promise<number> {
      await move(1);
      room.poll();
      room.model.set("o0", "x", moves + ++pushes);
      room.flush();
      while (client.stats.bytesReceived < room.stats.bytesSent) await turn();
      await move(OPEN);
      const before = replays, elapsed = stopwatch();
      client.poll();
      const time = elapsed();
      if (replays - before !== OPEN || client.model.get("o0")!.get("x") !== moves + pushes) {
        throw new Error(
          `propwire: ${replays - before} of ${OPEN} open actions were replayed, after ${moves}`,
        );
      }
      return time;
    },
  };
}

export async function actions(quick: boolean): Promise<Figures> {
  const sides = [await player(quick ? 200 : 10_000), await player(100)];
  const [large, small] = await interleave(quick ? 2 : 1000, sides.map(({ tick }) => tick));
  return { "growth-actions": compare(large, small, (time) => time * 1e3) };
}
