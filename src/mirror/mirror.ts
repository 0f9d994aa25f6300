// A copy of a room: the frames of its ticks go in, and a model, its listeners and a roster follow.
// It has no session and makes no writes. Its columns hold only what the server sent.
import { protocolError } from "../base/errors.ts";
import { KeyTally } from "../base/stats.ts";
import { type Force, ForceReader } from "../forces/force_reader.ts";
import type { Handle } from "../model/handle.ts";
import { type Model, modelOver } from "../model/model.ts";
import type { TickNews } from "../model/notices.ts";
import { type Editor, Table } from "../model/table.ts";
import { Timeline } from "../model/timeline.ts";
import { Catalog } from "../schema/catalog.ts";
import { largestValue } from "../wire/flow.ts";
import { bodyOf, FRAME, typeOf } from "../wire/frame.ts";
import {
  type Downstream,
  readDownstream,
  readLeft,
  readMember,
} from "../wire/messages/downstream.ts";
import { readState } from "../wire/state/state_reader.ts";
import { ChannelContents } from "./channel_contents.ts";
import { Roster, type RosterNews } from "./roster.ts";

/** What lays values of its own over a mirror, as a client does with its unanswered writes. */
export interface Reconciler {
  /** Takes back whatever depends on the server's state, before frames up to `tick` are read. */
  rewind(tick: Uint8Array | undefined): void;
  /** An object is about to come, or to be given its owner and zone anew. */
  located(id: string, stamp: number): void;
  /** An object is about to go. It is dead already if the reconciler has destroyed it. */
  leaving(object: Handle): void;
  /** The dead handle that a new object is to have, if its coming was predicted. */
  adopt(id: string, stamp: number): Handle | undefined;
  /** Lays the rest again. Afterwards `news` and the dirty columns hold only the net difference. */
  replay(news: TickNews, forces: readonly Force[], messages: readonly Downstream[]): void;
}

/** What ticks brought besides the model, for the caller to deliver. */
export interface Brought {
  readonly messages: readonly Downstream[];
  readonly roster: RosterNews | undefined;
}

function refuse(): never {
  throw new TypeError("Cannot write to this model: it only shows a room. Use connect() to write");
}

const READ_ONLY: Editor = {
  create: refuse,
  destroy: refuse,
  set: refuse,
  put: refuse,
  force: refuse,
  edit: refuse,
  place: refuse,
};

export class Mirror {
  /** It needs `adoptTerms` before the first tick. Its editor refuses writes, until one is put there. */
  readonly table: Table = new Table(new Catalog(), () => READ_ONLY);
  readonly model: Model = modelOver(this.table);
  readonly roster: Roster = new Roster();
  readonly timeline: Timeline;
  readonly bytesByKey: KeyTally = new KeyTally();
  reconciler: Reconciler | undefined;
  readonly #channels = new ChannelContents(this.table, this.#locate.bind(this));
  readonly #forces = new ForceReader(this.table, this.#channels);

  // What the frames in hand have brought.
  #created: Handle[] = [];
  readonly #formerOwners = new Map<Handle, number | undefined>();
  /** Objects that came while their id was still taken, by stamp and id. They are not in `byId` yet. */
  readonly #successors = new Map<string, Handle>();

  /** `now` is the clock that views of this mirror run on. */
  constructor(now: () => number) {
    this.timeline = this.table.timeline = new Timeline(now);
  }

  /**
   * Applies the frames of one whole tick, or of many as one: listeners hear only the difference between
   * the state before and the state after. Throws if a frame is malformed, and is then of no more use.
   *
   * The steps, and why each comes where it does:
   *
   * 1. Rewind, so that frames find objects as the server has them, and not as they were predicted.
   * 2. Read all frames into the columns. No code of the user's runs, since the state is not whole.
   * 3. Sweep. Only now is it known who has left: an object that changes its zone is removed from one
   *    channel and added to another, in either order. This frees the ids that successors wait for.
   * 4. File the changes in the queries' indexes, which replayed actions may read.
   * 5. Replay, over the finished state. It rewrites the news, so it comes before listeners.
   * 6. Notify. The columns still have their previous values, and the timeline its marks, for this.
   * 7. Commit, which forgets both. Slots are freed last, since dirty columns name objects by slot.
   */
  apply(frames: readonly Uint8Array[]): Brought {
    const { table, timeline, reconciler } = this;
    reconciler?.rewind(frames.at(-1));
    const { messages, anyReset } = this.#read(frames);
    const news: TickNews = { destroyed: [], created: [], owners: [], changed: [] };
    const freed = this.#sweep(news);
    if (anyReset) timeline.era++;
    timeline.live = !anyReset;
    table.queries?.fileTick(news);
    const forces = this.#forces.take(), roster = this.roster.takeNews();
    reconciler?.replay(news, forces, messages);
    table.notices.tick(news, table.dirtyColumns, table.handles);
    timeline.endTick();
    for (const slot of freed) {
      table.clear(slot);
      table.release(slot);
    }
    table.commit();
    return { messages, roster };
  }

  #read(frames: readonly Uint8Array[]): { messages: Downstream[]; anyReset: boolean } {
    const { table, timeline, roster } = this, channels = this.#channels;
    const valueBytes = largestValue(table.rules.limits), messages: Downstream[] = [];
    let anyReset = false, followsAnother = false;
    for (const frame of frames) {
      const type = typeOf(frame);
      if (type === FRAME.tick) {
        const time = bodyOf(frame).uint();
        this.#forces.endTick(time - timeline.time, channels.wasReset);
        timeline.time = time;
        anyReset ||= channels.wasReset;
        channels.wasReset = false;
        followsAnother = true;
      } else if (type === FRAME.member) roster.put(readMember(frame));
      else if (type === FRAME.left) roster.noteLeft(...readLeft(frame));
      else if (type >= FRAME.event) messages.push(readDownstream(frame));
      else if (type !== FRAME.ack && !this.#forces.read(frame)) {
        if (type === FRAME.reset) roster.reset();
        const key = readState(frame, table, channels, valueBytes, followsAnother);
        if (key !== undefined) this.bytesByKey.add(key, frame.length);
      }
    }
    return { messages, anyReset };
  }

  /** The slot of the object that a channel adds. One that is new gets a handle. */
  #locate(
    id: string,
    stamp: number,
    owner: number | undefined,
    zone: string | undefined,
    isPublic: boolean,
  ): number {
    const { table, reconciler } = this;
    reconciler?.located(id, stamp);
    const shown = table.byId.get(id);
    let object = shown === undefined || shown.stamp === stamp
      ? shown
      : this.#successors.get(`${stamp} ${id}`);
    if (object === undefined) {
      object = table.allocate(id, stamp, reconciler?.adopt(id, stamp));
      if (shown === undefined) {
        table.byId.add(object);
        this.#created.push(object);
      } else this.#successors.set(`${stamp} ${id}`, object);
    } else if (!isPublic) return object.slot;
    else if (owner !== object.owner && !this.#formerOwners.has(object)) {
      this.#formerOwners.set(object, object.owner);
    }
    object.locate(owner, zone);
    return object.slot;
  }

  /** Ends the objects that no channel holds any more, and fills in `news`. Returns their slots. */
  #sweep(news: TickNews): number[] {
    const { table } = this, channels = this.#channels, successors = this.#successors;
    const created = this.#created, freed: number[] = [];
    for (const object of successors.values()) created.push(object);
    let newcomers: Set<Handle> | undefined;
    const isNew = (object: Handle) => (newcomers ??= new Set(created)).has(object);
    for (const slot of channels.loosened) {
      const object = table.handles[slot]!;
      if (channels.isHeld(slot)) {
        if (!channels.isHeldPrivately(slot)) table.clear(slot, "private");
        continue;
      }
      if (channels.isHeldPrivately(slot)) throw protocolError("An object has only a private side");
      this.reconciler?.leaving(object);
      freed.push(slot);
      table.byId.delete(object);
      if (!object.alive) continue;
      object.bury();
      if (!isNew(object)) news.destroyed.push(object);
    }
    for (const object of successors.values()) {
      if (!object.alive) continue;
      if (table.byId.has(object.id)) throw protocolError("Two objects have the same id");
      table.byId.add(object);
    }
    for (const [object, owner] of this.#formerOwners) {
      if (object.alive && object.owner !== owner && !isNew(object)) {
        news.owners.push([object, owner]);
      }
    }
    news.created = freed.length === 0 ? created : created.filter((object) => object.alive);
    this.#created = [];
    // Clearing even an empty one allocates.
    for (const noted of [channels.loosened, successors, this.#formerOwners]) {
      if (noted.size > 0) noted.clear();
    }
    return freed;
  }
}
