// The frames that carry the model, written column by column. Hot path.
import { Writer } from "../../base/writer.ts";
import type { Column } from "../../model/columns/column.ts";
import type { Handle } from "../../model/handle.ts";
import { NumberColumn } from "../../model/columns/number_column.ts";
import { ValueColumn } from "../../model/columns/value_column.ts";
import { beginFrame, FRAME } from "../frame.ts";
import { writeLanes } from "./lanes.ts";
import { writePatch } from "../patches/patch_writer.ts";
import { FRAME_OBJECTS, writeSelection } from "./selection.ts";
import { ShapeWriter } from "./shape_writer.ts";
import * as state from "./state.ts";

/** A frame is ended once it has grown to this. */
const FRAME_BYTES = 128 * 1024;

/** A channel, as far as the wire goes: its number, and the slot at each of its indices. */
interface Addressed {
  readonly number: number;
  readonly slots: Int32Array;
}

/** A dialect is a sum of these: the encodings beyond `values` that a link has agreed on. */
const PATCHES = 1;
export const SHAPES = 2;

export function dialectOf(features: ReadonlySet<string>): number {
  return (features.has("patches") ? PATCHES : 0) | (features.has("shapes") ? SHAPES : 0);
}

/** The encodings that may give a column's changes other bytes. */
export function encodingsFor(column: Column): number {
  return (isPatchable(column) ? PATCHES : 0) | (column.isAny ? SHAPES : 0);
}

const frameSlots = new Int32Array(FRAME_OBJECTS);
const frameIndices = new Int32Array(FRAME_OBJECTS);
const patchedIndices = new Int32Array(FRAME_OBJECTS);
let values = new Writer();

/** Puts objects into a channel. Here and below, `indices` ascend. */
export function writeAdd(
  writer: Writer,
  channel: Addressed,
  indices: Int32Array,
  handles: readonly (Handle | undefined)[],
): void {
  for (let i = 0; i < indices.length;) {
    const start = beginFrame(writer, FRAME.add);
    writer.uint(channel.number);
    let lastIndex = -1, lastStamp = 0, lastId = "";
    let lastZone: string | undefined;
    for (; i < indices.length && writer.length - start < FRAME_BYTES; i++) {
      const index = indices[i];
      const { id, stamp, owner, zone } = handles[channel.slots[index]]!;
      const prefix = sharedPrefix(id, lastId);
      const flags = (index === lastIndex + 1 ? 0 : state.HAS_GAP) |
        (stamp === lastStamp + 1 ? 0 : state.HAS_STAMP) |
        (owner === undefined ? 0 : state.HAS_OWNER) |
        (zone === lastZone ? 0 : state.HAS_ZONE);
      writer.byte(prefix * 16 + flags);
      writer.text(id.slice(prefix));
      if (flags & state.HAS_GAP) writer.uint(index - lastIndex - 1);
      if (flags & state.HAS_STAMP) writer.int(stamp - lastStamp);
      if (owner !== undefined) writer.uint(owner);
      if (flags & state.HAS_ZONE) {
        writer.byte(zone === undefined ? 0 : 1);
        if (zone !== undefined) writer.text(zone);
      }
      lastIndex = index;
      lastStamp = stamp;
      lastId = id;
      lastZone = zone;
    }
    writer.endSized(start);
  }
}

// ASCII only, so that characters and bytes are the same count in any language.
function sharedPrefix(a: string, b: string): number {
  const most = Math.min(a.length, b.length, state.LONGEST_PREFIX);
  let length = 0;
  for (; length < most; length++) {
    const unit = a.charCodeAt(length);
    if (unit > 127 || unit !== b.charCodeAt(length)) break;
  }
  return length;
}

export function writeRemove(writer: Writer, channel: Addressed, indices: Int32Array): void {
  for (let from = 0; from < indices.length; from += FRAME_OBJECTS) {
    const start = beginFrame(writer, FRAME.remove);
    writer.uint(channel.number);
    writeSelection(writer, indices, from, Math.min(from + FRAME_OBJECTS, indices.length));
    writer.endSized(start);
  }
}

export function writeUnset(
  writer: Writer,
  channel: Addressed,
  column: Column,
  indices: Int32Array,
): void {
  for (let from = 0; from < indices.length; from += FRAME_OBJECTS) {
    const to = Math.min(from + FRAME_OBJECTS, indices.length);
    writer.endSized(beginColumn(writer, FRAME.unset, channel, column, from, to, indices));
  }
}

/** Writes a key with steps, for a mirror that holds `base`: the lanes of each index in turn. */
export function writeDifferences(
  writer: Writer,
  channel: Addressed,
  column: NumberColumn,
  indices: Int32Array,
  base: Float64Array,
): void {
  const { data, width } = column;
  for (let from = 0; from < indices.length; from += FRAME_OBJECTS) {
    const to = Math.min(from + FRAME_OBJECTS, indices.length);
    const start = beginColumn(writer, FRAME.values, channel, column, from, to, indices);
    for (const index of indices.subarray(from, to)) {
      const at = column.placeOf(channel.slots[index]) * width;
      for (let lane = 0; lane < width; lane++) {
        writer.int(data[at + lane] - base[index * width + lane]);
      }
    }
    writer.endSized(start);
  }
}

/**
 * Writes one key of the objects at `indices[from..to)`: as changes since the last commit, or, if
 * `whole`, for a mirror that holds nothing of them.
 */
export function writeColumn(
  writer: Writer,
  channel: Addressed,
  column: Column,
  indices: Int32Array,
  from: number,
  to: number,
  whole: boolean,
  dialect: number,
): void {
  const { slots } = channel;
  for (; from < to; from += FRAME_OBJECTS) {
    const end = Math.min(from + FRAME_OBJECTS, to);
    let count = selectSet(column, slots, indices, from, end, !whole && !column.anyUnset);
    const left = !whole && dialect & PATCHES && isPatchable(column)
      ? writePatches(writer, channel, column, count)
      : count;
    if (left > 0) writeValues(writer, channel, column, left, whole, dialect);
    if (whole || count === end - from) continue;
    count = 0;
    for (let i = from; i < end; i++) {
      if (!column.has(slots[indices[i]])) frameIndices[count++] = indices[i];
    }
    writer.endSized(beginColumn(writer, FRAME.unset, channel, column, 0, count));
  }
}

/** Puts those of `indices[from..to)` that have a value in the frame's arrays. Returns how many. */
function selectSet(
  column: Column,
  slots: Int32Array,
  indices: Int32Array,
  from: number,
  to: number,
  allSet: boolean,
): number {
  if (allSet) {
    for (let i = from; i < to; i++) {
      frameSlots[i - from] = slots[frameIndices[i - from] = indices[i]];
    }
    return to - from;
  }
  let count = 0;
  for (let i = from; i < to; i++) {
    const slot = slots[indices[i]];
    if (!column.has(slot)) continue;
    frameIndices[count] = indices[i];
    frameSlots[count++] = slot;
  }
  return count;
}

function beginColumn(
  writer: Writer,
  type: number,
  channel: Addressed,
  column: Column,
  from: number,
  to: number,
  indices: Int32Array = frameIndices,
): number {
  const start = beginFrame(writer, type);
  writer.uint(channel.number);
  if (column.index < 0) writer.text(column.key);
  else writer.uint(column.index);
  writeSelection(writer, indices, from, to);
  return start;
}

function isPatchable(column: Column): column is ValueColumn {
  return column instanceof ValueColumn && column.patchable;
}

/** Writes the patches of the frame's slots. Leaves those that must go whole, and returns how many. */
function writePatches(
  writer: Writer,
  channel: Addressed,
  column: ValueColumn,
  count: number,
): number {
  let left = 0;
  for (let i = 0; i < count;) {
    let patched = 0;
    for (values.length = 0; i < count && values.length < FRAME_BYTES; i++) {
      const outcome = writePatch(values, column, frameSlots[i]);
      if (outcome === "patch") patchedIndices[patched++] = frameIndices[i];
      if (outcome !== "whole") continue;
      frameIndices[left] = frameIndices[i];
      frameSlots[left++] = frameSlots[i];
    }
    if (patched === 0) break;
    const start = beginColumn(writer, FRAME.patches, channel, column, 0, patched, patchedIndices);
    writer.raw(values.bytes.subarray(0, values.length));
    writer.endSized(start);
  }
  if (values.bytes.length > FRAME_BYTES * 2) values = new Writer();
  return left;
}

function writeValues(
  writer: Writer,
  channel: Addressed,
  column: Column,
  count: number,
  whole: boolean,
  dialect: number,
): void {
  if (column instanceof NumberColumn) {
    const start = beginColumn(writer, FRAME.values, channel, column, 0, count);
    writeLanes(writer, column, frameSlots, count, whole);
    return writer.endSized(start);
  }
  // The selection goes first, but how many values fit a frame is known only once they are written.
  for (let from = 0; from < count;) {
    const shapes = column.isAny ? new ShapeWriter(values, (dialect & SHAPES) !== 0) : undefined;
    const to = shapes === undefined
      ? fillValues(column, from, count)
      : fillShaped(shapes, column as ValueColumn, from, count, whole);
    const start = beginColumn(
      writer,
      shapes?.used ? FRAME.shaped : FRAME.values,
      channel,
      column,
      from,
      to,
    );
    writer.raw(values.bytes.subarray(0, values.length));
    writer.endSized(start);
    from = to;
  }
  if (values.bytes.length > FRAME_BYTES * 2) values = new Writer();
}

function fillShaped(
  shapes: ShapeWriter,
  column: ValueColumn,
  from: number,
  count: number,
  whole: boolean,
): number {
  for (values.length = 0; from < count && values.length < FRAME_BYTES; from++) {
    shapes.write(column, frameSlots[from], whole);
  }
  return from;
}

function fillValues(column: Column, from: number, count: number): number {
  const { codec } = column;
  const known = state.hasDictionary(codec) ? new Map<unknown, number>() : undefined;
  values.length = 0;
  for (; from < count && values.length < FRAME_BYTES; from++) {
    const held = column.held(frameSlots[from]);
    if (known === undefined) {
      codec.write(values, held);
      continue;
    }
    const number = known.get(held) ?? 0;
    values.byte(number);
    if (number > 0) continue;
    const start = values.length;
    codec.write(values, held);
    const short = values.length - start <= state.DICTIONARY_ENTRY_BYTES;
    if (short && known.size < state.DICTIONARY_SIZE) known.set(held, known.size + 1);
  }
  return from;
}
