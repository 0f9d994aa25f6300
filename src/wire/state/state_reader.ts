// Reads the frames that carry the model into a mirror's table. Hot path.
import { protocolError } from "../../base/errors.ts";
import { SHARED_HIGHEST } from "../../base/limits.ts";
import type { Reader } from "../../base/reader.ts";
import type { Column } from "../../model/columns/column.ts";
import { NumberColumn } from "../../model/columns/number_column.ts";
import { ValueColumn } from "../../model/columns/value_column.ts";
import type { Table } from "../../model/table.ts";
import { anyCodec } from "../../schema/codecs/any.ts";
import { bodyOf, FRAME, typeOf, unexpected } from "../frame.ts";
import { readLanes } from "./lanes.ts";
import { readPatch } from "../patches/patch_reader.ts";
import { FRAME_OBJECTS, INDEX_SPAN, readSelection } from "./selection.ts";
import { readShaped } from "./shape_reader.ts";
import * as state from "./state.ts";
import { mostItems } from "../messages/value.ts";

/** What keeps track of which object is at which index of which channel. */
export interface Channels {
  /** Empties every channel. */
  reset(): void;
  /** Empties one channel. */
  drop(channel: number): void;
  add(
    channel: number,
    index: number,
    id: string,
    stamp: number,
    owner: number | undefined,
    zone: string | undefined,
  ): void;
  remove(channel: number, index: number): void;
  /** Replaces each of `count` indices by the slot of the object there. Throws if there is none. */
  toSlots(channel: number, indices: Int32Array, count: number): void;
}

const selected = new Int32Array(FRAME_OBJECTS);

/**
 * Applies one frame. Returns the key that it carried values of, if any. `merged` says that an earlier
 * tick has been read since the table's last commit.
 */
export function readState(
  frame: Uint8Array,
  table: Table,
  channels: Channels,
  valueBytes: number,
  merged = false,
): string | undefined {
  const type = typeOf(frame);
  if (type === FRAME.reset) return void channels.reset();
  const body = bodyOf(frame);
  const channel = body.uint();
  if (type === FRAME.drop) return void channels.drop(channel);
  if (type === FRAME.add) return void readAdd(body, channel, channels);
  if (type === FRAME.remove) {
    const count = readSelection(body, selected);
    for (let i = 0; i < count; i++) channels.remove(channel, selected[i]);
    return undefined;
  }
  if (
    type !== FRAME.values && type !== FRAME.unset && type !== FRAME.patches && type !== FRAME.shaped
  ) {
    throw unexpected(frame);
  }
  const column = readKey(body, table);
  const count = readSelection(body, selected);
  channels.toSlots(channel, selected, count);
  column.expect(count, table.handles.length);
  if (type === FRAME.unset) {
    for (let i = 0; i < count; i++) table.put(selected[i], column, undefined);
    if (column.dirtyCount === 0) table.dropIfUnused(column);
  } else if (type === FRAME.patches) {
    if (!(column instanceof ValueColumn)) throw protocolError("A patch is for a number");
    for (let i = 0; i < count; i++) readPatch(body, column, selected[i], valueBytes, merged);
  } else if (type === FRAME.shaped) {
    if (!column.isAny) throw protocolError("Shapes are for a key that has a type");
    readShaped(body, table, column as ValueColumn, selected, count, mostItems(valueBytes));
  } else if (column instanceof NumberColumn) {
    readLanes(body, column, selected, count);
  } else readValues(body, table, column, count, mostItems(valueBytes));
  body.finish();
  return column.key;
}

export function readKey(body: Reader, table: Table): Column {
  if (!table.rules.catalog.open) {
    const column = table.declared[body.uint()];
    if (column === undefined) throw protocolError("A frame names a key that the schema lacks");
    return column;
  }
  // Twice the limit, since the keys that a tick gives up are still there.
  if (table.columns.size > 2 * SHARED_HIGHEST.keys) {
    throw protocolError("The model has too many keys");
  }
  return table.columnFor(body.text(), anyCodec);
}

function readAdd(body: Reader, channel: number, channels: Channels): void {
  let index = -1, stamp = 0, id = "";
  let zone: string | undefined;
  while (body.remaining > 0) {
    const flags = body.byte();
    id = id.slice(0, flags >> 4) + body.text();
    index += flags & state.HAS_GAP ? body.uint() + 1 : 1;
    stamp += flags & state.HAS_STAMP ? body.int() : 1;
    const owner = flags & state.HAS_OWNER ? body.uint() : undefined;
    if (flags & state.HAS_ZONE) zone = body.byte() === 0 ? undefined : body.text();
    if (index >= INDEX_SPAN || stamp < 0 || !Number.isSafeInteger(stamp)) {
      throw protocolError("An object's index or stamp is out of range");
    }
    channels.add(channel, index, id, stamp, owner, zone);
  }
}

function readValues(
  body: Reader,
  table: Table,
  column: Column,
  count: number,
  items: number,
): void {
  const { codec } = column;
  const known: unknown[] | undefined = state.hasDictionary(codec) ? [] : undefined;
  for (let i = 0; i < count; i++) {
    const number = known === undefined ? 0 : body.byte();
    if (number > 0) {
      if (number > known!.length) throw protocolError("A frame repeats a string that it lacks");
      table.put(selected[i], column, known![number - 1]);
      continue;
    }
    const start = body.at;
    body.items = items;
    const held = codec.read(body);
    table.put(selected[i], column, held);
    if (known === undefined || known.length === state.DICTIONARY_SIZE) continue;
    if (body.at - start <= state.DICTIONARY_ENTRY_BYTES) known.push(held);
  }
}
