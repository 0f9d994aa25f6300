// Wraps a server's bytes in WebSocket frames. Those are not masked, so all clients that are sent the
// same array share one framed copy of it.
import { PIECE_BYTES } from "../transport/websocket/websocket.ts";

const FINAL_BINARY = 0x82;
/** Lengths from this one up follow it in two bytes, which is enough for `PIECE_BYTES`. */
const LONG = 126;
const SLAB_BYTES = 64 * 1024;

let slab = new ArrayBuffer(0);
let used = 0;
let last: { bytes: Uint8Array; framed: Uint8Array } | undefined;
/** A snapshot goes to each client as several large arrays, so the last alone would not do. */
const large = new WeakMap<Uint8Array, Uint8Array>();

/**
 * `bytes` as binary messages of at most `PIECE_BYTES`. `brief` says that the write should be gone at
 * once, so it may share memory with others: one that waits would keep all of that alive.
 */
export function asMessages(bytes: Uint8Array, brief: boolean): Uint8Array {
  if (last?.bytes === bytes && (brief || last.framed.buffer !== slab)) return last.framed;
  const known = bytes.length >= SLAB_BYTES ? large.get(bytes) : undefined;
  if (known !== undefined) return known;
  const rest = bytes.length % PIECE_BYTES;
  const headers = 4 * Math.ceil(bytes.length / PIECE_BYTES) - (rest > 0 && rest < LONG ? 2 : 0);
  const framed = allocate(bytes.length + headers, brief);
  for (let start = 0, at = 0; start < bytes.length; start += PIECE_BYTES) {
    const piece = bytes.length > PIECE_BYTES ? bytes.subarray(start, start + PIECE_BYTES) : bytes;
    at = writeHeader(framed, at, piece.length);
    framed.set(piece, at);
    at += piece.length;
  }
  if (last === undefined) queueMicrotask(() => last = undefined);
  last = { bytes, framed };
  if (bytes.length >= SLAB_BYTES) large.set(bytes, framed);
  return framed;
}

/** `bytes` as one message, whose header goes in the headroom before them, unless they need several. */
export function inHeadroom({ buffer, byteOffset, length }: Uint8Array): Uint8Array | undefined {
  if (length > PIECE_BYTES) return undefined;
  const header = length < LONG ? 2 : 4;
  const framed = new Uint8Array(buffer, byteOffset - header, header + length);
  writeHeader(framed, 0, length);
  return framed;
}

/** Returns where the header ends. */
function writeHeader(into: Uint8Array, at: number, length: number): number {
  into[at++] = FINAL_BINARY;
  into[at++] = Math.min(length, LONG);
  if (length < LONG) return at;
  into[at++] = length >> 8;
  into[at++] = length;
  return at;
}

function allocate(size: number, brief: boolean): Uint8Array {
  if (!brief || size > SLAB_BYTES / 8) return new Uint8Array(size);
  if (used + size > slab.byteLength) {
    slab = new ArrayBuffer(SLAB_BYTES);
    used = 0;
  }
  used += size;
  return new Uint8Array(slab, used - size, size);
}
