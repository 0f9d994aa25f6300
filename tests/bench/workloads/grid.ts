// Each client owns one object, and sees the 3 by 3 cells around it.
import { Decoder, StateView } from "npm:@colyseus/schema@5.0.34";
import type { Client } from "../../../mod.ts";
import { compare, type Figures, interleave, stopwatch, turn } from "../measure.ts";
import * as theirs from "../sides/colyseus.ts";
import { CELL, gridStage, near, sightIn } from "../sides/grid.ts";
import { variety } from "../sides/variety.ts";
import { checkMirror, SIDE, World } from "../world.ts";

interface Crowd {
  /** Returns the server's time for one tick. */
  tick(): number | Promise<number>;
  check(): void;
}

async function propwire(world: World, count: number): Promise<Crowd> {
  const { room, server, move } = await gridStage(world);
  const clients: Client[] = await Promise.all(
    Array.from({ length: count }, () => server.connect({ poll: true, timeout: 60_000 })),
  );
  const poll = () => clients.forEach((client) => client.poll());
  return {
    async tick() {
      poll();
      const ticking = stopwatch();
      // The server reads the receipts for what the clients have just applied.
      await undefined;
      move();
      room.flush();
      const time = ticking();
      await turn();
      return time;
    },
    check() {
      poll();
      const seenBy = sightIn(room);
      for (const client of clients) {
        checkMirror("propwire", client.model.toJSON(), seenBy(client.id));
      }
    },
  };
}

const COLUMNS = SIDE / CELL;
/** As in propwire's grid, an object leaves its cell only once it is a tenth of a cell outside. */
const REACH = 0.6;

/** Colyseus has no grid, so this one keeps its views, touching only what crosses a border. */
class Cells {
  readonly views: StateView[];
  readonly #column: Int32Array;
  readonly #row: Int32Array;
  readonly #cells = Array.from({ length: COLUMNS ** 2 }, () => new Set<number>());

  constructor(readonly world: World, readonly things: theirs.Thing[], count: number) {
    this.#column = Int32Array.from(things, ({ x }) => x / CELL);
    this.#row = Int32Array.from(things, ({ z }) => z / CELL);
    things.forEach((_, index) => this.#cellOf(index).add(index));
    this.views = Array.from({ length: count }, (_, viewer) => {
      const view = new StateView();
      for (const index of this.around(viewer)) view.add(things[index]);
      return view;
    });
  }

  #cellOf(index: number): Set<number> {
    return this.#cells[this.#column[index] * COLUMNS + this.#row[index]];
  }

  /** The objects in the cells around one. Those below `views.length` are the clients' own. */
  around(index: number): Set<number> {
    const found = new Set<number>();
    for (const [column, row] of near(this.#column[index], this.#row[index])) {
      if (Math.min(column, row) < 0 || Math.max(column, row) >= COLUMNS) continue;
      for (const other of this.#cells[column * COLUMNS + row]) found.add(other);
    }
    return found;
  }

  update(): void {
    const { moved, places } = this.world;
    for (let i = 0; i < moved.length; i++) {
      const index = moved[i];
      const column = places[index * 3] / CELL, row = places[index * 3 + 2] / CELL;
      const inside = Math.abs(column - this.#column[index] - 0.5) <= REACH &&
        Math.abs(row - this.#row[index] - 0.5) <= REACH;
      if (!inside) this.#cross(index, column, row);
    }
  }

  #cross(index: number, column: number, row: number): void {
    const { views, things } = this;
    const before = this.around(index);
    this.#cellOf(index).delete(index);
    this.#column[index] = column;
    this.#row[index] = row;
    this.#cellOf(index).add(index);
    const after = this.around(index);
    for (const other of before.difference(after)) {
      views.at(other)?.remove(things[index]);
      views.at(index)?.remove(things[other]);
    }
    for (const other of after.difference(before)) {
      views.at(other)?.add(things[index]);
      views.at(index)?.add(things[other]);
    }
  }
}

function colyseus(world: World, count: number): Crowd {
  const { state, things } = theirs.populate(world, theirs.VIEWED);
  const encoder = theirs.encoderFor(state, count * world.size * 4);
  const cells = new Cells(world, things, count);
  // Only every tenth client decodes, which saves time and leaves the server's work as it is.
  const decoders = cells.views.map((view, i) => {
    if (i % 10 !== 0) return undefined;
    const decoder = new Decoder(new theirs.VIEWED.State());
    const cursor = { offset: 0 };
    encoder.encodeAll(cursor);
    decoder.decode(encoder.encodeAllView(view, cursor.offset, cursor));
    return decoder;
  });
  return {
    tick() {
      const ticking = stopwatch();
      theirs.move(world, things);
      cells.update();
      const cursor = { offset: 0 };
      encoder.encode(cursor);
      const shared = cursor.offset;
      const patches = cells.views.map((view) => encoder.encodeView(view, shared, cursor));
      encoder.discardChanges();
      const time = ticking();
      decoders.forEach((decoder, i) => decoder?.decode(patches[i]));
      return time;
    },
    check() {
      decoders.forEach((decoder, viewer) => {
        if (decoder === undefined) return;
        const seen = Array.from(cells.around(viewer), (i): [string, theirs.Thing] => [
          world.id(i),
          things[i],
        ]);
        checkMirror("Colyseus", theirs.plain(decoder.state.things), theirs.plain(seen));
      });
    },
  };
}

export async function grid(quick: boolean): Promise<Figures> {
  const world = new World(quick ? 1000 : 10_000);
  const count = quick ? 20 : 500;
  const tickOthers = await variety();
  const crowds = [await propwire(world, count), colyseus(world, count)];
  // In a new world no object is about to leave its cell. After a while, a few do in each tick.
  for (let i = 0; i < 1000; i++) world.advance();
  const [ours, peer] = await interleave(
    quick ? 4 : 40,
    crowds.map(({ tick }) => tick),
    async () => {
      await tickOthers();
      world.advance();
    },
  );
  for (const crowd of crowds) crowd.check();
  return { grid: compare(ours, peer, (time) => time) };
}
