// Numbers between typed-array columns and the wire. Each kind has a loop of its own, so
// that the loop sees one type of array and makes no call per value. Hot path.
import { protocolError } from "../../base/errors.ts";
import type { Reader } from "../../base/reader.ts";
import type { Writer } from "../../base/writer.ts";
import type { NumberColumn } from "../../model/columns/number_column.ts";
import { MAX_STEPS } from "../../schema/codec.ts";

// A local constant is folded into optimised code; an imported one is loaded on every use.
const LIMIT = MAX_STEPS;
const checked = new Float64Array(4);

/** Writes the values in `slots[0..count)`. Steps are counted from zero if `whole`. */
export function writeLanes(
  writer: Writer,
  column: NumberColumn,
  slots: Int32Array,
  count: number,
  whole: boolean,
): void {
  const { kind } = column.lanes, places = column.placesOf(slots, count);
  writer.reserve(count * column.width * 8 + 16);
  if (kind === "float32") writeFloat32(writer, column, places, count);
  else if (kind === "float64") {
    for (let i = 0; i < count; i++) writer.float64(column.data[places[i]]);
  } else if (kind === "steps" && !whole && column.width === 3) {
    writeMoves(writer, column, places, count);
  } else writeCounts(writer, column, places, count, kind === "steps" && !whole);
}

/** Positions as differences. A loop over three lanes would cost more than they do. */
function writeMoves(writer: Writer, column: NumberColumn, places: Int32Array, count: number): void {
  const { data, prior } = column;
  const { bytes } = writer;
  let at = writer.length;
  for (let i = 0; i < count; i++) {
    const lane = places[i] * 3;
    const x = data[lane] - prior[lane];
    const y = data[lane + 1] - prior[lane + 1];
    const z = data[lane + 2] - prior[lane + 2];
    if (Math.abs(x) + Math.abs(y) + Math.abs(z) < 0x20000000) {
      at = putSmall(bytes, putSmall(bytes, putSmall(bytes, at, x), y), z);
    } else {
      writer.length = at;
      writer.int(x);
      writer.int(y);
      writer.int(z);
      at = writer.length;
    }
  }
  writer.length = at;
}

/** As `Writer.int`, for a value within ±2^29. Returns where it ends. */
function putSmall(bytes: Uint8Array, at: number, value: number): number {
  let rest = (value << 1) ^ (value >> 31);
  for (; rest > 127; rest >>= 7) bytes[at++] = rest | 128;
  bytes[at] = rest;
  return at + 1;
}

// No type has more than three float32 lanes, and a loop over so few costs more than they do.
function writeFloat32(
  writer: Writer,
  column: NumberColumn,
  places: Int32Array,
  count: number,
): void {
  const { data, width } = column;
  const { view } = writer;
  let at = writer.length;
  for (let i = 0; i < count; i++, at += width * 4) {
    const lane = places[i] * width;
    view.setFloat32(at, data[lane], true);
    if (width > 1) view.setFloat32(at + 4, data[lane + 1], true);
    if (width > 2) view.setFloat32(at + 8, data[lane + 2], true);
  }
  writer.length = at;
}

function writeCounts(
  writer: Writer,
  column: NumberColumn,
  places: Int32Array,
  count: number,
  relative: boolean,
): void {
  const { data, prior, width } = column;
  const { bytes } = writer;
  let at = writer.length;
  for (let i = 0; i < count; i++) {
    for (let lane = places[i] * width, end = lane + width; lane < end; lane++) {
      const value = relative ? data[lane] - prior[lane] : data[lane];
      if (value > -0x20000000 && value < 0x20000000) {
        at = putSmall(bytes, at, value);
      } else {
        writer.length = at;
        writer.int(value);
        at = writer.length;
      }
    }
  }
  writer.length = at;
}

/** Reads values into `slots[0..count)`. */
export function readLanes(
  reader: Reader,
  column: NumberColumn,
  slots: Int32Array,
  count: number,
): void {
  const { lanes } = column;
  // Every lane takes a byte, so a short frame cannot make the column grow.
  reader.need(count * column.width);
  const places = column.openAll(slots, count);
  if (lanes.kind === "float32") return readFloat32(reader, column, places, count);
  if (lanes.kind === "steps") return readSteps(reader, column, places, count);
  for (let i = 0; i < count; i++) {
    const value = lanes.kind === "int" ? reader.int() : reader.float64();
    try {
      lanes.pack(value, checked);
    } catch {
      throw protocolError("A number is out of range");
    }
    column.data[places[i]] = value;
  }
}

function readFloat32(
  reader: Reader,
  column: NumberColumn,
  places: Int32Array,
  count: number,
): void {
  const { data, width } = column;
  reader.need(count * width * 4);
  const { view } = reader;
  let { at } = reader;
  for (let i = 0; i < count; i++, at += width * 4) {
    const lane = places[i] * width;
    data[lane] = view.getFloat32(at, true);
    if (width > 1) data[lane + 1] = view.getFloat32(at + 4, true);
    if (width > 2) data[lane + 2] = view.getFloat32(at + 8, true);
  }
  reader.at = at;
}

function readSteps(reader: Reader, column: NumberColumn, places: Int32Array, count: number): void {
  const { data, width } = column;
  const { bytes, end: last } = reader;
  let { at } = reader;
  for (let i = 0; i < count; i++) {
    let lane = places[i] * width;
    // Most moves of a position take one byte for each lane.
    if (width === 3 && at + 3 <= last) {
      const x = bytes[at], y = bytes[at + 1], z = bytes[at + 2];
      if ((x | y | z) < 128) {
        data[lane] += (x >> 1) ^ -(x & 1);
        data[lane + 1] += (y >> 1) ^ -(y & 1);
        data[lane + 2] += (z >> 1) ^ -(z & 1);
        at += 3;
        continue;
      }
    }
    for (const end = lane + width; lane < end; lane++) {
      const first = at < last ? bytes[at] : 128;
      if (first < 128) {
        data[lane] += (first >> 1) ^ -(first & 1);
        at++;
      } else {
        reader.at = at;
        data[lane] += reader.int();
        at = reader.at;
        if (Math.abs(data[lane]) > LIMIT) throw protocolError("A number is out of range");
      }
    }
  }
  reader.at = at;
}
