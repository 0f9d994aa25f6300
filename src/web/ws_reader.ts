// Reads a client's WebSocket frames (RFC 6455, section 5). Where messages begin and end means nothing
// to a link, so their bytes are passed on as they come, and none are held. Hot path.
import { concat } from "../base/writer.ts";

/** The most bytes in one WebSocket message. */
export const MESSAGE_BYTES = 1024 * 1024;

// In a header's first byte.
const FINAL = 0x80;
const RESERVED = 0x70;
const OPCODE = 0x0f;
const CONTINUATION = 0, TEXT = 1, BINARY = 2, CLOSE = 8, PONG = 10;
// In its second. The last two say that the length follows in two bytes, or in eight.
const MASKED = 0x80;
const LENGTH = 0x7f;
const LONG = 126, VERY_LONG = 127;

const MASK_BYTES = 4;

type Refusal = [code: number, message: string];

/** Hears what a {@linkcode WsReader} finds. */
export interface WsHandler {
  /** The next bytes of binary messages. */
  message(bytes: Uint8Array): void;
  /** A whole ping, pong or close, as it came. Nothing is read after a close. */
  control(frame: Uint8Array, closes: boolean): void;
  /** The client broke the rules, and nothing more is read. `code` is the one to close with. */
  refused(code: number, message: string): void;
}

/** How many bytes make the start of a frame with these first two: its header, or a whole control frame. */
function startSize(first: number, second: number): number {
  const length = second & LENGTH;
  if ((first & OPCODE) >= CLOSE) return 2 + MASK_BYTES + length;
  return 2 + MASK_BYTES + (length === VERY_LONG ? 8 : length === LONG ? 2 : 0);
}

export class WsReader {
  readonly #handler: WsHandler;
  /** The start of a frame, as far as the last chunk had it. */
  #partial: Uint8Array | undefined;
  /** How much of the payload in hand is still to come. */
  #left = 0;
  /** Its mask, turned so that the lowest byte is for the next byte of payload. */
  #mask = 0;
  /** The size so far of a message whose last frame is yet to begin. */
  #unfinished: number | undefined;
  #stopped = false;

  constructor(handler: WsHandler) {
    this.#handler = handler;
  }

  /**
   * Takes the next bytes, split anywhere. It unmasks the messages among them to the front of `chunk`,
   * and passes them on together.
   */
  push(chunk: Uint8Array): void {
    if (this.#partial !== undefined) {
      chunk = concat([this.#partial, chunk]);
      this.#partial = undefined;
    }
    // How much of the chunk's front is payload, and how much of that the handler has.
    let unmasked = 0, given = 0;
    let at = 0, refusal: Refusal | undefined;
    while (at < chunk.length && !this.#stopped) {
      if (this.#left > 0) {
        const count = this.#unmask(chunk, at, unmasked);
        at += count;
        unmasked += count;
        continue;
      }
      const known = at + 2 <= chunk.length, first = chunk[at], second = known ? chunk[at + 1] : 0;
      if (known && (refusal = this.#check(first, second))) break;
      const end = at + startSize(first, second);
      if (end > chunk.length) {
        this.#partial = chunk.slice(at);
        break;
      }
      if ((first & OPCODE) >= CLOSE) {
        if (unmasked > given) this.#handler.message(chunk.subarray(given, given = unmasked));
        this.#stopped = (first & OPCODE) === CLOSE;
        this.#handler.control(chunk.slice(at, end), this.#stopped);
      } else if ((refusal = this.#begin(chunk, at, end))) break;
      at = end;
    }
    if (unmasked > given) this.#handler.message(chunk.subarray(given, unmasked));
    if (refusal === undefined) return;
    this.#stopped = true;
    this.#handler.refused(...refusal);
  }

  /** Judges a frame by its first two bytes. */
  #check(first: number, second: number): Refusal | undefined {
    const opcode = first & OPCODE;
    if (opcode === TEXT) return [1003, "The client sent text over WebSocket: send binary messages"];
    const fits = opcode >= CLOSE
      ? opcode <= PONG && (first & FINAL) !== 0 && (second & LENGTH) < LONG
      : opcode === (this.#unfinished === undefined ? BINARY : CONTINUATION);
    if (fits && (first & RESERVED) === 0 && (second & MASKED) !== 0) return undefined;
    return [1002, "The client sent a malformed WebSocket frame"];
  }

  /** Takes up the payload whose header lies between `start` and `end`. */
  #begin(chunk: Uint8Array, start: number, end: number): Refusal | undefined {
    const length = chunk[start + 1] & LENGTH;
    let size = length < LONG ? length : 0, at = start + 2;
    while (at < end - MASK_BYTES) size = size * 256 + chunk[at++];
    const total = (this.#unfinished ?? 0) + size;
    if (total > MESSAGE_BYTES) {
      return [1009, `The client sent a WebSocket message over ${MESSAGE_BYTES} bytes`];
    }
    this.#unfinished = chunk[start] & FINAL ? undefined : total;
    this.#left = size;
    this.#mask = chunk[at] | chunk[at + 1] << 8 | chunk[at + 2] << 16 | chunk[at + 3] << 24;
  }

  /** Unmasks the payload that `chunk` has at `from`, and puts it at `to`. Returns its size. */
  #unmask(chunk: Uint8Array, from: number, to: number): number {
    const count = Math.min(chunk.length - from, this.#left);
    let mask = this.#mask;
    for (let i = 0; i < count; i++) {
      chunk[to + i] = chunk[from + i] ^ mask;
      mask = mask >>> 8 | mask << 24;
    }
    this.#mask = mask;
    this.#left -= count;
    return count;
  }
}
