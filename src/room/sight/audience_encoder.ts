// Encodes the properties that have an audience. They travel in their objects' zone channels, in
// frames of their own: one lot for each audience and label, encoded when first asked for. Hot path.
import { grown, pad } from "../../base/arrays.ts";
import type { KeyTally } from "../../base/stats.ts";
import { Writer } from "../../base/writer.ts";
import type { Column } from "../../model/columns/column.ts";
import type { Table } from "../../model/table.ts";
import { isTagValue } from "../../schema/tags.ts";
import { encodingsFor, writeColumn } from "../../wire/state/state_writer.ts";
import type { Channel, Feed } from "../channels/channel.ts";
import type { Picks } from "../channels/picks.ts";
import type { Clearance } from "./clearance.ts";
import { type Encoded, type Lot, Lots, OWNER, type Values } from "./lots.ts";
import { labelOf, type Screen } from "./screen.ts";

/** Who is being sent a channel. */
export interface Viewer {
  readonly clearance: Clearance;
  readonly owner: number | undefined;
}

/** Lots are small, so they share buffers of about this size, each of which is filled once. */
const SLAB_BYTES = 16 * 1024;

// Shared by all rooms, since encoding never yields.
let slab = new Writer();
let scratch: Int32Array = new Int32Array(0);

function encode(channel: Channel, { values, encoded: next }: Lot, dialect: number): Encoded {
  const writer = slab, start = writer.length, sizes = [];
  for (const { column, whole, indices } of values) {
    const before = writer.length, array = scratch = grown(scratch, indices.length);
    for (let i = 0; i < indices.length; i++) array[i] = indices[i];
    writeColumn(writer, channel, column, array, 0, indices.length, whole, dialect);
    sizes.push(writer.length - before);
  }
  if (writer.length > SLAB_BYTES) slab = new Writer(SLAB_BYTES + 1024);
  return { dialect, bytes: writer.bytes.subarray(start, writer.length), sizes, next };
}

export class AudienceEncoder {
  readonly #table: Pick<Table, "handles">;
  readonly #screen: Screen;
  readonly #picks: Picks;
  readonly #bytesByKey: KeyTally;
  readonly #columns: readonly Column[];
  /** By a column's index, the number of its audience. */
  readonly #numbers: readonly (number | undefined)[];
  // What `place` last found, by slot. Asking the objects would cost a cache miss for each value.
  readonly #owners: (number | undefined)[] = [];
  readonly #labels: unknown[][];
  readonly #snapshots = new Map<Channel, Lots>();

  /** `picks` are those of the zones' group. */
  constructor(
    table: Pick<Table, "handles" | "declared">,
    screen: Screen,
    picks: Picks,
    bytesByKey: KeyTally,
  ) {
    this.#table = table;
    this.#screen = screen;
    this.#picks = picks;
    this.#bytesByKey = bytesByKey;
    this.#columns = table.declared.filter(({ codec }) => codec.audience !== undefined);
    this.#numbers = table.declared.map(({ key }) => screen.audienceOf(key)?.number);
    this.#labels = screen.audiences.map(() => []);
  }

  /** Notes the owner and labels of an object that was placed anew. Returns whether they are others. */
  place(slot: number): boolean {
    const object = this.#table.handles[slot]!;
    let differs = false;
    const note = (bySlot: unknown[], value: unknown): void => {
      pad(bySlot, slot + 1);
      differs ||= bySlot[slot] !== value;
      bySlot[slot] = value;
    };
    note(this.#owners, object.owner);
    for (const audience of this.#screen.audiences) {
      note(this.#labels[audience.number], labelOf(object, audience));
    }
    return differs;
  }

  /** Adds to `parts` a zone's changes, with those that a viewer may read. Only before the commit. */
  gatherChanges(feed: Feed, viewer: Viewer, parts: Uint8Array[]): void {
    const { channel, delta, lots } = feed;
    const at = delta === undefined ? -1 : parts.push(delta) - 1;
    if (lots === undefined) return;
    this.#gather(lots, feed, viewer, parts);
    if (delta === undefined || channel.removalBytes === 0 || parts.length === at + 1) return;
    // A frame can name an object only after its `add`, and before its `remove`.
    const cut = delta.length - channel.removalBytes;
    parts[at] = delta.subarray(0, cut);
    parts.push(delta.subarray(cut));
  }

  /** Adds to `parts` what a viewer may read of a zone, beyond its snapshot. Only after the commit. */
  gatherSnapshot(feed: Feed, viewer: Viewer, parts: Uint8Array[]): void {
    const { channel } = feed;
    let lots = this.#snapshots.get(channel);
    if (lots === undefined) {
      this.#snapshots.set(channel, lots = new Lots());
      this.#sortWhole(lots, channel, channel.indices());
    }
    this.#gather(lots, feed, viewer, parts);
  }

  /** The lots of a zone's changes, if it has any. Its runs must be sorted. */
  sortChanges(channel: Channel): Lots | undefined {
    const picks = this.#picks.indices;
    let lots: Lots | undefined;
    for (let run = channel.firstRun; run !== undefined; run = run.next) {
      if (this.#numbers[run.column.index] === undefined) continue;
      lots ??= new Lots();
      for (let at = run.from; at < run.to; at++) {
        this.#sort(lots, channel, run.column, false, picks[at]);
      }
    }
    if (channel.shuffled && channel.entering.length > 0) {
      this.#sortWhole(lots ??= new Lots(), channel, channel.entering.toSorted((a, b) => a - b));
    }
    return lots;
  }

  #sortWhole(lots: Lots, channel: Channel, indices: Iterable<number>): void {
    for (const column of this.#columns) {
      for (const index of indices) {
        if (column.has(channel.slots[index])) this.#sort(lots, channel, column, true, index);
      }
    }
  }

  #sort(lots: Lots, channel: Channel, column: Column, whole: boolean, index: number): void {
    const slot = channel.slots[index], number = this.#numbers[column.index]!;
    const label = this.#labels[number][slot], owner = this.#owners[slot];
    // Nothing else can fit a tag.
    if (label === true || isTagValue(label)) lots.file(number, label, column, whole, index);
    if (owner !== undefined) lots.file(OWNER, owner, column, whole, index);
  }

  #gather(lots: Lots, feed: Feed, { clearance, owner }: Viewer, parts: Uint8Array[]): void {
    const { labels } = clearance;
    for (let number = 0; number < labels.length; number++) {
      if (labels[number].size > lots.all.length) {
        for (const lot of lots.all) {
          if (lot.audience === number && labels[number].has(lot.label)) this.#add(lot, feed, parts);
        }
        continue;
      }
      for (const label of labels[number]) {
        const lot = lots.find(number, label);
        if (lot !== undefined) this.#add(lot, feed, parts);
      }
    }
    const own = lots.find(OWNER, owner);
    if (own === undefined) return;
    // What its labels have brought is left out: a difference must not be applied twice.
    const values: Values[] = [];
    for (const some of own.values) {
      const number = this.#numbers[some.column.index]!, bySlot = this.#labels[number];
      const indices = some.indices.filter((i) =>
        !labels[number].has(bySlot[feed.channel.slots[i]])
      );
      if (indices.length > 0) values.push({ ...some, indices });
    }
    if (values.length > 0) this.#add({ ...own, values }, feed, parts);
  }

  #add(lot: Lot, { channel, dialect }: Feed, parts: Uint8Array[]): void {
    const { values } = lot;
    let encodings = 0, { encoded } = lot;
    for (const { column } of values) encodings |= encodingsFor(column);
    while (encoded !== undefined && encoded.dialect !== (dialect & encodings)) {
      encoded = encoded.next;
    }
    const { bytes, sizes } = encoded ?? (lot.encoded = encode(channel, lot, dialect & encodings));
    if (bytes.length === 0) return;
    for (let i = 0; i < values.length; i++) this.#bytesByKey.add(values[i].column.key, sizes[i]);
    parts.push(bytes);
  }

  forgetSnapshots(): void {
    if (this.#snapshots.size > 0) this.#snapshots.clear();
  }
}
