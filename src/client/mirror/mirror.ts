// Applies the server's ticks to a client's table, whose columns hold only what the server sent.
//
// An object of the server's is *hidden* while this client has an unanswered `create` or `destroy`
// for its id: it keeps its slot and its values up to date, but behind a dead handle.
import { protocolError } from "../../base/errors.ts";
import { KeyTally } from "../../base/stats.ts";
import { Handle } from "../../model/handle.ts";
import type { TickNews } from "../../model/notices.ts";
import type { Table } from "../../model/table.ts";
import type { Prediction } from "../../prediction/contract.ts";
import { readState } from "../../wire/state/state_reader.ts";
import { ChannelContents } from "./channel_contents.ts";
import { MotionReader } from "./motion_reader.ts";
import type { PendingWrites } from "./pending_writes.ts";

export class Mirror {
  readonly bytesByKey: KeyTally = new KeyTally();
  /** Set on a client that has actions. It then holds the pending writes too. */
  prediction:
    | Pick<Prediction, "rewind" | "denied" | "located" | "adopt" | "overrule" | "replay">
    | undefined;
  readonly #table: Table;
  readonly #pendingWrites: PendingWrites;
  readonly #channels: ChannelContents;
  readonly #motion: MotionReader;
  /** The slots of hidden objects, by id. */
  readonly #hidden = new Map<string, number>();

  // What the frames of the tick in hand have brought.
  #created: Handle[] = [];
  readonly #formerOwners = new Map<Handle, number | undefined>();
  /** Objects that came while their id was taken, by stamp and id. They are hidden too. */
  readonly #rivals = new Map<string, number>();

  constructor(table: Table, pendingWrites: PendingWrites) {
    this.#table = table;
    this.#pendingWrites = pendingWrites;
    this.#channels = new ChannelContents(table, this.#locate.bind(this));
    this.#motion = new MotionReader(table, this.#channels);
  }

  /** Takes in one frame of a tick. Nothing may look at the model until `finish`. */
  read(frame: Uint8Array, valueBytes: number): void {
    if (this.#motion.read(frame)) return;
    const key = readState(frame, this.#table, this.#channels, valueBytes);
    if (key !== undefined) this.bytesByKey.add(key, frame.length);
  }

  #locate(
    id: string,
    stamp: number,
    owner: number | undefined,
    zone: string | undefined,
    isPublic: boolean,
  ): number {
    const table = this.#table;
    const shown = table.byId.get(id);
    this.prediction?.located(id);
    if (shown?.stamp === stamp) {
      if (!isPublic) return shown.slot;
      if (owner !== shown.owner && !this.#formerOwners.has(shown)) {
        this.#formerOwners.set(shown, shown.owner);
      }
      shown.locate(owner, zone);
      return shown.slot;
    }
    if (shown === undefined && !this.#pendingWrites.contests(id)) {
      const object = this.#allocate(id, stamp);
      object.locate(owner, zone);
      table.byId.add(object);
      this.#created.push(object);
      return object.slot;
    }
    let slot = this.#hidden.get(id);
    if (slot === undefined || table.handles[slot]!.stamp !== stamp) {
      slot = this.#rivals.get(`${stamp} ${id}`) ?? this.#allocate(id, stamp).slot;
      if (table.handles[slot]!.alive) this.#rivals.set(`${stamp} ${id}`, slot);
      table.handles[slot]!.slot = -1;
    }
    if (isPublic) table.handles[slot]!.locate(owner, zone);
    return slot;
  }

  #allocate(id: string, stamp: number): Handle {
    return this.#table.allocate(id, stamp, this.prediction?.adopt(id, stamp));
  }

  /** Takes an object that this client destroys out of sight, until the server has answered. */
  hide(object: Handle): void {
    const table = this.#table;
    const { id, stamp, slot, owner, zone } = object;
    table.byId.delete(object);
    object.bury();
    if (!this.#channels.isHeld(slot)) return table.release(slot);
    (table.handles[slot] = new Handle(table, id, stamp, -1)).locate(owner, zone);
    this.#hidden.set(id, slot);
  }

  /** Ends the tick, in which the server had handled the messages up to `handled`, and notifies. */
  finish(handled: number): void {
    const table = this.#table;
    const channels = this.#channels;
    if (channels.wasReset) table.timeline!.era++;
    this.#pendingWrites.items.lift();
    if (this.#pendingWrites.any || this.#rivals.size > 0) this.#muteCovered();
    const settled = this.#pendingWrites.settleContests(handled);
    for (const id of settled) {
      const object = table.byId.get(id);
      if (object !== undefined) channels.loosened.add(object.slot);
    }
    const news: TickNews = { destroyed: [], created: [], owners: [], changed: [] };
    const freed = this.#sweep(news);
    this.#pendingWrites.uncover(handled, news);
    this.#motion.takeForces(channels.wasReset, (object, key, mayBeOwn) => {
      this.#pendingWrites.overrule(object, key, news);
      this.prediction?.overrule(object, key, mayBeOwn);
    });
    this.#pendingWrites.items.layAgain(handled, news);
    if (!channels.wasReset) this.#markCorrections(news);
    this.#reveal(settled, news);
    for (const [object, owner] of this.#formerOwners) {
      if (object.alive && object.owner !== owner) news.owners.push([object, owner]);
    }
    this.#formerOwners.clear();
    table.timeline!.live = !channels.wasReset;
    channels.wasReset = false;
    table.queries?.fileTick(news);
    this.prediction?.replay(news);

    table.notices.tick(news, table.dirtyColumns, table.handles);
    table.timeline!.endTick();
    for (const slot of freed) {
      table.clear(slot);
      table.release(slot);
    }
    table.commit();
  }

  /** Keeps listeners from hearing of server values that an unanswered write hides. */
  #muteCovered(): void {
    const { dirtyColumns, handles } = this.#table;
    for (const column of dirtyColumns) {
      for (let i = 0; i < column.dirtyCount; i++) {
        const slot = column.dirty[i];
        const object = handles[slot]!;
        if (!object.alive || object.overlay?.has(column.key)) column.settle(slot);
      }
    }
  }

  /** Tells views which changes come of lifting this client's writes: all the news has so far. */
  #markCorrections({ changed }: TickNews): void {
    const timeline = this.#table.timeline!;
    for (const [object, { key }] of changed) {
      if (timeline.markOf(object, key) !== "forced") timeline.mark(object, key, "corrected");
    }
  }

  /** Ends the objects that no channel holds any more. Returns their slots. */
  #sweep(news: TickNews): number[] {
    const table = this.#table;
    const channels = this.#channels;
    const created = this.#created;
    const freed: number[] = [];
    let unseen: Set<Handle> | undefined;
    for (const slot of channels.loosened) {
      const object = table.handles[slot]!;
      if (channels.isHeld(slot)) {
        if (!channels.isHeldPrivately(slot)) this.#clearPrivate(slot);
        continue;
      }
      if (channels.isHeldPrivately(slot)) throw protocolError("An object has only a private side");
      freed.push(slot);
      if (this.#hidden.get(object.id) === slot) this.#hidden.delete(object.id);
      if (!object.alive) continue;
      table.byId.delete(object);
      object.bury();
      if (!(unseen ??= new Set(created)).has(object)) news.destroyed.push(object);
    }
    channels.loosened.clear();
    news.created = unseen === undefined ? created : created.filter((object) => object.alive);
    this.#created = [];
    return freed;
  }

  #clearPrivate(slot: number): void {
    const table = this.#table;
    const object = table.handles[slot]!;
    for (const column of table.declared) {
      if (!column.codec.private || !column.put(slot, undefined)) continue;
      if (!object.alive || object.overlay?.has(column.key)) column.settle(slot);
    }
  }

  /** Shows the hidden objects whose ids are no longer contested. */
  #reveal(settled: string[], news: TickNews): void {
    const table = this.#table;
    for (const slot of this.#rivals.values()) {
      if (!this.#channels.isHeld(slot)) continue;
      const { id } = table.handles[slot]!;
      if (this.#hidden.has(id)) throw twoWithOneId();
      this.#hidden.set(id, slot);
      if (!this.#pendingWrites.contests(id)) settled.push(id);
    }
    this.#rivals.clear();
    for (const id of settled) {
      const slot = this.#hidden.get(id);
      if (slot === undefined) continue;
      if (table.byId.has(id)) throw twoWithOneId();
      const object = table.handles[slot]!;
      object.slot = slot;
      table.byId.add(object);
      this.#hidden.delete(id);
      news.created.push(object);
      for (const entry of object.entries()) news.changed.push([object, entry, undefined]);
    }
  }
}

function twoWithOneId(): Error {
  return protocolError("Two objects have the same id");
}
