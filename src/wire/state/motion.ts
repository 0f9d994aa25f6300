// The frames of the feature `motion`: how long before their tick some values were moved or forced.
import type { Writer } from "../../base/writer.ts";
import type { Column } from "../../model/columns/column.ts";
import type { Table } from "../../model/table.ts";
import { beginFrame, bodyOf } from "../frame.ts";
import { FRAME_OBJECTS, readSelection, writeSelection } from "./selection.ts";
import { type Channels, readKey } from "./state_reader.ts";

/** An object's index in a channel, and an age in ms. */
export interface Aged {
  readonly index: number;
  readonly age: number;
}

const selected = new Int32Array(FRAME_OBJECTS);

/** Writes `moved`, `forced` or `ownForce` frames for one key. It sorts `ages`. */
export function writeAges(
  writer: Writer,
  type: number,
  channel: number,
  column: Column,
  ages: Aged[],
): void {
  ages.sort((a, b) => a.index - b.index);
  for (let from = 0; from < ages.length; from += FRAME_OBJECTS) {
    const count = Math.min(ages.length - from, FRAME_OBJECTS);
    const start = beginFrame(writer, type);
    writer.uint(channel);
    if (column.index < 0) writer.text(column.key);
    else writer.uint(column.index);
    for (let i = 0; i < count; i++) selected[i] = ages[from + i].index;
    writeSelection(writer, selected, 0, count);
    for (let i = 0; i < count; i++) writer.int(ages[from + i].age);
    writer.endSized(start);
  }
}

/** Reads one of those frames. */
export function readAges(
  frame: Uint8Array,
  table: Table,
  channels: Pick<Channels, "toSlots">,
  each: (slot: number, key: string, age: number) => void,
): void {
  const body = bodyOf(frame);
  const channel = body.uint();
  const key = table.rules.catalog.open ? body.text() : readKey(body, table).key;
  const count = readSelection(body, selected);
  channels.toSlots(channel, selected, count);
  for (let i = 0; i < count; i++) each(selected[i], key, body.int());
  body.finish();
}
