// Describes a table's keys for the page, whether they are a live room's or a recording's.
import type { Column } from "../model/columns/column.ts";
import type { KeyInfo } from "./contract.ts";

const MOST_KEYS = 200;

export function keysOf(columns: Iterable<Column>): KeyInfo[] {
  return [...columns].slice(0, MOST_KEYS).map(({ key, codec }) => ({
    key,
    type: codec.description,
    private: codec.private,
    ...codec.audience !== undefined && { audience: codec.audience },
  }));
}
