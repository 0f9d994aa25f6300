// A client joins a room that is full of objects.
import { Decoder } from "npm:@colyseus/schema@5.0.34";
import { coreOf } from "../../../src/room/room.ts";
import { compare, type Figures, interleave, stopwatch } from "../measure.ts";
import * as theirs from "../sides/colyseus.ts";
import { FLOATS, listenerFor, stage } from "../sides/propwire.ts";
import { variety } from "../sides/variety.ts";
import { checkMirror, Tally, World } from "../world.ts";

interface Join {
  readonly encode: number;
  readonly decode: number;
  readonly bytes: number;
}

/** Joins once. With a tally, a callback is set up for each object. With `check`, compares too. */
type Joiner = (tally: Tally | undefined, check: boolean) => Join | Promise<Join>;

async function propwire(world: World): Promise<Joiner> {
  const { room, server, move } = await stage(world);
  let encode = 0;
  let decoding: (() => number) | undefined;
  // No public call sends a snapshot, so the stopwatches go around the room's own.
  const { publisher } = coreOf(room)!;
  const endTick = publisher.endTick.bind(publisher);
  publisher.endTick = (...args) => {
    const before = room.stats.bytesSent;
    const encoding = stopwatch();
    endTick(...args);
    const time = encoding();
    if (room.stats.bytesSent - before > world.size) [encode, decoding] = [time, stopwatch()];
  };
  return async (tally, check) => {
    move();
    room.flush();
    decoding = undefined;
    await using client = await server.connect({ schema: FLOATS, poll: true });
    if (tally !== undefined) client.model.addListener(listenerFor(tally));
    const decode = decoding!();
    if (check) checkMirror("propwire", client.model.toJSON(), room.model.toJSON());
    return { encode, decode, bytes: client.stats.bytesReceived };
  };
}

function colyseus(world: World): Joiner {
  const { state, things } = theirs.populate(world, theirs.FLOATS);
  const encoder = theirs.encoderFor(state, world.size * 64);
  return (tally, check) => {
    theirs.move(world, things);
    encoder.discardChanges();
    const encoding = stopwatch();
    const bytes = encoder.encodeAll();
    const encode = encoding();
    const decoding = stopwatch();
    const decoder = new Decoder(new theirs.FLOATS.State());
    if (tally !== undefined) theirs.listen(decoder, tally);
    decoder.decode(bytes);
    const decode = decoding();
    if (check) {
      checkMirror("Colyseus", theirs.plain(decoder.state.things), theirs.plain(state.things));
    }
    return { encode, decode, bytes: bytes.length };
  };
}

export async function join(quick: boolean): Promise<Figures> {
  const world = new World(quick ? 500 : 10_000);
  const tickOthers = await variety();
  const joiners = [await propwire(world), colyseus(world)];
  const sides = [undefined, new Tally()].flatMap((tally) =>
    joiners.map((joiner) => () => {
      // Something changes before each join, so that no snapshot can be used again.
      world.advance(10);
      return joiner(tally, false);
    })
  );
  const [ours, peer, oursHeard, peerHeard] = await interleave(quick ? 2 : 50, sides, tickOthers);
  for (const joiner of joiners) await joiner(undefined, true);
  return {
    "join-encode": compare(ours, peer, (join) => join.encode),
    "join-decode": compare(ours, peer, (join) => join.decode),
    "join-bytes": compare(ours, peer, (join) => join.bytes / 1000),
    "join-listen": compare(oursHeard, peerHeard, (join) => join.decode),
  };
}
