// Sorts a room's objects into channels, and encodes each once for all who watch it. Hot path.
import { KeyTally } from "../../base/stats.ts";
import { Writer } from "../../base/writer.ts";
import type { Column } from "../../model/columns/column.ts";
import type { DirectEditor } from "../../model/editor.ts";
import type { Handle } from "../../model/handle.ts";
import type { Table } from "../../model/table.ts";
import { CARRIED_CHANNEL, FIRST_ZONE_CHANNEL, PRIVATE_CHANNEL } from "../../wire/state/state.ts";
import {
  encodingsFor,
  SHAPES,
  writeAdd,
  writeColumn,
  writeRemove,
} from "../../wire/state/state_writer.ts";
import { AHEAD, fetchAhead } from "./fetch_ahead.ts";
import { sortIndices } from "./sort_indices.ts";
import type { Channel, Feed } from "./channel.ts";
import { ChannelGroup } from "./channel_group.ts";
import { withMargins } from "../outbound/margins.ts";
import type { Costs } from "../costs.ts";
import { AudienceEncoder } from "../sight/audience_encoder.ts";
import type { Screen } from "../sight/screen.ts";

/** All that a channel holds, as frames, and what each key takes of them. */
interface Snapshot {
  readonly bytes: Uint8Array;
  readonly shares: [key: string, bytes: number][];
}

/**
 * Feeds whose dialects agree in `encodings` share their bytes. Returns the receivers of all that
 * share with `feed`, or 0 unless it is the first of them, so that the bytes are written once.
 */
function receiversWith(feed: Feed, encodings: number): number {
  let count = 0;
  for (let other = feed.channel.firstFeed; other; other = other.next) {
    if ((other.dialect ^ feed.dialect) & encodings) continue;
    if (count === 0 && other !== feed) return 0;
    count += other.receivers;
  }
  return count;
}

const isPrivate = ({ codec }: Column): boolean => codec.private;
const isPublic = ({ codec }: Column): boolean => !codec.private;
const isForAll = ({ codec }: Column): boolean => !codec.private && codec.audience === undefined;

/** Whether a member is sent the channel of a zone and a partition. */
type Receives = (member: number, zone: string | undefined, partition: unknown) => boolean;

type Count = (key: string, bytes: number) => void;

// Shared by all rooms, since encoding never yields.
let writer = new Writer(65536);

function take(): Uint8Array {
  const bytes = withMargins(writer.bytes.subarray(0, writer.length));
  if (writer.bytes.length > 4 * 1024 * 1024) writer = new Writer(65536);
  return bytes;
}

/** Gives each feed its part of `bytes`. */
function share(bytes: Uint8Array, feeds: readonly Feed[], ends: readonly number[]): void {
  if (ends[0] === bytes.length) {
    for (const feed of feeds) feed.delta = bytes;
    return;
  }
  // Not by `subarray`, which looks up its constructor for each of thousands of feeds.
  const { buffer, byteOffset } = bytes;
  for (let i = 0, start = 0, delta = bytes; i < feeds.length; start = ends[i++]) {
    if (ends[i] > start) delta = new Uint8Array(buffer, byteOffset + start, ends[i] - start);
    feeds[i].delta = delta;
  }
}

function sorted(indices: readonly number[], channel: Channel): Int32Array {
  const array = new Int32Array(indices);
  sortIndices(array, 0, array.length, channel.span);
  return array;
}

/** Puts a slot into `target`, unless it is there already and need not enter `anew`. Says if it did. */
function settle(
  group: ChannelGroup<never>,
  slot: number,
  target: Channel | undefined,
  anew: boolean,
): boolean {
  const enters = anew || target !== group.channelOf(slot);
  if (enters) group.move(slot, target);
  return enters;
}

export class DeltaEncoder {
  /** Every object, by partition and zone. `audiences` adds the properties that are not for all. */
  readonly zones: ChannelGroup<string | undefined> = new ChannelGroup(
    isForAll,
    (id) => FIRST_ZONE_CHANNEL + id - 1,
  );
  /** By owner, the objects whose zone or partition their owner is not sent. */
  readonly carried: ChannelGroup<number> = new ChannelGroup(isPublic, () => CARRIED_CHANNEL);
  /** By owner, every owned object: for its private properties. */
  readonly privates: ChannelGroup<number> = new ChannelGroup(isPrivate, () => PRIVATE_CHANNEL);
  readonly bytesByKey: KeyTally = new KeyTally();
  groups: readonly ChannelGroup<never>[] = [this.zones, this.carried, this.privates];
  readonly screen: Screen;
  /** There if any property has an audience. */
  readonly audiences: AudienceEncoder | undefined;
  readonly #table: Table<DirectEditor>;
  readonly #receives: Receives;
  readonly #costs: Pick<Costs, "now" | "bill">;
  readonly #moverOf: (object: Handle) => number | undefined;
  readonly #anyPrivate: boolean;
  /** While anything records everything: all objects in one channel, and their private sides in another. */
  #overview: ChannelGroup<undefined>[] = [];
  #overviewers = 0;
  /** `SHAPES`, if any key's whole values can differ by that. */
  readonly #wholeEncodings: number;
  readonly #snapshots = new Map<Channel, Snapshot[]>();

  /** `moverOf` gives the member whose write took an object to another zone in this tick, if known. */
  constructor(
    table: Table<DirectEditor>,
    screen: Screen,
    receives: Receives,
    costs: Pick<Costs, "now" | "bill">,
    moverOf: (object: Handle) => number | undefined,
  ) {
    this.#moverOf = moverOf;
    this.#costs = costs;
    this.#table = table;
    this.#receives = receives;
    this.screen = screen;
    this.audiences = screen.audiences.length > 0
      ? new AudienceEncoder(table, screen, this.zones.picks, this.bytesByKey)
      : undefined;
    this.#anyPrivate = table.declared.some(isPrivate);
    const shaped = table.rules.catalog.open || table.declared.some(({ isAny }) => isAny);
    this.#wholeEncodings = shaped ? SHAPES : 0;
  }

  /**
   * Gives each feed its `delta`. `moved` has the slots of objects made, destroyed or
   * placed anew, and gains those whose labels changed; `review` has those whose owner is sent other
   * channels now. Returns whether there may be something to send.
   */
  encode(moved: Set<number>, review: readonly number[]): boolean {
    const { dirtyColumns } = this.#table;
    if (moved.size + review.length + dirtyColumns.length === 0) return false;
    this.forgetSnapshots();
    const relabelled = this.screen.relabelled(this.#table);
    if (relabelled !== undefined) { for (const slot of relabelled) moved.add(slot); }
    for (const slot of moved) this.#place(slot);
    for (const slot of review) {
      if (!moved.has(slot)) settle(this.carried, slot, this.#carrierOf(slot), false);
    }
    let any = false;
    for (const group of this.groups) {
      if (group.size > 0) {
        const deals = group === this.zones ? isPublic : group.carries;
        for (const column of dirtyColumns) if (deals(column)) group.deal(column);
      }
      any = this.#encodeGroup(group) || any;
    }
    return any;
  }

  /**
   * Adds to `slots` those of a member's objects, `owned`, that are in one of `zones`, at least those
   * in `partitions`. It goes through the objects or through the zones, whichever is the shorter way.
   */
  findOwned(
    owner: number,
    owned: Iterable<Handle>,
    zones: ReadonlySet<string>,
    partitions: Iterable<unknown>,
    slots: number[],
  ): void {
    const found = slots.length;
    const walk = (steps: number): boolean => {
      for (const { slot, zone } of owned) {
        if (--steps < 0) break;
        if (zone !== undefined && zones.has(zone)) slots.push(slot);
      }
      if (steps < 0) slots.length = found;
      return steps >= 0;
    };
    if (walk(zones.size)) return;
    const channels: Channel[] = [];
    for (const partition of partitions) {
      for (const zone of zones) {
        const channel = this.zones.find(zone, partition);
        if (channel !== undefined) channels.push(channel);
      }
    }
    if (walk(channels.reduce((sum, { span }) => sum + span, 0))) return;
    for (const channel of channels) {
      for (const index of channel.indices()) {
        const slot = channel.slots[index];
        if (this.#table.handles[slot]!.owner === owner) slots.push(slot);
      }
    }
  }

  /** Sorts every object anew, whatever state a failed tick left. Nobody may be subscribed. */
  rebuild(): void {
    this.forgetSnapshots();
    for (const group of this.groups) group.clear();
    for (const { slot } of this.#table.byId.values()) this.#place(slot);
  }

  #carrierOf(slot: number): Channel | undefined {
    const object = this.#table.handles[slot]!, { owner, zone } = object, { screen } = this;
    if (owner === undefined || (zone ?? screen.partition) === undefined) return undefined;
    if (this.#receives(owner, zone, screen.partitionOf(object))) return undefined;
    return this.carried.channel(owner);
  }

  #place(slot: number): void {
    const object = this.#table.handles[slot]!, { alive, owner, zone } = object;
    // Made and destroyed in one tick.
    if (!alive && this.zones.channelOf(slot) === undefined) return;
    // Entering anew is how a new owner or zone is told, so a living object always does.
    // So does a dead one with other readers, who have nothing to apply its last changes to.
    const anew = this.audiences?.place(slot) || alive;
    const target = this.zones.channel(zone, this.screen.partitionOf(object));
    const enters = settle(this.zones, slot, target, anew);
    // As a zone begins to lag its owner is sent both, and no change may follow the whole value.
    settle(this.carried, slot, this.#carrierOf(slot), enters);
    const hasPrivate = this.#anyPrivate && owner !== undefined;
    settle(this.privates, slot, hasPrivate ? this.privates.channel(owner) : undefined, false);
    for (const group of this.#overview) {
      settle(group, slot, group.channel(undefined), alive && group.carries === isPublic);
    }
    if (alive) return;
    for (const group of this.groups) group.bury(slot);
  }

  /** The groups that hold everything, until as many calls of `closeOverview`. Only right after a commit. */
  openOverview(): readonly ChannelGroup<undefined>[] {
    if (this.#overviewers++ > 0) return this.#overview;
    this.#overview = [new ChannelGroup(isPublic, () => CARRIED_CHANNEL)];
    if (this.#anyPrivate) this.#overview.push(new ChannelGroup(isPrivate, () => PRIVATE_CHANNEL));
    for (const group of this.#overview) {
      for (const { slot } of this.#table.byId.values()) group.move(slot, group.channel(undefined));
      group.commit();
    }
    this.groups = [...this.groups, ...this.#overview];
    return this.#overview;
  }

  closeOverview(): void {
    if (--this.#overviewers > 0) return;
    this.groups = this.groups.slice(0, -this.#overview.length);
    this.#overview = [];
  }

  #encodeGroup(group: ChannelGroup<never>): boolean {
    // The feeds that have frames, and where those end. One that shares another's follows it.
    const fed: Feed[] = [], ends: number[] = [];
    const audiences = group === this.zones ? this.audiences : undefined;
    let any = false;
    writer.length = 0;
    const { touched } = group;
    for (let at = 0; at < touched.length; at++) {
      if (at % AHEAD === 0) fetchAhead(touched, at);
      const channel = touched[at];
      if (!channel.watched) continue;
      any = true;
      let encodings = channel.shuffled && channel.entering.length > 0 ? this.#wholeEncodings : 0;
      for (let run = channel.firstRun; run; run = run.next) {
        encodings |= encodingsFor(run.column);
        sortIndices(group.picks.indices, run.from, run.to, channel.span);
      }
      const lots = audiences?.sortChanges(channel);
      // Dialects that differ only in what this tick has no use for share their bytes.
      for (let feed = channel.firstFeed; feed; feed = feed.next) {
        feed.lots = lots;
        const dialect = feed.dialect & encodings;
        const watchers = receiversWith(feed, encodings), start = writer.length;
        if (watchers > 0) this.#writeDelta(group, channel, watchers, dialect);
        // Changes that cancelled out leave nothing to send.
        if (writer.length === start) continue;
        for (let other: Feed | undefined = feed; other; other = other.next) {
          if ((other.dialect & encodings) !== dialect) continue;
          fed.push(other);
          ends.push(writer.length);
        }
      }
    }
    if (fed.length > 0) share(take(), fed, ends);
    return any;
  }

  #writeDelta(
    group: ChannelGroup<never>,
    channel: Channel,
    watchers: number,
    dialect: number,
  ): void {
    const picks = group.picks.indices;
    for (let run = channel.firstRun; run !== undefined; run = run.next) {
      const { column, from, to } = run, before = writer.length;
      if (!group.carries(column)) continue;
      writeColumn(writer, channel, column, picks, from, to, false, dialect);
      this.bytesByKey.add(column.key, (writer.length - before) * watchers);
    }
    if (!channel.shuffled) return;
    const { entering, leaving } = channel;
    if (entering.length > 0) {
      const count: Count = (key, bytes) => this.bytesByKey.add(key, bytes * watchers);
      const start = this.#costs.now();
      this.#writeWhole(group, channel, sorted(entering, channel), dialect, count);
      // A small write can carry a large object over a border, which is then encoded whole.
      const share = (this.#costs.now() - start) / entering.length;
      for (const index of entering) {
        const object = this.#table.handles[channel.slots[index]]!;
        const payer = this.#moverOf(object) ?? object.owner;
        if (payer !== undefined) this.#costs.bill(payer, share);
      }
    }
    if (leaving.length === 0) return;
    const before = writer.length;
    writeRemove(writer, channel, sorted(leaving, channel));
    channel.removalBytes = writer.length - before;
  }

  #writeWhole(
    group: ChannelGroup<never>,
    channel: Channel,
    indices: Int32Array,
    dialect: number,
    count: Count,
  ): void {
    const table = this.#table;
    writeAdd(writer, channel, indices, table.handles);
    const write = (column: Column, indices: Int32Array): void => {
      const before = writer.length;
      writeColumn(writer, channel, column, indices, 0, indices.length, true, dialect);
      if (writer.length > before) count(column.key, writer.length - before);
    };
    if (!table.rules.catalog.open) {
      for (const column of table.declared) if (group.carries(column)) write(column, indices);
      return;
    }
    // Without a schema there can be thousands of keys, so each object is asked for its own.
    const byColumn = new Map<Column, number[]>();
    for (const index of indices) {
      for (const column of table.columnsOf(channel.slots[index])) {
        const some = byColumn.get(column);
        if (some === undefined) byColumn.set(column, [index]);
        else some.push(index);
      }
    }
    for (const [column, some] of byColumn) write(column, new Int32Array(some));
  }

  /** Forgets the tick, and with it every `delta`. */
  commit(): void {
    for (const group of this.groups) group.commit();
  }

  /** The frames that give a channel to a mirror that lacks it. Only right after a commit. */
  snapshot(group: ChannelGroup<never>, { channel, dialect }: Feed): Uint8Array {
    const byDialect = this.#snapshots.get(channel) ?? [];
    let snapshot = byDialect[dialect &= this.#wholeEncodings];
    if (snapshot === undefined) {
      const shares: Snapshot["shares"] = [];
      writer.length = 0;
      this.#writeWhole(
        group,
        channel,
        channel.indices(),
        dialect,
        (...share) => shares.push(share),
      );
      byDialect[dialect] = snapshot = { bytes: take(), shares };
      this.#snapshots.set(channel, byDialect);
    }
    for (const [key, bytes] of snapshot.shares) this.bytesByKey.add(key, bytes);
    return snapshot.bytes;
  }

  forgetSnapshots(): void {
    if (this.#snapshots.size > 0) this.#snapshots.clear();
    this.audiences?.forgetSnapshots();
  }
}
