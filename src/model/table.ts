// What is behind every `Model`: objects as slots, and a column for each key.
import type { Catalog } from "../schema/catalog.ts";
import type { Codec } from "../schema/codec.ts";
import type { Column, Ledger, Meter } from "./columns/column.ts";
import type { Entry } from "./entry.ts";
import { Handle, type ObjectEditor } from "./handle.ts";
import { IdIndex } from "./id_index.ts";
import { Notices } from "./notices.ts";
import { NumberColumn } from "./columns/number_column.ts";
import { PositionColumn, SteppedPositionColumn } from "./columns/position_column.ts";
import type { ServerPositions } from "./columns/server_positions.ts";
import type { Queries } from "./query/queries.ts";
import { Rules } from "./rules.ts";
import type { Timeline } from "./timeline.ts";
import type { CreateOptions } from "./types.ts";
import { ValueColumn } from "./columns/value_column.ts";

const MIRROR_COLUMNS = {
  Values: ValueColumn,
  Positions: PositionColumn,
  Stepped: SteppedPositionColumn,
};
const NO_COLUMNS: readonly Column[] = [];
/** An object with more keys than this has its columns in a Set, so that deleting one needs no search. */
const FEW_KEYS = 32;

/** Carries out what users ask of a model: at once on a server, by asking the server on a mirror. */
export interface Editor extends ObjectEditor {
  create(id: string, entries: readonly Entry[], options: CreateOptions): Handle;
  destroy(object: Handle): void;
}

export class Table<E extends Editor = Editor> implements Ledger {
  readonly rules: Rules;
  readonly notices: Notices = new Notices();
  /** While an action runs, another stands in for it. */
  editor: E;
  /** The objects that users can find. */
  readonly byId: IdIndex = new IdIndex();
  /** The object in each slot. A dead one stays until its slot is released. */
  readonly handles: (Handle | undefined)[] = [];
  readonly columns: Map<string, Column> = new Map();
  /** The schema's columns, in its order. */
  declared: Column[] = [];
  readonly dirtyColumns: Column[] = [];
  bytes = 0;
  overhead = 0;
  readonly isMirror: boolean;
  /** Set in a room. */
  meter: Meter | undefined;
  /** The first column of positions written in this tick. Never set on a mirror. */
  positions: Pick<ServerPositions, "key" | "move"> | undefined;
  /** Set on a mirror. */
  timeline: Timeline | undefined;
  /** Set once a query has been read. */
  queries: Queries | undefined;
  /**
   * Set while a predicted action runs. `true` is every key. No id is the list of objects, or with a
   * key, that key of them all.
   */
  onRead: ((id?: string, key?: string | true) => void) | undefined;
  readonly #freeSlots: number[] = [];
  /** Without a schema, the columns of each slot, so that no work on an object visits every key. */
  readonly #ownColumns: (Column[] | Set<Column> | undefined)[] = [];
  /** Programs tend to write one key many times in a row. */
  #lastFound: Column | undefined;
  readonly #classes: typeof MIRROR_COLUMNS;

  /** A server hands in its own classes of columns, so that no page carries them. */
  constructor(
    catalog: Catalog,
    editorFor: (table: Table) => E,
    classes = MIRROR_COLUMNS,
  ) {
    this.rules = new Rules(catalog);
    this.#classes = classes;
    this.isMirror = classes === MIRROR_COLUMNS;
    this.adopt(catalog);
    this.editor = editorFor(this);
  }

  /** Takes up a schema. A key that has a column already must keep its type. */
  adopt(catalog: Catalog): void {
    this.rules.catalog = catalog;
    this.declared = [...catalog.properties].map(([key, codec], index) => {
      const column = this.columns.get(key) ?? this.#addColumn(key, codec);
      column.codec = codec;
      column.index = index;
      return column;
    });
  }

  /** Lets a mirror that has no objects take up any other schema. */
  dropColumns(): void {
    this.columns.clear();
    this.#lastFound = this.positions = undefined;
  }

  #addColumn(key: string, codec: Codec): Column {
    const { lanes } = codec, { Values, Positions, Stepped } = this.#classes;
    const Numbers = lanes?.width !== 3
      ? NumberColumn
      : lanes.kind === "steps"
      ? Stepped
      : Positions;
    const column = lanes ? new Numbers(key, codec, lanes, this) : new Values(key, codec, this);
    this.columns.set(key, column);
    return column;
  }

  find(key: string): Column | undefined {
    const last = this.#lastFound;
    if (last !== undefined && last.key === key) return last;
    return this.#lastFound = this.columns.get(key);
  }

  /** The column of a key that is about to be written. Without a schema, it may be new. */
  columnFor(key: string, codec: Codec): Column {
    return this.find(key) ?? this.#addColumn(key, codec);
  }

  /** The columns in which a slot may have a value. */
  columnsOf(slot: number): Iterable<Column> {
    if (this.rules.catalog.open) return this.#ownColumns[slot] ?? NO_COLUMNS;
    return this.declared.length === this.columns.size ? this.declared : this.columns.values();
  }

  /** Stores a held value, or unsets for `undefined`. Returns whether that was a change. */
  put(slot: number, column: Column, held: unknown): boolean {
    if (this.rules.catalog.open && column.has(slot) === (held === undefined)) {
      const own = this.#ownColumns[slot];
      if (own === undefined) this.#ownColumns[slot] = [column];
      else if (own instanceof Set) own[held === undefined ? "delete" : "add"](column);
      else if (held === undefined) own.splice(own.lastIndexOf(column), 1);
      else if (own.push(column) > FEW_KEYS) this.#ownColumns[slot] = new Set(own);
    }
    return column.put(slot, held);
  }

  /** Unsets a slot's properties: all, or those that are or are not private. */
  clear(slot: number, which: "all" | "public" | "private" = "all"): void {
    for (const column of this.columnsOf(slot)) {
      if (which === "all" || column.codec.private === (which === "private")) {
        column.put(slot, undefined);
      }
    }
    // Without a schema every key is public.
    if (this.rules.catalog.open && which !== "private") this.#ownColumns[slot] = undefined;
  }

  /**
   * A new object in an empty slot, under the dead handle `predicted` if that is given. Users cannot
   * find it until it is put in `byId`.
   */
  allocate(id: string, stamp: number, predicted?: Handle): Handle {
    const slot = this.#freeSlots.pop() ?? this.handles.length;
    if (predicted === undefined) return this.handles[slot] = new Handle(this, id, stamp, slot);
    predicted.locate(undefined, undefined);
    return this.handles[slot] = Object.assign(predicted, { stamp, slot, overlay: undefined });
  }

  /** Frees a cleared slot for another object. */
  release(slot: number): void {
    this.handles[slot] = undefined;
    this.#freeSlots.push(slot);
  }

  /** Forgets what changed, and drops the columns of undeclared keys that nothing uses. */
  commit(): void {
    for (const column of this.dirtyColumns) {
      column.commit();
      column.anyUnset = false;
      this.dropIfUnused(column);
    }
    this.dirtyColumns.length = 0;
    this.positions = undefined;
  }

  /** Drops a column that is not dirty, if its key is undeclared and no object has it. */
  dropIfUnused(column: Column): void {
    if (column.index >= 0 || (column as ValueColumn).size !== 0) return;
    this.columns.delete(column.key);
    this.#lastFound = undefined;
  }
}
