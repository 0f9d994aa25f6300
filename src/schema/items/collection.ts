// A list, map or record in the form in which an edit costs what its item costs. The frozen whole is
// built only when asked for, and so is the whole as it was at the last commit.
import type { Codec } from "../codec.ts";
import { FieldMap } from "./field_map.ts";
import {
  beginContainer,
  emptyFor,
  type Fields,
  heldEntries,
  heldList,
  kept,
  keysOf,
  plainAgain,
  put,
  seal,
  valuesOf,
  VERY_MANY_KEYS,
} from "../values/held.ts";
import type { Item, ItemEdit } from "./items.ts";
import { identical } from "../values/sameness.ts";
import { containersIn, type Extent, sizeOf, sizeOfItem, sizeOfName } from "../values/size.ts";
import { LazyValue } from "../values/lazy_value.ts";

/** In place of a held value, since an entry of a map of optionals can hold `undefined`. */
export const ABSENT: unique symbol = Symbol();

/** One entry or field. An entry that is deleted and set again is another cell, later in order. */
export interface Cell {
  readonly name: string;
  readonly order: number;
  held: unknown;
  /** What it held at the last commit. */
  before: unknown;
  touched: boolean;
}

/** One change of a list: `added` items took the place of `removed`. */
export interface Splice {
  readonly at: number;
  readonly removed: readonly unknown[];
  readonly added: number;
}

/** Keeps track of a collection's edits across commits. */
export interface Follower {
  /** A cell is about to be given a value. */
  writing(cell: Cell): void;
  spliced(splice: Splice): void;
}

const AN_OBJECT = {};
export const NOTHING: Extent = { size: 0, containers: 0 };

export class Collection extends LazyValue {
  readonly codec: Codec;
  size: number;
  containers: number;
  /** What its column has counted for it, besides its weight. */
  overhead = 0;
  /** Who edited it last, as its table's meter names them. */
  editor = 0;
  /** Whether it was edited since the last commit. */
  edited = false;
  /** The items of a list. */
  readonly list: unknown[] | undefined;
  /** How the list changed since the last commit; `undefined` once that is too much to keep. */
  splices: Splice[] | undefined;
  /** The entries of a map, or the fields of a record, absent ones too. */
  readonly cells: Map<string, Cell> | FieldMap<Cell> | undefined;
  /** The cells that were written since the last commit, in the order of their first write. */
  touched: Cell[] = [];
  follower: Follower | undefined;
  /** How many touched cells were both added and deleted since the last commit. */
  #fleeting = 0;
  #nextOrder = 0;
  /** A record's cells by place. All records of a type share the index, so it stays in the cache. */
  readonly #fields: Cell[] | undefined;
  /** An edit asks for its cell several times in a row. */
  #lastCell: Cell | undefined;
  #whole: object | undefined;
  #previous: object | undefined;

  constructor(codec: Codec, held: object) {
    super();
    this.codec = codec;
    this.#whole = held;
    this.size = sizeOf(held, Infinity);
    this.containers = containersIn(held);
    if (Array.isArray(held)) {
      this.list = [...held];
      this.splices = [];
      return;
    }
    const { names, places } = codec.itemTypes!;
    this.cells = places === undefined ? new Map() : new FieldMap(places);
    if (names === undefined) {
      const keys = keysOf(held), values = valuesOf(held);
      for (let i = 0; i < keys.length; i++) this.#addCell(keys[i], values[i]);
      return;
    }
    for (const name of names) {
      this.#addCell(name, Object.hasOwn(held, name) ? (held as Fields)[name] : ABSENT);
    }
    this.#fields = [...this.cells.values()];
  }

  /** The empty list or map that an edit of an unset value starts from. */
  static startedBy(codec: Codec, { type }: ItemEdit): Collection {
    return new Collection(codec, type === "push" ? [] : AN_OBJECT);
  }

  get isRecord(): boolean {
    return this.codec.itemTypes!.names !== undefined;
  }

  /** Stands in for the whole where only its kind and a list's length count. */
  get outline(): object {
    return this.list ?? AN_OBJECT;
  }

  #addCell(name: string, held: unknown): Cell {
    const cell = { name, order: this.#nextOrder++, held, before: held, touched: false };
    this.cells!.set(name, cell);
    return cell;
  }

  /** A held item, or `ABSENT`. */
  find(item: Item | undefined): unknown {
    const { list } = this;
    if (list !== undefined) return typeof item === "number" && item in list ? list[item] : ABSENT;
    const cell = this.#cellOf(item as string);
    return cell === undefined ? ABSENT : cell.held;
  }

  #cellOf(name: string): Cell | undefined {
    const last = this.#lastCell;
    if (last !== undefined && last.name === name) return last;
    if (this.#fields === undefined) return this.#lastCell = this.cells!.get(name);
    const place = this.codec.itemTypes!.places!.get(name);
    return this.#lastCell = place === undefined ? undefined : this.#fields[place];
  }

  item(item: Item): unknown {
    const held = this.find(item);
    return held === ABSENT ? undefined : held;
  }

  /** Carries out a checked edit. */
  edit(edit: ItemEdit): void {
    const { type, item, held } = edit, { list } = this;
    if (list === undefined) this.write(item as string, resultOf(this.codec, edit));
    else if (type === "push") this.splice(list.length, 0, [held]);
    else this.splice(item as number, 1, type === "set" ? [held] : []);
  }

  #beginEdit(): void {
    if (!this.edited) this.#previous = this.#whole;
    this.edited = true;
    this.#whole = undefined;
  }

  #count(name: string | undefined, old: unknown, held: unknown): void {
    const { size, containers } = growthOf(name, old, held);
    this.size += size;
    this.containers += containers;
  }

  /** Gives one of its `cells` a held value that weighs what the cell's does, as any two numbers do. */
  swap(cell: Cell, held: unknown): void {
    this.#beginEdit();
    this.follower?.writing(cell);
    cell.held = held;
    if (!cell.touched) this.touched.push(cell);
    cell.touched = true;
  }

  /** Sets an entry or field, or deletes it for `ABSENT`. */
  write(name: string, held: unknown): void {
    const cell = this.#cellOf(name) ?? this.#addCell(name, ABSENT);
    this.#count(name, cell.held, held);
    this.swap(cell, held);
    if (held !== ABSENT || this.isRecord) return;
    this.cells!.delete(name);
    this.#lastCell = undefined;
    // Cells that came and went are swept here, since a model that stands alone may never commit.
    if (cell.before !== ABSENT || ++this.#fleeting * 2 < this.touched.length) return;
    this.touched = this.touched.filter(({ held, before }) => held !== ABSENT || before !== ABSENT);
    this.#fleeting = 0;
  }

  /** Puts `added` in place of `count` items of a list. */
  splice(at: number, count: number, added: readonly unknown[]): void {
    this.#beginEdit();
    const list = this.list!;
    if (this.splices !== undefined && this.splices.length > 64 + list.length / 8) {
      this.previous();
      this.splices = undefined;
    }
    const removed = replace(list, at, count, added);
    for (const old of removed) this.#count(undefined, old, ABSENT);
    for (const held of added) this.#count(undefined, ABSENT, held);
    const splice = { at, removed, added: added.length };
    this.splices?.push(splice);
    this.follower?.spliced(splice);
  }

  whole(): object {
    return this.#whole ??= this.list === undefined
      ? heldFields(this.cells!.values(), this.cells!.size, "held")
      : heldList(this.list.slice());
  }

  /** The held value at the last commit. */
  previous(): object {
    return this.edited ? this.#previous ??= this.#undo() : this.whole();
  }

  #undo(): object {
    if (this.list === undefined) {
      const cells = [...new Set([...this.cells!.values(), ...this.touched])];
      return heldFields(cells.sort((a, b) => a.order - b.order), cells.length, "before");
    }
    const list = this.list.slice();
    for (const { at, removed, added } of this.splices!.toReversed()) {
      replace(list, at, added, removed);
    }
    return heldList(list);
  }

  /** As `itemChanges` from `previous` to `whole`, without building either. */
  changes(): ItemEdit[] {
    const deletes: ItemEdit[] = [], sets: ItemEdit[] = [];
    for (const { name: item, held, before } of this.touched) {
      if (identical(before, held)) continue;
      if (held === ABSENT) deletes.push({ type: "delete", item });
      else sets.push({ type: "set", item, held });
    }
    return deletes.length === 0 ? sets : deletes.concat(sets);
  }

  /** Whether the value is another than at the last commit. */
  differs(): boolean {
    // An entry that came or went may have done both, and a list's edits may cancel out.
    for (const { held, before } of this.touched) {
      if (held !== ABSENT && before !== ABSENT && !identical(before, held)) return true;
    }
    return this.edited && !identical(this.previous(), this.whole());
  }

  /** Forgets what changed. */
  commit(): void {
    for (let cell; (cell = this.touched.pop());) {
      cell.before = cell.held;
      cell.touched = false;
    }
    if (this.list !== undefined) this.splices = [];
    this.edited = false;
    this.#fleeting = 0;
    this.#previous = undefined;
  }
}

/** What an edit leaves in its item's place. A record has no field that holds `undefined`. */
export function resultOf(codec: Codec, { type, held }: ItemEdit): unknown {
  return type === "delete" || (held === undefined && codec.itemTypes!.names) ? ABSENT : held;
}

/**
 * What a container gains if its item `held` takes the place of `old`. Either may be `ABSENT`. Throws
 * a `RangeError` if the item would lie deeper than `nesting`.
 */
export function growthOf(
  item: Item | undefined,
  old: unknown,
  held: unknown,
  nesting = Infinity,
): Extent {
  if (typeof old === "number" && typeof held === "number") return NOTHING;
  const name = typeof item === "string" ? sizeOfName(item) : 0;
  const size = (held === ABSENT ? 0 : name + sizeOfItem(held, nesting)) -
    (old === ABSENT ? 0 : name + sizeOfItem(old, Infinity));
  return { size, containers: containersIn(held) - containersIn(old) };
}

/** As `splice`, for more items than a call can have arguments. */
function replace(list: unknown[], at: number, count: number, added: readonly unknown[]): unknown[] {
  if (added.length <= 1024) return list.splice(at, count, ...added);
  const rest = list.splice(at), removed = rest.splice(0, count);
  for (const items of [added, rest]) for (const item of items) list.push(item);
  return removed;
}

function heldFields(cells: Iterable<Cell>, count: number, side: "held" | "before"): object {
  if (count > VERY_MANY_KEYS) {
    const set = [...cells].filter((cell) => cell[side] !== ABSENT);
    if (set.length > VERY_MANY_KEYS) {
      return heldEntries(set.length, (i) => set[i].name, (i) => kept(set[i][side]));
    }
    cells = set;
  }
  const begun = beginContainer();
  const fields = emptyFor(count);
  for (const cell of cells) {
    const held = side === "held" ? cell.held : cell.before;
    if (held !== ABSENT) put(fields, cell.name, kept(held));
  }
  return seal(plainAgain(fields, count), begun);
}
