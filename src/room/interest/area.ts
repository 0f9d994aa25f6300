// Areas that members watch: rectangles, and the cells under them that hold objects.
import { pad } from "../../base/arrays.ts";
import { checkOptions, type Rule } from "../../base/options.ts";
import type { Handle } from "../../model/handle.ts";
import { type Cell, cellNamed, zoneOf } from "./nearby_zones.ts";

/** A rectangle on a grid's ground plane. `x` runs along the first of its `axes`, `y` along the second. */
export interface Area {
  /** Its least first coordinate. */
  readonly x: number;
  /** Its least second coordinate. */
  readonly y: number;
  /** How far it reaches from `x`. */
  readonly width: number;
  /** How far it reaches from `y`. */
  readonly height: number;
}

/** The cells from one corner to another, both included. */
export interface CellRange {
  readonly least: Cell;
  readonly most: Cell;
}

const A_PLACE: Rule = ["a finite number", Number.isFinite];
const A_LENGTH: Rule = [
  "a finite number, 0 or more",
  (length) => Number.isFinite(length) && (length as number) >= 0,
];
const FIELDS: Record<keyof Area, Rule> = {
  x: A_PLACE,
  y: A_PLACE,
  width: A_LENGTH,
  height: A_LENGTH,
};

/** A copy of what was given as an area. Other fields, as a `DOMRect` has them, are left out. */
export function checkedArea(given: unknown): Area {
  const { x, y, width, height } = Object(given) as Area;
  const area = { x, y, width, height };
  const isObject = typeof given === "object" && given !== null;
  if (isObject && (Object.hasOwn(given, "every") || Object.hasOwn(given, "priority"))) {
    throw new TypeError(
      "Cannot watch an area with every or priority in it: use watchArea(area, { every, priority })",
    );
  }
  checkOptions("watchArea", isObject ? area : given, FIELDS, Object.keys(FIELDS));
  return area;
}

export function isWithin({ least, most }: CellRange, { column, row }: Cell): boolean {
  return column >= least.column && column <= most.column && row >= least.row && row <= most.row;
}

export interface OccupiedCell extends Cell {
  readonly zone: string;
  objects: number;
}

/** The cells that hold objects, so that an area costs those and not its size. */
export class OccupiedCells {
  readonly #cells = new Map<string, OccupiedCell>();
  readonly #bySlot: (OccupiedCell | undefined)[] = [];
  /** Those that the last `update` emptied. */
  #emptied = new Set<OccupiedCell>();

  constructor(objects: Iterable<Handle>) {
    for (const object of objects) this.#count(object.slot, object, []);
  }

  has(zone: string): boolean {
    return this.#cells.has(zone);
  }

  /**
   * Follows the objects that were placed anew. Returns the cells that came or went. An empty cell
   * stays for one more tick, in which its watchers are sent the last values of what died there.
   */
  update(moved: Iterable<number>, handles: readonly (Handle | undefined)[]): OccupiedCell[] {
    const changed: OccupiedCell[] = [], before = this.#emptied;
    this.#emptied = new Set();
    for (const slot of moved) this.#count(slot, handles[slot]!, changed);
    for (const cell of before) {
      if (cell.objects > 0 || this.#emptied.has(cell)) continue;
      this.#cells.delete(cell.zone);
      changed.push(cell);
    }
    return changed;
  }

  #count(slot: number, { alive, zone }: Handle, gained: OccupiedCell[]): void {
    const before = this.#bySlot[slot];
    if (before !== undefined && --before.objects === 0) this.#emptied.add(before);
    let cell = zone === undefined ? undefined : this.#cells.get(zone);
    const place = alive && cell === undefined ? cellNamed(zone) : undefined;
    if (place !== undefined) {
      this.#cells.set(zone!, cell = { ...place, zone: zone!, objects: 0 });
      gained.push(cell);
    }
    pad(this.#bySlot, slot);
    this.#bySlot[slot] = alive ? cell : undefined;
    if (alive && cell !== undefined) cell.objects++;
  }

  /** The zones of those in a range. It goes through the range or the cells, whichever is less. */
  within(range: CellRange): Set<string> {
    const { least, most } = range, zones = new Set<string>();
    if ((most.column - least.column + 1) * (most.row - least.row + 1) > this.#cells.size) {
      for (const cell of this.#cells.values()) if (isWithin(range, cell)) zones.add(cell.zone);
      return zones;
    }
    for (let column = least.column; column <= most.column; column++) {
      for (let row = least.row; row <= most.row; row++) {
        if (this.#cells.has(zoneOf(column, row))) zones.add(zoneOf(column, row));
      }
    }
    return zones;
  }
}
