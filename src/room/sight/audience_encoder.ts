// Encodes the properties that have an audience. They travel in their objects' zone channels, in
// frames of their own: one lot for each audience and label, encoded when first asked for. Hot path.
import type { KeyTally } from "../../base/stats.ts";
import { Writer } from "../../base/writer.ts";
import type { Column } from "../../model/columns/column.ts";
import type { Table } from "../../model/table.ts";
import { encodingsFor, writeColumn } from "../../wire/state/state_writer.ts";
import type { Channel, Feed } from "../channels/channel.ts";
import type { Clearance } from "./clearance.ts";
import { labelOf, type Screen } from "./screen.ts";

/** One key of some of a channel's objects. */
interface Run {
  readonly column: Column;
  /** Whether their values are new to the receivers, or else changes. */
  readonly whole: boolean;
  /** Ascending. */
  readonly indices: number[];
}

/** Frames, and what each run takes of them. */
interface Encoded {
  readonly bytes: Uint8Array;
  readonly sizes: readonly number[];
}

/** What goes to the same receivers. */
interface Lot {
  readonly runs: Run[];
  readonly byDialect: (Encoded | undefined)[];
}

/** The lots of a channel's changes, or of all that it holds. */
interface Lots {
  /** By the audience's number, and then by label. */
  readonly byLabel: (Map<unknown, Lot> | undefined)[];
  byOwner: Map<number, Lot> | undefined;
}

/** Who is being sent a channel. */
export interface Viewer {
  readonly clearance: Clearance;
  readonly owner: number | undefined;
}

// Shared by all rooms, since encoding never yields.
let writer = new Writer();

function file<Key>(
  lots: Map<Key, Lot>,
  key: Key,
  column: Column,
  whole: boolean,
  index: number,
): void {
  let lot = lots.get(key);
  if (lot === undefined) lots.set(key, lot = { runs: [], byDialect: [] });
  const last = lot.runs.at(-1);
  if (last?.column === column && last.whole === whole) last.indices.push(index);
  else lot.runs.push({ column, whole, indices: [index] });
}

function encode(channel: Channel, runs: readonly Run[], dialect: number): Encoded {
  writer.length = 0;
  const sizes = runs.map(({ column, whole, indices }) => {
    const before = writer.length;
    writeColumn(
      writer,
      channel,
      column,
      new Int32Array(indices),
      0,
      indices.length,
      whole,
      dialect,
    );
    return writer.length - before;
  });
  const bytes = writer.take();
  if (writer.bytes.length > 1024 * 1024) writer = new Writer();
  return { bytes, sizes };
}

export class AudienceEncoder {
  readonly #table: Pick<Table, "handles">;
  readonly #screen: Screen;
  readonly #bytesByKey: KeyTally;
  readonly #columns: readonly Column[];
  readonly #changes = new Map<Channel, Lots | undefined>();
  readonly #snapshots = new Map<Channel, Lots | undefined>();

  constructor(table: Pick<Table, "handles" | "declared">, screen: Screen, bytesByKey: KeyTally) {
    this.#table = table;
    this.#screen = screen;
    this.#bytesByKey = bytesByKey;
    this.#columns = table.declared.filter(({ codec }) => codec.audience !== undefined);
  }

  /** Adds to `parts` a zone's changes, with those that a viewer may read. Only before the commit. */
  gatherChanges(feed: Feed, viewer: Viewer, parts: Uint8Array[]): void {
    const { channel, delta } = feed;
    if (!channel.touched) return;
    if (!this.#changes.has(channel)) this.#changes.set(channel, this.#sortChanges(channel));
    const lots = this.#changes.get(channel);
    const at = delta === undefined ? -1 : parts.push(delta) - 1;
    if (lots !== undefined) this.#gather(lots, feed, viewer, parts);
    if (delta === undefined || channel.removalBytes === 0 || parts.length === at + 1) return;
    // A frame can name an object only after its `add`, and before its `remove`.
    const cut = delta.length - channel.removalBytes;
    parts[at] = delta.subarray(0, cut);
    parts.push(delta.subarray(cut));
  }

  /** Adds to `parts` what a viewer may read of a zone, beyond its snapshot. Only after the commit. */
  gatherSnapshot(feed: Feed, viewer: Viewer, parts: Uint8Array[]): void {
    const { channel } = feed;
    if (!this.#snapshots.has(channel)) {
      this.#snapshots.set(channel, this.#sortWhole(undefined, channel, channel.indices()));
    }
    const lots = this.#snapshots.get(channel);
    if (lots !== undefined) this.#gather(lots, feed, viewer, parts);
  }

  #sortChanges(channel: Channel): Lots | undefined {
    const { columns, starts, picks, entering } = channel;
    let lots: Lots | undefined;
    for (let i = 0; i < columns.length; i++) {
      if (columns[i].codec.audience === undefined) continue;
      const to = i + 1 < columns.length ? starts[i + 1] : channel.pickCount;
      for (let at = starts[i]; at < to; at++) {
        lots = this.#sort(lots, channel, columns[i], false, picks[at]);
      }
    }
    if (entering.length === 0) return lots;
    return this.#sortWhole(lots, channel, new Int32Array(entering).sort());
  }

  #sortWhole(lots: Lots | undefined, channel: Channel, indices: Int32Array): Lots | undefined {
    for (const column of this.#columns) {
      for (const index of indices) {
        if (column.has(channel.slots[index])) lots = this.#sort(lots, channel, column, true, index);
      }
    }
    return lots;
  }

  #sort(
    lots: Lots = { byLabel: [], byOwner: undefined },
    channel: Channel,
    column: Column,
    whole: boolean,
    index: number,
  ): Lots {
    const object = this.#table.handles[channel.slots[index]]!;
    const audience = this.#screen.audienceOf(column.key)!;
    const byLabel = lots.byLabel[audience.number] ??= new Map();
    file(byLabel, labelOf(object, audience), column, whole, index);
    const { owner } = object;
    if (owner !== undefined) file(lots.byOwner ??= new Map(), owner, column, whole, index);
    return lots;
  }

  #gather(lots: Lots, feed: Feed, { clearance, owner }: Viewer, parts: Uint8Array[]): void {
    for (let number = 0; number < lots.byLabel.length; number++) {
      const byLabel = lots.byLabel[number], labels = clearance.labels[number];
      if (byLabel === undefined) continue;
      for (const label of labels.size <= byLabel.size ? labels : byLabel.keys()) {
        const lot = byLabel.get(label);
        if (lot !== undefined && labels.has(label)) this.#add(lot, feed, parts);
      }
    }
    const own = owner === undefined ? undefined : lots.byOwner?.get(owner);
    if (own === undefined) return;
    // What its labels have brought is left out: a difference must not be applied twice.
    const { handles } = this.#table, { slots } = feed.channel;
    const runs = own.runs.map(({ column, whole, indices }) => ({
      column,
      whole,
      indices: indices.filter((i) =>
        !clearance.reads(handles[slots[i]]!, column.key, column.codec)
      ),
    })).filter(({ indices }) => indices.length > 0);
    if (runs.length > 0) this.#add({ runs, byDialect: [] }, feed, parts);
  }

  #add({ runs, byDialect }: Lot, { channel, dialect }: Feed, parts: Uint8Array[]): void {
    let encodings = 0;
    for (const { column } of runs) encodings |= encodingsFor(column);
    const { bytes, sizes } = byDialect[dialect &= encodings] ??= encode(channel, runs, dialect);
    if (bytes.length === 0) return;
    for (let i = 0; i < runs.length; i++) this.#bytesByKey.add(runs[i].column.key, sizes[i]);
    parts.push(bytes);
  }

  /** Forgets the tick. */
  commit(): void {
    if (this.#changes.size > 0) this.#changes.clear();
  }

  forgetSnapshots(): void {
    if (this.#snapshots.size > 0) this.#snapshots.clear();
  }
}
