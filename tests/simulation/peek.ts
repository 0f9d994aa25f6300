// The move that tries `member.saw`: a client sends an event just as much changes in the room.
import { assertEquals } from "@std/assert";
import { KEEP, KEPT_KEYS } from "./game.ts";
import { dateOf } from "./garden.ts";
import type { Player } from "./player.ts";
import type { Run } from "./run.ts";
import { Upheaval } from "./upheaval.ts";

/** Longer than a tick takes to reach any client. */
const QUIET = 25;

export async function peek(run: Run, { client, traits }: Player, seed: number): Promise<void> {
  const { game, world: { net } } = run, { room, markers } = game;
  // `saw` does not tell of what lags.
  if (traits.released || game.laggers.has(client.id)) return;
  // A history cannot tell apart the ticks of one ms, so the mirror must have them all.
  const date = game.weather(client.id, []);
  room.flush();
  const { ticks } = room.stats, since = net.platform.now();
  await net.advance(QUIET);
  // Nor may the next tick share its ms with an empty one, which `ticks` does not count.
  const { writes } = net;
  await net.advance(2);
  client.poll();
  if (client.status === "closed" || room.stats.ticks > ticks || net.writes > writes) return;
  if (dateOf(client.model, client.id) !== date) return;
  new Upheaval(run, seed).strike();

  // Only the server writes to the objects whose id is a marker.
  const ids = [...client.model, ...room.model].map(({ id }) => id).filter((id) => markers.has(id));
  const read = (value: (id: string, key: string) => unknown) =>
    Object.fromEntries(ids.map((id) => [id, KEPT_KEYS.map((key) => value(id, key))]));
  const shown = read((id, key) => client.model.get(id)?.get(key));
  room.events.on("peek", (n, member) => {
    if (n !== date || net.platform.now() - since > KEEP / 2) return;
    assertEquals(read((id, key) => member.saw(id, key)), shown, `what member ${member.id} saw`);
  });
  client.events.emit("peek", date);
}
