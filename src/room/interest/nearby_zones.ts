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
  if (!isCellName(zone)) return undefined;
  const [column, row] = zone!.split(",").map(Number);
  return zoneOf(column, row) === zone ? { column, row } : undefined;
}

/** The zones around one member's owned cells. */
export class NearbyZones {
  /** Grows whenever a zone comes or goes. */
  version = 0;
  readonly #counted = new Set<OwnedCell>();
  /** By zone, how many of the counted owned cells it is near. */
  readonly #counts = new Map<string, number>();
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
        const before = this.#counts.get(zone) ?? 0, after = before + step;
        if (after === 0) this.#counts.delete(zone);
        else this.#counts.set(zone, after);
        if (before > 0 && after > 0) continue;
        this.version++;
        this.#flip(zone);
      }
    }
  }
}
