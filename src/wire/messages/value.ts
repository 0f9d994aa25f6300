// A value within a message. Its length goes ahead of it, so that one of an unknown key or event can
// be passed over.
import { Reader } from "../../base/reader.ts";
import type { Writer } from "../../base/writer.ts";
import type { Entry } from "../../model/entry.ts";
import type { Codec } from "../../schema/codec.ts";

/** A value that is still bytes; `undefined` for no value. */
export type Encoded = Uint8Array | undefined;

export function writeValue(writer: Writer, { codec, held }: Entry): void {
  writer.byte(held === undefined ? 0 : 1);
  if (held === undefined) return;
  const start = writer.beginSized();
  codec.write(writer, held);
  writer.endSized(start);
}

export function readEncoded(reader: Reader): Encoded {
  return reader.byte() === 0 ? undefined : reader.blob();
}

/** How many items a value within `valueBytes` can have. */
export function mostItems(valueBytes: number): number {
  return valueBytes / 8;
}

/** The items that the values of one message have been found to hold. */
export interface ItemTally {
  items: number;
}

/** The held value. Throws a `protocol-error` unless the bytes are one value of the codec's type. */
export function decodeValue(
  codec: Codec,
  bytes: Encoded,
  valueBytes: number,
  tally?: ItemTally,
): unknown {
  if (bytes === undefined) return undefined;
  const reader = new Reader(bytes);
  reader.items = mostItems(valueBytes);
  const held = codec.read(reader);
  reader.finish();
  if (tally !== undefined) tally.items += mostItems(valueBytes) - reader.items;
  return held;
}
