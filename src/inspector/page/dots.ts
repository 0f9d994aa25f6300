// The map's contents, apart from how they are drawn.
import { SERIES } from "./dom.ts";
import type { Placement, Point } from "./position.ts";
import type { Row } from "./row.ts";

/** An object on the map, on its way from where it was drawn to where it is. */
export interface Dot {
  readonly row: Row;
  fromX: number;
  fromY: number;
  x: number;
  y: number;
  /** Whether it has a position. */
  placed: boolean;
  /** Whether the search finds it. */
  found: boolean;
  owned: boolean;
}

/** The dots of one colour. */
export interface Family {
  readonly name: string;
  readonly series: number;
  readonly dots: Dot[];
}

export interface Bounds {
  left: number;
  right: number;
  low: number;
  high: number;
}

export class Dots {
  /** Largest first, so that the few are drawn over the many. */
  families: Family[] = [];
  byRow: Map<Row, Dot> = new Map();
  /** Around every dot that is placed, if any is. */
  bounds: Bounds | undefined;
  moving = false;
  #all: readonly Row[] | undefined;
  #found: readonly Row[] | undefined;
  /** A family keeps its colour, however their sizes change. */
  readonly #series = new Map<string, number>();

  /** Takes new positions. `progress` is how far the dots had come, from 0 to 1. */
  update(
    { all, rows }: { all: readonly Row[]; rows: readonly Row[] },
    { read }: Placement,
    axes: string,
    progress: number,
  ): void {
    if (all !== this.#all) this.#regroup(this.#all = all);
    const found = rows !== this.#found && rows.length < all.length ? new Set(rows) : undefined;
    const searched = rows !== this.#found;
    this.#found = rows;
    const [across, along] = axes as Iterable<string> as (keyof Point)[];
    const bounds = { left: Infinity, right: -Infinity, low: Infinity, high: -Infinity };
    this.moving = false;
    for (const dot of this.byRow.values()) {
      const point = read(dot.row);
      const x = point?.[across] ?? 0, y = point?.[along] ?? 0;
      dot.fromX = dot.placed ? dot.fromX + (dot.x - dot.fromX) * progress : x;
      dot.fromY = dot.placed ? dot.fromY + (dot.y - dot.fromY) * progress : y;
      dot.x = x;
      dot.y = y;
      dot.placed = point !== undefined && Math.abs(x) < 1e100 && Math.abs(y) < 1e100;
      dot.owned = dot.row.owner !== undefined;
      if (searched) dot.found = found?.has(dot.row) ?? true;
      if (!dot.placed) continue;
      this.moving ||= x !== dot.fromX || y !== dot.fromY;
      bounds.left = Math.min(bounds.left, x);
      bounds.right = Math.max(bounds.right, x);
      bounds.low = Math.min(bounds.low, y);
      bounds.high = Math.max(bounds.high, y);
    }
    this.bounds = bounds.left <= bounds.right ? bounds : undefined;
  }

  #regroup(all: readonly Row[]): void {
    const blank = { fromX: 0, fromY: 0, x: 0, y: 0, placed: false, found: true, owned: false };
    const known = this.byRow;
    this.byRow = new Map(all.map((row) => [row, known.get(row) ?? { row, ...blank }]));
    const byFamily = new Map<string, Dot[]>();
    for (const dot of this.byRow.values()) {
      if (!byFamily.get(dot.row.family)?.push(dot)) byFamily.set(dot.row.family, [dot]);
    }
    const groups = [...byFamily].sort(([, a], [, b]) => b.length - a.length);
    const present = new Set(groups.map(([name]) => name));
    for (const name of this.#series.keys()) if (!present.has(name)) this.#series.delete(name);
    const others: Family = { name: "other", series: SERIES - 1, dots: [] };
    const free = [...Array(SERIES - 1).keys()]
      .filter((series) => ![...this.#series.values()].includes(series));
    this.families = [others];
    for (const [name, dots] of groups) {
      const series = name === "" ? undefined : this.#series.get(name) ?? free.shift();
      if (series === undefined) dots.forEach((dot) => others.dots.push(dot));
      else {
        this.#series.set(name, series);
        this.families.push({ name, series, dots });
      }
    }
  }
}
