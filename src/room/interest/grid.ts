// Sets zones from positions, and keeps track of the cells in which each owner has objects.
import { grown } from "../../base/arrays.ts";
import { quote } from "../../base/text.ts";
import type { DirectEditor } from "../../model/editor.ts";
import type { Handle } from "../../model/handle.ts";
import type { NumberColumn } from "../../model/columns/number_column.ts";
import type { Table } from "../../model/table.ts";
import type { Area, CellRange } from "./area.ts";
import { gridOptionsOf, type Interest } from "./options.ts";
import { isCellName, type OwnedCell, zoneOf } from "./nearby_zones.ts";

/** An object leaves its cell only once it is this share of a cell outside, so it cannot flicker. */
const MARGIN = 0.1;
const OUTERMOST = 2 ** 30;

function cellOf(position: number): number {
  if (Number.isNaN(position)) return OUTERMOST;
  return Math.max(-OUTERMOST, Math.min(OUTERMOST, Math.floor(position))) | 0;
}

/** A grid at work in one room. */
export class Grid {
  readonly key: string;
  readonly radius: number;
  readonly #table: Table;
  readonly #editor: DirectEditor;
  readonly #column: NumberColumn;
  readonly #cell: number;
  /** The lanes of the ground plane, and what turns one into cells. */
  readonly #first: number;
  readonly #second: number;
  readonly #scale: number;
  /** By slot: column, row, and 1 if it is in a cell. */
  #cells: Int32Array = new Int32Array(0);
  /** By slot, the owned cell that counts it. */
  readonly #anchors = new Map<number, OwnedCell>();
  /** By owner and zone. */
  readonly #ownedCells = new Map<number, Map<string, OwnedCell>>();
  /** Unset once it has been used. */
  #warn: ((text: string) => void) | undefined;

  constructor(
    interest: Interest,
    table: Table,
    editor: DirectEditor,
    warn: (text: string) => void,
  ) {
    const { key, cell, radius = 1, axes } = gridOptionsOf(interest);
    const column = table.find(key);
    const { type, step = 1 } = column?.codec.description ?? { type: "" };
    const plane = axes ?? (type === "vec2" ? "xy" : "xz");
    if (type !== "vec3" && (type !== "vec2" || plane !== "xy")) {
      const expected = plane === "xy" || axes === undefined ? "t.vec2() or t.vec3()" : "t.vec3()";
      throw new TypeError(`Cannot use a grid on ${quote(key)}: declare it as ${expected}`);
    }
    this.#table = table;
    this.#editor = editor;
    this.#column = column as NumberColumn;
    this.#cell = cell;
    this.#warn = warn;
    this.key = key;
    this.radius = radius;
    this.#first = "xyz".indexOf(plane[0]);
    this.#second = "xyz".indexOf(plane[1]);
    this.#scale = (step as number) / cell;
  }

  /** Brings all zones up to date. Returns, by owner, the owned cells that may have come or gone. */
  update(): Map<number, OwnedCell[]> {
    this.#followMoves();
    const changes = new Map<number, OwnedCell[]>();
    const count = (cell: OwnedCell, step: 1 | -1): void => {
      const wasEmpty = cell.objects === 0;
      cell.objects += step;
      if (!wasEmpty && cell.objects > 0) return;
      if (!changes.get(cell.owner)?.push(cell)) changes.set(cell.owner, [cell]);
    };
    for (const slot of this.#editor.moved) {
      this.#refresh(slot);
      if (!this.#table.handles[slot]!.alive) this.#cells[slot * 3 + 2] = 0;
      const before = this.#anchors.get(slot), after = this.#ownedCellOf(slot);
      if (after === before) continue;
      if (before !== undefined) count(before, -1);
      if (after === undefined) this.#anchors.delete(slot);
      else {
        this.#anchors.set(slot, after);
        count(after, 1);
      }
    }
    for (const [owner, changed] of changes) {
      const ownedCells = this.#ownedCells.get(owner)!;
      for (const { zone, objects } of changed) if (objects === 0) ownedCells.delete(zone);
      if (ownedCells.size === 0) this.#ownedCells.delete(owner);
    }
    return changes;
  }

  // Hot path: the loop is kept apart, so that the engine optimises it by itself.
  #followMoves(): void {
    const { dirty, dirtyCount } = this.#column;
    for (let i = 0; i < dirtyCount; i++) {
      if (!this.#inCell(dirty[i])) this.#refresh(dirty[i]);
    }
  }

  /** The owned cell that should count a slot, if it has an owner and a cell. */
  #ownedCellOf(slot: number): OwnedCell | undefined {
    const { owner, zone } = this.#table.handles[slot]!;
    const cells = this.#cells, at = slot * 3;
    if (owner === undefined || zone === undefined || cells[at + 2] !== 1) return undefined;
    let ownedCells = this.#ownedCells.get(owner);
    if (ownedCells === undefined) this.#ownedCells.set(owner, ownedCells = new Map());
    let cell = ownedCells.get(zone);
    if (cell === undefined) {
      cell = { owner, zone, column: cells[at], row: cells[at + 1], objects: 0 };
      ownedCells.set(zone, cell);
    }
    return cell;
  }

  // Hot path: asked of every object that moves, and it touches no handle.
  #inCell(slot: number): boolean {
    const cells = this.#cells, column = this.#column;
    if (slot * 3 >= cells.length || cells[slot * 3 + 2] !== 1 || !column.has(slot)) return false;
    const at = column.placeOf(slot) * column.width;
    const a = column.data[at + this.#first] * this.#scale - cells[slot * 3];
    const b = column.data[at + this.#second] * this.#scale - cells[slot * 3 + 1];
    return a >= -MARGIN && a <= 1 + MARGIN && b >= -MARGIN && b <= 1 + MARGIN;
  }

  /** Brings one object's zone up to date. */
  refresh(object: Handle): void {
    if (object.alive) this.#refresh(object.slot);
  }

  // The dead are placed too: their last values go to those who see where they ended.
  #refresh(slot: number): void {
    const object = this.#table.handles[slot]!;
    const column = this.#column;
    const cells = this.#cells = grown(this.#cells, slot * 3 + 3);
    const at = slot * 3;
    if (!column.has(slot)) {
      if (cells[at + 2] === 0) return;
      cells[at + 2] = 0;
      this.#editor.moved.add(slot);
      // Without a zone it is seen by all, which one that is dying has no need to be.
      if (object.alive && object.zone === zoneOf(cells[at], cells[at + 1])) {
        object.locate(object.owner, undefined);
      }
      return;
    }
    if (!this.#inCell(slot)) {
      const parts = Object.values(column.get(slot) as Record<string, number>);
      // The nudge keeps a position that is exactly on a border from rounding into the cell before.
      cells[at] = cellOf(parts[this.#first] / this.#cell + 1e-9);
      cells[at + 1] = cellOf(parts[this.#second] / this.#cell + 1e-9);
      if (cells[at + 2] === 0) this.#editor.moved.add(slot);
      cells[at + 2] = 1;
    }
    const zone = zoneOf(cells[at], cells[at + 1]);
    if (zone === object.zone) return;
    this.#noteReplaced(object);
    // Not through the editor, which holds a zone to the limits on users' names.
    object.locate(object.owner, zone);
    this.#editor.moved.add(slot);
  }

  /** A zone that is no cell's was given by the program, which may count on it to hide the object. */
  #noteReplaced({ id, zone }: Handle): void {
    if (this.#warn === undefined || zone === undefined || isCellName(zone)) return;
    this.#warn(
      `the grid replaced the zone ${quote(zone)} of ${quote(id)}, so members nearby see it. ` +
        `To keep an object in a zone of yours, leave its ${quote(this.key)} unset`,
    );
    this.#warn = undefined;
  }

  /** The cells that an object in an area can be in: it may be `MARGIN` outside its own. */
  rangeOf({ x, y, width, height }: Area): CellRange {
    const cellAt = (position: number, margin: number) => cellOf(position / this.#cell + margin);
    return {
      least: { column: cellAt(x, -MARGIN), row: cellAt(y, -MARGIN) },
      most: { column: cellAt(x + width, MARGIN), row: cellAt(y + height, MARGIN) },
    };
  }

  /** The cells in which a member had objects at the last `update`. */
  cellsOf(owner: number): OwnedCell[] {
    return [...this.#ownedCells.get(owner)?.values() ?? []];
  }
}
