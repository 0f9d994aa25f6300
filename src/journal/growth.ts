// Says when a log has outgrown the state that it describes.
import type { Table } from "../model/table.ts";
import { versionOf } from "./envelope.ts";

/** A log may hold this many bytes of history, however small its room. */
const SPARE_BYTES = 64 * 1024;
/** About what a store spends on a record besides its bytes. */
const RECORD_OVERHEAD = 64;
/** Applying a log's patches may take as much as going through its room this many times. */
const MOST_PASSES = 8;

export class Growth {
  /** How many records the log has. */
  records = 0;
  /** The newest format version among them. */
  version = 1;
  readonly #table: Table;
  #appended = 0;
  #effort = 0;
  #first = { size: 0, objects: 0, bytes: 0 };

  constructor(table: Table) {
    this.#table = table;
  }

  /**
   * Counts a record that was just encoded. A whole one starts the log again. `effort` is the size of
   * the values that a reader goes through to apply its patches.
   */
  add(record: Uint8Array, whole: boolean, effort: number): void {
    const size = record.length;
    this.version = Math.max(versionOf(record), whole ? 1 : this.version);
    this.#effort = whole ? 0 : this.#effort + effort;
    this.records = whole ? 1 : this.records + 1;
    this.#appended = whole ? 0 : this.#appended + size + RECORD_OVERHEAD;
    if (whole) this.#first = { size, objects: this.#table.byId.size, bytes: this.#table.bytes };
  }

  /** Whether the log is about three times what one whole record would be, or slow to apply. */
  get outgrown(): boolean {
    const { size, objects, bytes } = this.#first;
    const table = this.#table;
    if (this.#effort > MOST_PASSES * (table.bytes + size + SPARE_BYTES)) return true;
    // A destruction takes a byte or two to append, so what the state has lost is estimated.
    const withObjects = objects === 0 ? 0 : size * (1 - table.byId.size / objects);
    const lost = Math.min(size, Math.max(0, withObjects, bytes - table.bytes));
    return this.#appended + lost > 2 * (size - lost) + SPARE_BYTES;
  }
}
