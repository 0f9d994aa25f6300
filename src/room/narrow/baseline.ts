// What one mirror holds of one channel, once it no longer gets the channel's shared bytes; and the
// frames that take it from there to the present.
import { grown } from "../../base/arrays.ts";
import type { KeyTally } from "../../base/stats.ts";
import type { Writer } from "../../base/writer.ts";
import type { Column } from "../../model/columns/column.ts";
import { NumberColumn } from "../../model/columns/number_column.ts";
import type { Handle } from "../../model/handle.ts";
import type { Table } from "../../model/table.ts";
import { PRIVATE_CHANNEL } from "../../wire/state/state.ts";
import {
  writeAdd,
  writeColumn,
  writeDifferences,
  writeRemove,
  writeUnset,
} from "../../wire/state/state_writer.ts";
import type { Channel } from "../channels/channel.ts";
import type { Revisions } from "./revisions.ts";

/** What the baselines of one mirror share. */
export interface Context {
  readonly table: Pick<Table, "declared" | "handles" | "rules" | "columnsOf">;
  readonly revisions: Revisions;
  readonly bytesByKey: KeyTally;
  readonly dialect: number;
  /** Whether the member may see a key that has an audience, on an object that it sees. */
  fits(object: Handle, column: Column): boolean;
}

/** What an index takes in the arrays that every baseline has. */
const INDEX_BYTES = 20;

const hasSteps = (column: Column): column is NumberColumn =>
  column instanceof NumberColumn && column.lanes.kind === "steps";
const hasAudience = ({ codec }: Column): boolean => codec.audience !== undefined;
const ascending = (indices: Iterable<number>): Int32Array => Int32Array.from(indices).sort();

/** About the memory that a baseline takes for each object. */
export function bytesPerObject(declared: readonly Column[]): number {
  return declared.reduce(
    (sum, column) => sum + (hasSteps(column) ? 8 * column.width : 0) + Number(hasAudience(column)),
    INDEX_BYTES,
  );
}

/** All its arrays are by index. It is only used right after a commit. */
export class Baseline {
  /** The channel's number on the wire. */
  readonly number: number;
  /** Some may have died since, and their slots have others in them. */
  readonly objects: (Handle | undefined)[] = [];
  slots: Int32Array = new Int32Array(0);
  size = 0;
  /** The time of the tick in which it left the shared bytes. */
  readonly time: number;
  readonly #context: Context;
  /** The declared keys that the channel carries. */
  readonly #columns: readonly Column[];
  #revisions: Float64Array = new Float64Array(0);
  /** The counts of steps that the mirror holds, since it adds to them what it is sent. */
  readonly #steps = new Map<NumberColumn, Float64Array>();
  /** For each key with an audience, whether the mirror has a value. */
  readonly #shown = new Map<Column, Uint8Array>();
  readonly #free: number[] = [];

  // What the next `write` is to send.
  readonly #leaving: number[] = [];
  readonly #entering: number[] = [];
  readonly #staying: number[] = [];

  /** Without `channel` it is empty. */
  constructor(context: Context, number: number, time: number, channel?: Channel) {
    const { declared, handles } = context.table;
    this.#context = context;
    this.number = number;
    this.time = time;
    this.#columns = declared.filter(({ codec }) => codec.private === (number === PRIVATE_CHANNEL));
    for (const column of this.#columns) {
      if (hasSteps(column)) this.#steps.set(column, new Float64Array(0));
      if (hasAudience(column)) this.#shown.set(column, new Uint8Array(0));
    }
    if (channel === undefined) return;
    const indices = channel.indices();
    this.#reserve(channel.span);
    for (const index of indices) this.#put(index, handles[channel.slots[index]]!);
    this.#note(indices);
  }

  #reserve(span: number): void {
    if (span <= this.objects.length) return;
    while (this.objects.length < span) this.objects.push(undefined);
    this.slots = grown(this.slots, span);
    this.#revisions = grown(this.#revisions, span);
    for (const [column, all] of this.#steps) {
      this.#steps.set(column, grown(all, span * column.width));
    }
    for (const [column, all] of this.#shown) this.#shown.set(column, grown(all, span));
  }

  #put(index: number, object: Handle): void {
    this.objects[index] = object;
    this.slots[index] = object.slot;
    this.size++;
  }

  #shows(index: number, column: Column): boolean {
    return column.has(this.slots[index]) &&
      (!hasAudience(column) || this.#context.fits(this.objects[index]!, column));
  }

  /** Notes that the mirror has the present of some objects. */
  #note(indices: Int32Array): void {
    const { present } = this.#context.revisions;
    for (const index of indices) this.#revisions[index] = present;
    for (const [column, shown] of this.#shown) {
      for (const index of indices) shown[index] = Number(this.#shows(index, column));
    }
    for (const [column, steps] of this.#steps) {
      const { data, width } = column;
      for (const index of indices) {
        const from = this.#shows(index, column) ? column.placeOf(this.slots[index]) * width : -1;
        for (let lane = 0; lane < width; lane++) {
          steps[index * width + lane] = from < 0 ? 0 : data[from + lane];
        }
      }
    }
  }

  /** Whether the mirror has a value of a living object that the member may no longer see. */
  revealsTooMuch(index: number): boolean {
    for (const [column, shown] of this.#shown) {
      if (shown[index] && !this.#context.fits(this.objects[index]!, column)) return true;
    }
    return false;
  }

  /** Whether the mirror lacks the present of a living object. */
  isStale(index: number): boolean {
    if (this.#context.revisions.changedSince(this.slots[index], this.#revisions[index])) {
      return true;
    }
    for (const [column, shown] of this.#shown) {
      if (shown[index] !== Number(this.#shows(index, column))) return true;
    }
    return false;
  }

  /** Takes in an object, at `index` or at any free one. Returns the index. */
  add(object: Handle, index: number = this.#free.pop() ?? this.objects.length): number {
    this.#reserve(index + 1);
    this.#put(index, object);
    this.#entering.push(index);
    return index;
  }

  remove(index: number): void {
    this.objects[index] = undefined;
    this.size--;
    this.#leaving.push(index);
    this.#free.push(index);
  }

  /** Brings a living object up to date. */
  refresh(index: number): void {
    if (this.#context.revisions.placedSince(this.slots[index], this.#revisions[index])) {
      this.#leaving.push(index);
      this.#entering.push(index);
    } else this.#staying.push(index);
  }

  /** Makes it hold what `channel` does, each at the same index, so that shared bytes can follow. */
  follow(channel: Channel): void {
    const { handles } = this.#context.table;
    for (let index = Math.max(channel.span, this.objects.length); index-- > 0;) {
      const slot = index < channel.span ? channel.slots[index] : -1;
      const wanted = slot < 0 ? undefined : handles[slot], held = this.objects[index];
      if (held !== wanted) {
        if (held !== undefined) this.remove(index);
        if (wanted !== undefined) this.add(wanted, index);
      } else if (held !== undefined && this.isStale(index)) this.refresh(index);
    }
  }

  /** Writes the frames for what was added, removed and refreshed. */
  write(writer: Writer): void {
    const leaving = ascending(this.#leaving.splice(0));
    const entering = ascending(this.#entering.splice(0));
    const staying = ascending(this.#staying.splice(0));
    writeRemove(writer, this, leaving);
    writeAdd(writer, this, entering, this.#context.table.handles);
    this.#writeValues(writer, entering, true);
    this.#writeValues(writer, staying, false);
    this.#note(entering);
    this.#note(staying);
  }

  #writeValues(writer: Writer, indices: Int32Array, whole: boolean): void {
    const { revisions, bytesByKey, dialect } = this.#context;
    for (const [column, candidates] of this.#byColumn(indices)) {
      const shown = this.#shown.get(column), set: number[] = [], unset: number[] = [];
      for (const index of candidates) {
        const shows = this.#shows(index, column);
        const changed = whole ||
          revisions.valueChangedSince(this.slots[index], column, this.#revisions[index]);
        // Not even that a hidden value changed is told.
        if (shows && (changed || shown?.[index] === 0)) set.push(index);
        else if (!shows && !whole && (shown ? shown[index] : changed)) unset.push(index);
      }
      const start = writer.length, some = Int32Array.from(set);
      writeUnset(writer, this, column, Int32Array.from(unset));
      if (!whole && hasSteps(column)) {
        writeDifferences(writer, this, column, some, this.#steps.get(column)!);
      } else writeColumn(writer, this, column, some, 0, some.length, true, dialect);
      if (writer.length > start) bytesByKey.add(column.key, writer.length - start);
    }
  }

  /** Each key, with those of `indices` whose objects may have it. */
  #byColumn(indices: Int32Array): Iterable<[Column, Iterable<number>]> {
    const { table } = this.#context;
    if (indices.length === 0) return [];
    if (!table.rules.catalog.open) return this.#columns.map((column) => [column, indices]);
    const byColumn = new Map<Column, number[]>();
    for (const index of indices) {
      for (const column of table.columnsOf(this.slots[index])) {
        if (!byColumn.get(column)?.push(index)) byColumn.set(column, [index]);
      }
    }
    return byColumn;
  }
}
