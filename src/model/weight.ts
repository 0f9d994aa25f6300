// What values count for in `limits.roomBytes`: their size, and what the engine spends around them.
import { ENTRY_OVERHEAD } from "../base/limits.ts";
import { type Extent, sizeOf } from "../schema/values/size.ts";
import type { Entry } from "./entry.ts";

/** About what the engine spends on an array, an object or a byte string, however small. */
export const CONTAINER_BYTES = 150;

/** The weight of a held value. */
export function weightOf(held: unknown): number {
  return held === undefined ? 0 : sizeOf(held, Infinity, CONTAINER_BYTES) + ENTRY_OVERHEAD;
}

/** The weight of a value that has been measured. A size of 0 is no value. */
export function weightOfExtent({ size, containers }: Extent): number {
  return size === 0 ? 0 : size + containers * CONTAINER_BYTES + ENTRY_OVERHEAD;
}

/** The weight of an entry's value, without building it. */
export function weightOfEntry(entry: Entry): number {
  return entry.extent ? weightOfExtent(entry.extent) : weightOf(entry.held);
}
