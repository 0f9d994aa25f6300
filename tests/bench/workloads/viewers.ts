// Spectators beside members, on real sockets; and recordings beside what a member is sent.
import { type Playback, replay, Room } from "../../../mod.ts";
import { testServer } from "../../../src/testing/mod.ts";
import { compare, type Figures, interleave, median, stopwatch } from "../measure.ts";
import type * as Onlookers from "../processes/onlookers.ts";
import type * as Stadium from "../processes/stadium.ts";
import { remote } from "../remote.ts";
import { STEPS } from "../sides/propwire.ts";
import { checkMirror, seeded, World } from "../world.ts";

export async function spectators(quick: boolean): Promise<Figures> {
  const count = quick ? 20 : 500, ticks = quick ? 3 : 60;
  await using processes = new AsyncDisposableStack();
  const joins: number[] = [], memories: number[] = [], sides = [];
  // Members, live spectators, and delayed ones.
  for (const delay of [null, 0, quick ? 100 : 3000]) {
    const server = processes.use(remote<typeof Stadium>("./processes/stadium.ts"));
    const crowd = processes.use(remote<typeof Onlookers>("./processes/onlookers.ts"));
    const url = await server.call("open", delay);
    // The first half warms the server up.
    await crowd.call("join", url, count / 2, delay !== null);
    const memory = await server.call("memory"), cpu = await server.call("cpu");
    await crowd.call("join", url, count / 2, delay !== null);
    joins.push((await server.call("cpu") - cpu) * 2000 / count);
    memories.push((await server.call("memory") - memory) * 2 / 1000 / count);
    sides.push(async () => {
      // Up to the last write, which with a delay comes well after the last tick.
      const start = await server.call("cpu");
      await server.call("run", ticks);
      await crowd.call("settle", await server.call("state"));
      return (await server.call("cpu") - start) * 1000 / ticks / count;
    });
  }
  const [member, live, delayed] = await interleave(quick ? 1 : 3, sides);
  return {
    "spectator-tick": compare(live, member, (time) => time),
    "spectator-memory": { ours: memories[1], peer: memories[0] },
    "spectator-join": { ours: joins[1], peer: joins[0] },
    "spectator-delayed": compare(delayed, member, (time) => time * 30),
  };
}

/** Records a world in which all move, on virtual time. `sent` is what a member received. */
async function record(seconds: number, watched: boolean) {
  const world = new World(1000), room = new Room({ schema: STEPS });
  const objects = Array.from(
    { length: world.size },
    (_, i) => room.model.create(world.id(i), { pos: world.pos(i), ...world.rest(i) }),
  );
  await using server = await testServer(room);
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  const recording = room.record({
    to: new WritableStream({ write: (chunk) => void chunks.push(chunk) }),
  });
  const member = watched ? await server.connect() : undefined;
  room.on("tick", () => {
    world.advance();
    objects.forEach((object, i) => object.set("pos", world.pos(i)));
  });
  await server.advance(seconds * 1000);
  await recording.stop();
  const bytes = new Uint8Array(await new Blob(chunks).arrayBuffer()),
    playback = await replay(bytes);
  await playback.seek(Infinity);
  checkMirror("a playback", playback.model.toJSON(), room.model.toJSON());
  return { playback, size: bytes.length, sent: member?.stats.bytesReceived ?? NaN };
}

export async function recordings(quick: boolean): Promise<Figures> {
  const short = await record(quick ? 1 : 60, true), long = await record(quick ? 2 : 600, false);
  const random = seeded(3);
  const seeks = (playback: Playback) => async () => {
    const times = [];
    for (let i = 0; i < (quick ? 2 : 40); i++) {
      const elapsed = stopwatch();
      await playback.seek(random() * playback.duration);
      times.push(elapsed());
    }
    return median(times);
  };
  const [ours, peer] = await interleave(quick ? 1 : 7, [
    seeks(long.playback),
    seeks(short.playback),
  ]);
  return {
    "recording-bytes": { ours: short.size / 1e6, peer: short.sent / 1e6 },
    "recording-seek": compare(ours, peer, (time) => time),
  };
}
