// The zones that a grid adds to what a member sees, counted so that a move costs only its own cells.

export interface Cell {
  readonly column: number;
  readonly row: number;
}

/** A cell of the grid, and how many objects one owner has in it. */
export interface OwnedCell extends Cell {
  readonly owner: number;
  readonly zone: string;
  objects: number;
}

const CELL_NAME = /^-?\d{1,10},-?\d{1,10}$/;

export function zoneOf(column: number, row: number): string {
  return `${column},${row}`;
}

/** Whether `zone` is of the form that `zoneOf` gives. */
export function isCellName(zone: unknown): boolean {
  return typeof zone === "string" && CELL_NAME.test(zone);
}

/** The cell for which `zoneOf` gives `zone`, if there is one. */
export function cellNamed(zone: string | undefined): Cell | undefined {
  const comma = zone?.indexOf(",") ?? -1;
  if (comma < 0) return undefined;
  const column = integerIn(zone!, 0, comma), row = integerIn(zone!, comma + 1, zone!.length);
  return Number.isNaN(column + row) ? undefined : { column, row };
}

/** The integer of up to ten digits that prints as this part of `text`, or `NaN`. Hot path. */
function integerIn(text: string, from: number, to: number): number {
  const first = text[from] === "-" ? from + 1 : from;
  if (first === to || to - first > 10 || (text[first] === "0" && to - from > 1)) return NaN;
  let size = 0;
  for (let at = first; at < to; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return NaN;
    size = size * 10 + digit;
  }
  return first > from ? -size : size;
}

/** The zones around one member's owned cells. */
export class NearbyZones {
  /** Grows whenever a zone comes or goes. */
  version = 0;
  readonly #counted = new Set<OwnedCell>();
  /**
   * By zone, how many of the counted owned cells it is near. `flip` is given the name that is kept here:
   * other tables find that same string without reading it.
   */
  readonly #counts = new Map<string, { readonly zone: string; cells: number }>();
  readonly #putOff: OwnedCell[] = [];
  readonly #flip: (zone: string) => void;

  /** `flip` hears of each zone that comes or goes. */
  constructor(flip: (zone: string) => void) {
    this.#flip = flip;
  }

  get size(): number {
    return this.#counts.size;
  }

  has(zone: string): boolean {
    return this.#counts.has(zone);
  }

  zones(): Iterable<string> {
    return this.#counts.keys();
  }

  /** Whether the last `update` left cells for the next. */
  get behind(): boolean {
    return this.#putOff.length > 0;
  }

  /**
   * Takes note of owned cells that may have been gained or lost. Once it has gained `most` zones, it
   * puts the other gains off. Returns how many it gained.
   */
  update(ownedCells: readonly OwnedCell[], radius: number, most = Infinity): number {
    const before = this.size,
      gains = this.behind ? this.#putOff.splice(0).concat(ownedCells) : ownedCells;
    // Gains come first, so that a zone near both the old cell and the new one never goes.
    for (const cell of gains) {
      if (cell.objects === 0 || this.#counted.has(cell)) continue;
      if (this.size - before > most) {
        this.#putOff.push(cell);
        continue;
      }
      this.#counted.add(cell);
      this.#count(cell, radius, 1);
    }
    const gained = this.size - before;
    for (const cell of ownedCells) {
      if (cell.objects === 0 && this.#counted.delete(cell)) {
        this.#count(cell, radius, -1);
      }
    }
    return gained;
  }

  #count({ column, row }: OwnedCell, radius: number, step: 1 | -1): void {
    for (let a = -radius; a <= radius; a++) {
      for (let b = -radius; b <= radius; b++) {
        const zone = zoneOf(column + a, row + b);
        let near = this.#counts.get(zone);
        if (near === undefined) this.#counts.set(zone, near = { zone, cells: 1 });
        else if ((near.cells += step) > 0) continue;
        else this.#counts.delete(near.zone);
        this.version++;
        this.#flip(near.zone);
      }
    }
  }
}
