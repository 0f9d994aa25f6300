// The order of the table's rows.
import { type Row, sortable } from "./row.ts";

type Read = (row: Row) => unknown;

export function byOrder(a: Row, b: Row): number {
  return a.order < b.order ? -1 : a.order > b.order ? 1 : 0;
}

/** Numbers come first, then text, then what has no order, and last what is unset. */
function rank(value: unknown): [group: number, within: number | string] {
  if (typeof value === "string") return [1, sortable(value)];
  if (value === undefined) return [3, 0];
  const plain = typeof value === "object" ? (value as { x?: unknown } | null)?.x : value;
  const number = ["number", "bigint", "boolean"].includes(typeof plain) ? Number(plain) : NaN;
  return Number.isNaN(number) ? [2, 0] : [0, number];
}

/** The rows sorted by a value. Ties keep their order. `direction` is 1 or -1. */
export function sortedBy(rows: readonly Row[], read: Read, direction: number): Row[] {
  return rows.map((row) => ({ row, rank: rank(read(row)) }))
    .sort(({ rank: a }, { rank: b }) =>
      a[0] - b[0] || (a[1] < b[1] ? -direction : a[1] > b[1] ? direction : 0)
    ).map(({ row }) => row);
}
