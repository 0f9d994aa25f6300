// Two clients over TCP. One is behind a relay that can stop reading from the server.
import { type Client, connect } from "../../../mod.ts";
import { until } from "../measure.ts";
import { checkMirror } from "../world.ts";

let awake: Client;
let sleeper: Client;
let gate = Promise.withResolvers<void>();
let arrivals: number[] = [];

async function copy(from: Deno.Conn, to: Deno.Conn, gated: boolean): Promise<void> {
  const writer = to.writable.getWriter();
  for await (const bytes of from.readable) {
    await writer.write(bytes);
    if (gated) await gate.promise;
  }
}

export async function join(url: string): Promise<void> {
  gate.resolve();
  const relay = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const far = await Deno.connect({ hostname: "127.0.0.1", port: Number(new URL(url).port) });
  relay.accept().then((near) =>
    Promise.allSettled([copy(near, far, false), copy(far, near, true)])
  );
  const options = { reconnect: false, timeout: 30_000 };
  sleeper = await connect(`127.0.0.1:${relay.addr.port}`, options);
  awake = await connect(url, options);
  awake.model.addListener({
    propertyChanged(_object, key) {
      if (key === "hp") arrivals.push(performance.now());
    },
  });
}

export function sleep(): void {
  gate = Promise.withResolvers();
  arrivals = [];
}

/**
 * Reads again. Returns the times between the other client's ticks until now, and how long it takes
 * until both clients have the same place for the object `id`.
 */
export async function wake(id: string): Promise<{ gaps: number[]; recovery: number }> {
  const gaps = arrivals.slice(1).map((time, i) => time - arrivals[i]);
  const placeIn = ({ model }: Client) => JSON.stringify(model.get(id)!.get("pos"));
  if (placeIn(sleeper) === placeIn(awake)) throw new Error("The client did not fall behind");
  const start = performance.now();
  gate.resolve();
  await until("the slow client to catch up", () => placeIn(sleeper) === placeIn(awake));
  return { gaps, recovery: performance.now() - start };
}

export async function check(state: unknown): Promise<void> {
  for (const client of [awake, sleeper]) {
    await client.sync();
    checkMirror("propwire", client.model.toJSON(), state);
  }
}
