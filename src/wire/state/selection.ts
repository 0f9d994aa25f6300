// Which of a channel's indices a frame is about: a run, gaps or a bitmap. Hot path.
import { protocolError } from "../../base/errors.ts";
import type { Reader } from "../../base/reader.ts";
import type { Writer } from "../../base/writer.ts";

/** The most objects that one frame is about. */
export const FRAME_OBJECTS = 8192;

/** Every index is below this. */
export const INDEX_SPAN = 2 ** 24;

const RUN = 0;
const GAPS = 1;
const BITMAP = 2;

/** Writes `indices[from..to)`, which ascend. */
export function writeSelection(
  writer: Writer,
  indices: Int32Array,
  from: number,
  to: number,
): void {
  const count = to - from;
  const first = indices[from];
  const span = indices[to - 1] - first + 1;
  const bitmapSize = (span + 7) >> 3;
  const form = span === count ? RUN : bitmapSize < count - 1 ? BITMAP : GAPS;
  writer.uint(count * 4 + form);
  writer.uint(first);
  if (form === GAPS) {
    // A gap is below `INDEX_SPAN`, so it takes at most four bytes.
    writer.reserve(count * 4);
    const { bytes } = writer;
    let at = writer.length;
    for (let i = from + 1; i < to; i++) {
      let gap = indices[i] - indices[i - 1] - 1;
      for (; gap > 127; gap >>= 7) bytes[at++] = gap | 128;
      bytes[at++] = gap;
    }
    writer.length = at;
  } else if (form === BITMAP) {
    writer.reserve(bitmapSize);
    const { bytes, length } = writer;
    for (let at = length; at < length + bitmapSize; at++) bytes[at] = 0;
    for (let i = from; i < to; i++) {
      const bit = indices[i] - first;
      bytes[length + (bit >> 3)] |= 1 << (bit & 7);
    }
    writer.length += bitmapSize;
  }
}

/** Reads a selection into `indices`, which has `FRAME_OBJECTS` places. Returns how many. */
export function readSelection(reader: Reader, indices: Int32Array): number {
  const head = reader.uint();
  const count = Math.floor(head / 4);
  const form = head % 4;
  let index = reader.uint();
  if (count === 0 || count > FRAME_OBJECTS || form > BITMAP || index >= INDEX_SPAN) {
    throw protocolError("A selection of objects is malformed");
  }
  if (form === RUN) {
    for (let i = 0; i < count; i++) indices[i] = index + i;
  } else if (form === GAPS) {
    indices[0] = index;
    for (let i = 1; i < count; i++) indices[i] = Math.min(index += reader.uint() + 1, INDEX_SPAN);
  } else {
    for (let i = 0; i < count; index += 8) {
      for (let bits = reader.byte(); bits !== 0 && i < count; bits &= bits - 1) {
        indices[i++] = index + 31 - Math.clz32(bits & -bits);
      }
    }
  }
  return count;
}
