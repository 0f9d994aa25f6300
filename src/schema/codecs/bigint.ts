// The bounds and bytes of a bigint.
import { protocolError } from "../../base/errors.ts";
import type { Reader } from "../../base/reader.ts";
import { toHex } from "../../base/text.ts";

// Printing or multiplying a bigint takes more than linear time, so a client's must be bounded.
const MAX_BYTES = 1024;
const LIMIT = 1n << BigInt(MAX_BYTES * 8);

/** Throws unless `value` is small enough to send. */
export function checkBigint(value: bigint): bigint {
  if (value < LIMIT && value >= -LIMIT) return value;
  // Not shown, since printing it is what takes so long.
  throw new RangeError(`expected a bigint of at most ${MAX_BYTES * 8} bits, received a larger one`);
}

/** `value`, or `-1 - value` if it is negative, big-endian and without leading zeros. */
export function magnitudeOf(value: bigint): Uint8Array {
  const size = value < 0n ? ~value : value;
  let hex = size === 0n ? "" : size.toString(16);
  if (hex.length % 2 === 1) hex = `0${hex}`;
  const bytes = new Uint8Array(hex.length / 2);
  for (let i = 0; i < bytes.length; i++) bytes[i] = parseInt(hex.slice(i * 2, i * 2 + 2), 16);
  return bytes;
}

/** Reads the `size` bytes that `magnitudeOf` gave. */
export function readBigint(reader: Reader, size: number, negative: boolean): bigint {
  if (size > MAX_BYTES) throw protocolError("A bigint is too large");
  const hex = `0x0${toHex(reader.raw(size))}`;
  return negative ? ~BigInt(hex) : BigInt(hex);
}
