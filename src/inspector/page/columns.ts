// The table's columns, and what their cells show.
import type { TypeDescription } from "../../schema/codec.ts";
import type { KeyInfo, Summary } from "../contract.ts";
import { formatBytes, formatValue } from "./format.ts";
import { Row } from "./row.ts";

const MOST_COLUMNS = 32;
/** Up to this many rows are asked for their keys, when there are too many keys to show them all. */
const FEW_ROWS = 200;
const NUMERIC = /^(int|float|vec|angle|quat)/;

/** One column of the object table. */
export interface Column {
  /** Tells it from every other column. */
  readonly name: string;
  readonly title: string;
  readonly type: TypeDescription;
  /** Set for a property, which can be edited. */
  readonly info?: KeyInfo;
  read(row: Row): unknown;
}

function builtIn(name: "id" | "owner" | "zone", type: string): Column {
  return { name, title: name, type: { type }, read: (row) => row[name] };
}

export const ID_COLUMN: Column = builtIn("id", "string");

/**
 * The columns for some rows: the id, the keys, and owner and zone if any row has one. If the keys do
 * not all fit, those `wanted` come first, and `hidden` counts the ones left out.
 */
export function columnsFor(
  summary: Pick<Summary, "keys" | "keyCount">,
  rows: readonly Row[],
  wanted: readonly string[],
): { columns: Column[]; hidden: number } {
  const known = new Map(summary.keys.map((info) => [info.key, info]));
  let keys = [...known.keys()], count = summary.keyCount;
  if (count > MOST_COLUMNS && rows.length <= FEW_ROWS) {
    keys = [...new Set(rows.flatMap((row) => row.keys()))];
    count = keys.length;
  }
  if (count > MOST_COLUMNS) keys = [...new Set([...wanted, ...keys])].slice(0, MOST_COLUMNS);
  const properties = keys.map((key): Column => {
    const info = known.get(key) ?? { key, type: { type: "any" }, private: false };
    return { name: `.${key}`, title: key, type: info.type, info, read: Row.reader(key) };
  });
  const places = [builtIn("owner", "int"), builtIn("zone", "string")]
    .filter(({ read }) => rows.some((row) => read(row) !== undefined));
  return { columns: [ID_COLUMN, ...properties, ...places], hidden: count - keys.length };
}

/** Whether a column holds numbers or vectors. Without a type, its first value decides. */
export function holdsNumbers({ type, read }: Column, rows: readonly Row[]): boolean {
  if (type.type !== "any") return NUMERIC.test(type.type);
  const first = rows.slice(0, FEW_ROWS).find((row) => read(row) !== undefined);
  return first !== undefined && ["number", "vector"].includes(formatValue(read(first), type)[1]);
}

/** What a cell shows: its text, its class, and its inline variable if it has one. */
export function cellOf(column: Column, row: Row): [text: string, kind: string, extra?: string] {
  const { type, info } = column;
  const value = column.read(row);
  const size = value === undefined && info && !NUMERIC.test(type.type) && row.sizeOf(info.key);
  if (size) return [`about ${formatBytes(size)}`, "other"];
  const [text, kind] = formatValue(value, type);
  const { min, max, values } = type;
  if (kind === "choice") {
    return [text, kind, `var(--series-${(values as unknown[]).indexOf(value) % 6})`];
  }
  if (kind !== "number" || typeof min !== "number" || typeof max !== "number") return [text, kind];
  return [text, "number meter", `${((value as number) - min) / (max - min || 1)}`];
}
