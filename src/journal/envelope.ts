// What is around every record: a mark, the format's version, and a checksum at the end.

import { Reader } from "../base/reader.ts";
import { Writer } from "../base/writer.ts";

/** The newest version of records that can be read. Each is written in the oldest that can hold it. */
export const FORMAT_VERSION = 2;

const MARK = Uint8Array.of(0x50, 0x57, 0x52); // "PWR"
const CHECKSUM_BYTES = 4;

const REMAINDERS = Int32Array.from({ length: 256 }, (_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = (byte >>> 1) ^ (byte & 1 ? 0xedb88320 : 0);
  return byte;
});

/** The CRC-32 of zlib and PNG, over the first `length` bytes. */
function crc32(bytes: Uint8Array, length: number): number {
  let crc = -1;
  for (let i = 0; i < length; i++) crc = REMAINDERS[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}

/** Thrown for an intact record of a format that this release does not know. */
export class NewerFormat extends Error {}

/** The record whose body `write` writes. `size` is a guess at the body's length. */
export function seal(version: number, size: number, write: (writer: Writer) => void): Uint8Array {
  const writer = new Writer(size + 256);
  writer.raw(MARK);
  writer.byte(version);
  write(writer);
  writer.reserve(CHECKSUM_BYTES);
  writer.view.setUint32(writer.length, crc32(writer.bytes, writer.length), true);
  writer.length += CHECKSUM_BYTES;
  return writer.take();
}

/** The version of a record that is known to be intact. */
export function versionOf(record: Uint8Array): number {
  return record[MARK.length];
}

/** A reader of the record's body. Throws unless the record is intact and of a known version. */
export function unseal(record: Uint8Array): Reader {
  const end = record.length - CHECKSUM_BYTES;
  if (end <= MARK.length || MARK.some((byte, i) => record[i] !== byte)) {
    throw new Error("it is not a propwire record");
  }
  const reader = new Reader(record, MARK.length, end);
  if (reader.view.getUint32(end, true) !== crc32(record, end)) {
    throw new Error("its checksum is wrong");
  }
  const version = reader.byte();
  if (version >= 1 && version <= FORMAT_VERSION) return reader;
  throw new NewerFormat(
    `it is stored in format version ${version}, and this release reads up to version ` +
      `${FORMAT_VERSION}. Use a newer release of propwire`,
  );
}
