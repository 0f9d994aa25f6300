// The types of frame, and how frames are built and split out of a stream of bytes.
import { protocolError } from "../base/errors.ts";
import { Reader } from "../base/reader.ts";
import { Writer } from "../base/writer.ts";

/** The type of each frame. */
export const FRAME = {
  // From the server, taking effect as they arrive.
  challenge: 1,
  welcome: 2,
  close: 3,
  ping: 4,
  credit: 5,
  clock: 6,
  matched: 7,
  report: 8,
  piece: 9,
  queued: 10,
  // From the server, taking effect at the next `tick`.
  tick: 16,
  reset: 17,
  drop: 18,
  add: 19,
  values: 20,
  unset: 21,
  remove: 22,
  member: 23,
  left: 24,
  ack: 25,
  moved: 26,
  forced: 27,
  patches: 28,
  shaped: 29,
  ownForce: 30,
  // The same, and numbered by their order.
  event: 32,
  reply: 33,
  denied: 34,
  // From the client.
  hello: 64,
  login: 65,
  receipt: 66,
  probe: 67,
  moment: 68,
  taken: 69,
  foresight: 70,
  stepped: 71,
  // From the client, and numbered by their order.
  create: 80,
  set: 81,
  destroy: 82,
  emit: 83,
  call: 84,
  admin: 85,
  propose: 86,
  sync: 87,
  leave: 88,
  skip: 89,
  item: 90,
  // Within `propose` only.
  expect: 96,
} as const;

// A frame's group is told by its number, so a new one takes the next free number of its group.

/** Whether a frame of this type takes effect at the next `tick`. */
export const isInTick = (type: number): boolean => type >= FRAME.tick && type < FRAME.hello;
/** Whether it is one of those, and carries the model. */
export const isState = (type: number): boolean =>
  type > FRAME.tick && type < FRAME.event && (type < FRAME.member || type > FRAME.ack);
/** Whether it is a client's numbered message. */
export const isUpstream = (type: number): boolean => type >= FRAME.create && type < FRAME.expect;

/** Starts a frame. Pass the result to `writer.endSized`. */
export function beginFrame(writer: Writer, type: number): number {
  const start = writer.beginSized();
  writer.byte(type);
  return start;
}

/** A client's frame that is kept holds on to about this many bytes of others. */
const SLAB_BYTES = 1024;
let slab = new Writer();

/**
 * One frame. `fill` writes its body, and builds no other frame. A client's frames share their memory,
 * which is slow to get. A server's have their own, since it keeps them for as long as a client likes.
 */
export function frameOf(type: number, fill?: (writer: Writer) => void): Uint8Array {
  const writer = slab, from = writer.length, start = beginFrame(writer, type);
  fill?.(writer);
  writer.endSized(start);
  const { bytes, length } = writer, shares = type >= FRAME.hello;
  if (length > (shares ? SLAB_BYTES : 65536)) slab = new Writer(SLAB_BYTES + 128);
  if (shares) return bytes.subarray(from, length);
  writer.length = from;
  return bytes.slice(from, length);
}

function typeAt(frame: Uint8Array): number {
  let at = 0;
  while (frame[at] > 127) at++;
  return at + 1;
}

export function typeOf(frame: Uint8Array): number {
  return frame[typeAt(frame)];
}

/** A reader for what follows a frame's type. */
export function bodyOf(frame: Uint8Array): Reader {
  return new Reader(frame, typeAt(frame) + 1);
}

/** The error for a frame that has no place where it came. */
export function unexpected(frame: Uint8Array): Error {
  return protocolError(`A frame of type ${typeOf(frame)} was not expected here`);
}

/** Cuts a stream of bytes, split anywhere, into whole frames. */
export class Splitter {
  /** The most that a frame may claim as its length. */
  limit: number;
  // It grows as bytes come, so that a claimed length alone allocates little.
  #partial: Writer | undefined;

  constructor(limit: number) {
    this.limit = limit;
  }

  /** How many bytes have come of a frame that has begun and not ended. */
  get pending(): number {
    return this.#partial?.length ?? 0;
  }

  /** Calls `each` for every frame that `chunk` completes, until it returns false. */
  push(chunk: Uint8Array, each: (frame: Uint8Array) => boolean): void {
    for (let at = 0; at < chunk.length;) {
      const partial = this.#partial;
      const rest = chunk.length - at;
      if (partial === undefined) {
        const size = this.#sizeAt(chunk, at, chunk.length);
        if (size === 0 || size > rest) this.#partial = new Writer(Math.min(size + 8, rest + 65536));
        else if (!each(chunk.subarray(at, at += size))) return;
        continue;
      }
      const size = this.#sizeAt(partial.bytes, 0, partial.length);
      // A length is taken a byte at a time, and checked after each.
      const count = size === 0 ? 1 : Math.min(size - partial.length, rest);
      partial.raw(chunk.subarray(at, at += count));
      if (size === 0) this.#sizeAt(partial.bytes, 0, partial.length);
      else if (partial.length === size) {
        this.#partial = undefined;
        if (!each(partial.bytes.subarray(0, size))) return;
      }
    }
  }

  /** The size of the frame at `start`, its length included; 0 if the length is not all there. */
  #sizeAt(bytes: Uint8Array, start: number, end: number): number {
    let length = 0;
    for (let at = start, scale = 1; at < end; scale *= 128) {
      const byte = bytes[at++];
      length += (byte & 127) * scale;
      if (length > this.limit || at - start > 5) {
        throw protocolError(`A frame is longer than the limit of ${this.limit} bytes`);
      }
      if (byte > 127) continue;
      if (length === 0) throw protocolError("A frame is empty");
      return at - start + length;
    }
    return 0;
  }
}
