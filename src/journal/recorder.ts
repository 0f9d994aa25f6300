// Notes what changes in a table, and encodes the model's part of each record.
import { pad } from "../base/arrays.ts";
import { ENTRY_OVERHEAD } from "../base/limits.ts";
import { Writer } from "../base/writer.ts";
import type { Column } from "../model/columns/column.ts";
import type { DirectEditor } from "../model/editor.ts";
import type { Handle } from "../model/handle.ts";
import { NumberColumn } from "../model/columns/number_column.ts";
import type { ServerColumn } from "../model/columns/server_column.ts";
import type { Table } from "../model/table.ts";
import { equalHeld } from "../schema/values/held.ts";
import { anyCodec } from "../schema/codecs/any.ts";
import type { Codec } from "../schema/codec.ts";
import { LargeValues } from "./large_values.ts";
import { isFilled, ModelPart, type Run, runOf, typeTextOf, writeRun } from "./record.ts";
import { LARGE_BYTES, PATCHES, type Section, TYPED_RUNS } from "./sections.ts";
import { SlotSet } from "./slot_set.ts";

/** The stored values of keys that the schema does not declare, which the table cannot hold. */
export type Undeclared = Map<string, { codec: Codec; values: Map<Handle, unknown> }>;

/** What a record says of the model. */
export interface Recorded {
  readonly model: Uint8Array | undefined;
  readonly sections: readonly Section[];
  /** As `Growth.add` takes it. */
  readonly effort: number;
}

/** How many changes may be noted in any case, however small the model. */
const SPARE_NOTES = 16_384;
/** What noting a key costs, counted in slots. */
const KEY_COST = 8;

export class Recorder {
  /**
   * Whether only `whole` can describe the model. Records name objects by slot, so that holds at the
   * start; it holds again once notes were dropped.
   */
  behind = true;
  readonly #table: Table<DirectEditor>;
  readonly #editor: DirectEditor;
  readonly #undeclared: Undeclared;
  /** The object that the records so far have in each slot. */
  #recorded: (Handle | undefined)[] = [];
  /** In the order the objects were made, which a restored model keeps. */
  readonly #moved = new Map<number, Handle>();
  /** By key and not by column: without a schema, columns come and go. */
  readonly #changed = new Map<string, SlotSet>();
  #notes = 0;
  /** The last result of `changes`, if it took in changes that no tick had committed. */
  #early: unknown;
  #large = new LargeValues();
  /** The keys with a large type that the records so far have. */
  readonly #typed = new Set<string>();

  constructor(table: Table<DirectEditor>, undeclared: Undeclared) {
    this.#table = table;
    this.#editor = table.editor;
    this.#undeclared = undeclared;
  }

  /** Notes what changed since the table's last commit. */
  collect(): void {
    if (this.behind) return;
    const { handles, dirtyColumns, declared, bytes } = this.#table;
    for (const slot of this.#editor.moved) {
      if (this.#moved.get(slot) !== handles[slot]) this.#moved.delete(slot);
      this.#moved.set(slot, handles[slot]!);
    }
    for (const { key, codec, dirty, dirtyCount } of dirtyColumns) {
      if (codec.transient) continue;
      let slots = this.#changed.get(key);
      if (slots === undefined) {
        this.#changed.set(key, slots = new SlotSet());
        this.#notes += KEY_COST;
      }
      this.#notes += slots.add(dirty, dirtyCount, handles.length);
    }
    // While a write hangs, keys that come and go would pile up. The model itself is smaller by then.
    const mostValues = bytes / ENTRY_OVERHEAD + handles.length * declared.length;
    if (this.#notes > 2 * mostValues + SPARE_NOTES) {
      this.#forget();
      this.behind = true;
    }
  }

  #forget(): void {
    this.#moved.clear();
    this.#changed.clear();
    this.#notes = 0;
  }

  /**
   * Encodes what was collected, unless `behind`. Gives `undefined` if that is nothing new. Only if it
   * is to be `brief` does it use sections.
   */
  changes(brief: boolean): Recorded | undefined {
    const { handles, dirtyColumns } = this.#table;
    const part = new ModelPart();
    const recorded = this.#recorded;
    pad(recorded, handles.length);
    for (const [slot, object] of this.#moved) {
      if (!object.alive || recorded[slot] !== object) this.#large.forgetObject(slot);
      if (!object.alive) {
        if (recorded[slot] !== undefined) part.gone(slot);
      } else if (recorded[slot] === object) part.placed(slot, object);
      else part.made(slot, object);
      recorded[slot] = object.alive ? object : undefined;
    }
    const runs: Run[] = [], writer = new Writer();
    for (const [key, slots] of this.#changed) {
      const run = this.#run(key, slots, brief);
      if (!isFilled(run)) continue;
      if (brief && this.#typed.has(key)) writeRun(writer, run);
      else runs.push(run);
    }
    const model = this.#finish(part, runs), typedRuns = writer.take();
    const { patches, effort } = this.#large.take();
    this.#forget();
    // Changes stay in the table until a tick commits them, and a room may never tick by itself.
    const values = [model, typedRuns], repeated = equalHeld(values, this.#early);
    this.#early = this.#editor.moved.size + dirtyColumns.length > 0 ? values : undefined;
    if (patches.length === 0 && (repeated || (!model && typedRuns.length === 0))) return undefined;
    return { model, sections: [[PATCHES, patches], [TYPED_RUNS, typedRuns]], effort };
  }

  #finish(part: ModelPart, runs: readonly Run[]): Uint8Array | undefined {
    for (const run of runs) {
      if (isFilled(run) && typeTextOf(run.codec).length >= LARGE_BYTES) this.#typed.add(run.key);
    }
    return part.finish(runs);
  }

  #run(key: string, slots: SlotSet, brief: boolean): Run {
    const column = this.#table.columns.get(key);
    const recorded = this.#recorded, large = this.#large;
    const anyLarge = large.any && !(column instanceof NumberColumn);
    const set: number[] = [];
    const unset: number[] = [];
    for (const slot of slots.ascending()) {
      if (recorded[slot] === undefined) continue;
      const has = column?.has(slot);
      if (anyLarge) {
        if (has && brief && large.patch(column as ServerColumn, slot)) continue;
        large.forget(key, slot);
      }
      (has ? set : unset).push(slot);
    }
    if (column !== undefined) return columnRun(column, set, unset, large);
    return { ...runOf(key, anyCodec, new Map()), unset };
  }

  /** Encodes the whole model. Gives `undefined` if it has no objects. */
  whole(): Recorded | undefined {
    const table = this.#table;
    this.#forget();
    this.behind = false;
    this.#early = undefined;
    this.#large = new LargeValues();
    this.#typed.clear();
    this.#recorded = table.handles.map((object) => object?.alive ? object : undefined);
    const part = new ModelPart();
    for (const object of table.byId.values()) part.made(object.slot, object);
    const filled = new Map<Column, number[]>();
    for (const column of table.columns.values()) {
      if (!column.codec.transient) filled.set(column, []);
    }
    this.#recorded.forEach((object, slot) => {
      if (object === undefined) return;
      for (const column of table.columnsOf(slot)) {
        if (column.has(slot)) filled.get(column)?.push(slot);
      }
    });
    const runs = [...filled].map(([column, set]) => columnRun(column, set, [], this.#large));
    for (const [key, { codec, values }] of this.#undeclared) {
      for (const object of values.keys()) if (!object.alive) values.delete(object);
      const bySlot = [...values].map(([{ slot }, held]) => [slot, held] as const);
      runs.push(runOf(key, codec, new Map(bySlot.sort((a, b) => a[0] - b[0]))));
    }
    const model = this.#finish(part, runs);
    return model && { model, sections: [], effort: 0 };
  }
}

function columnRun(column: Column, set: number[], unset: number[], large: LargeValues): Run {
  const { key, codec } = column;
  const writeValues = (writer: Writer): void => {
    if (column instanceof NumberColumn) return writeLanes(writer, column, set);
    for (const slot of set) {
      const start = writer.length;
      codec.write(writer, column.held(slot));
      if (writer.length - start >= LARGE_BYTES) large.note(column as ServerColumn, slot);
    }
  };
  return { key, codec, set, unset, writeValues };
}

// Straight from the typed array: the codec would build and check a vector for each slot.
function writeLanes(writer: Writer, column: NumberColumn, slots: readonly number[]): void {
  const { data, width, lanes: { kind } } = column;
  for (let i = 0; i < slots.length; i++) {
    for (let at = column.placeOf(slots[i]) * width, end = at + width; at < end; at++) {
      if (kind === "float32") writer.float32(data[at]);
      else if (kind === "float64") writer.float64(data[at]);
      else writer.int(data[at]);
    }
  }
}
