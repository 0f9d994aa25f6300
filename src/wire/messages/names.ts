// Reads the ids, keys and names in a client's messages. The same few come again and again, and a string
// that is known already needs neither building nor hashing. Hot path.
import type { Reader } from "../../base/reader.ts";

const LONGEST = 32;
const known: string[] = Array(256).fill("");

/** As `reader.text()`. */
export function readName(reader: Reader): string {
  const size = reader.uint(), { bytes, at } = reader;
  if (size > LONGEST || size > reader.remaining) return reader.utf8(size);
  let hash = 0, bits = 0;
  for (let i = at; i < at + size; i++) {
    hash = hash * 31 + bytes[i] & 255;
    bits |= bytes[i];
  }
  if (bits > 127) return reader.utf8(size);
  const name = known[hash];
  let same = name.length === size ? 0 : -1;
  while (same >= 0 && same < size) {
    same = name.charCodeAt(same) === bytes[at + same] ? same + 1 : -1;
  }
  if (same < 0) return known[hash] = reader.utf8(size);
  reader.at += size;
  return name;
}
