// Reads a client's WebSocket frames (RFC 6455, section 5). Where messages begin and end means nothing
// to a link, so their bytes are passed on as they come, and none are held. Hot path.
import { MESSAGE_BYTES } from "../transport/websocket/websocket.ts";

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

/** Hears what a {@linkcode WsReader} finds. */
export interface WsHandler {
  /** The next bytes of binary messages. */
  data(bytes: Uint8Array): void;
  /** A whole ping, pong or close, as it came. Nothing is read after a close. */
  control(frame: Uint8Array): void;
  /** The client broke the rules, and nothing more is read. `code` is the one to close with. */
  refused(code: number, message: string): void;
}

export class WsReader {
  readonly #handler: WsHandler;
  /** The start of the frame in hand: its header, and all of a control frame. */
  readonly #start = new Uint8Array(2 + MASK_BYTES + LONG - 1);
  /** How many bytes of that have come, and how many are known to be needed. */
  #have = 0;
  #need = 2;
  /** The size of the payload in hand, and how much of it has been passed on. */
  #size = 0;
  #passed = 0;
  /** The size so far of a message whose last frame is yet to begin. */
  #unfinished: number | undefined;
  #stopped = false;
  /** The chunk in hand, how much of its front is payload, and how much of that the handler has. */
  #chunk: Uint8Array | undefined;
  #unmasked = 0;
  #given = 0;

  constructor(handler: WsHandler) {
    this.#handler = handler;
  }

  /**
   * Takes the next bytes, split anywhere. It unmasks the messages among them to the front of `chunk`,
   * and passes them on together.
   */
  push(chunk: Uint8Array): void {
    this.#chunk = chunk;
    this.#given = this.#unmasked = 0;
    for (let at = 0; at < chunk.length && !this.#stopped;) {
      if (this.#passed < this.#size) at = this.#pass(chunk, at);
      else {
        this.#start[this.#have++] = chunk[at++];
        if (this.#have < this.#need) continue;
        if (this.#have === 2) this.#check();
        else this.#begin();
      }
    }
    this.#give();
    this.#chunk = undefined;
  }

  #give(): void {
    const from = this.#given, end = this.#given = this.#unmasked;
    if (end > from) this.#handler.data(this.#chunk!.subarray(from, end));
  }

  /** Judges a frame by its first two bytes, and works out how many more make its start. */
  #check(): void {
    const first = this.#start[0], second = this.#start[1];
    const opcode = first & OPCODE, length = second & LENGTH, control = opcode >= CLOSE;
    if (opcode === TEXT) {
      return this.#refuse(1003, "The client sent text over WebSocket: send binary messages");
    }
    const fits = control
      ? opcode <= PONG && (first & FINAL) !== 0 && length < LONG
      : opcode === (this.#unfinished === undefined ? BINARY : CONTINUATION);
    if (!fits || (first & RESERVED) !== 0 || (second & MASKED) === 0) {
      return this.#refuse(1002, "The client sent a malformed WebSocket frame");
    }
    if (control) this.#need += MASK_BYTES + length;
    else this.#need += MASK_BYTES + (length === VERY_LONG ? 8 : length === LONG ? 2 : 0);
  }

  /** The start of a frame is complete. */
  #begin(): void {
    const start = this.#start, end = this.#have, opcode = start[0] & OPCODE;
    this.#have = 0;
    this.#need = 2;
    if (opcode >= CLOSE) {
      this.#give();
      this.#stopped = opcode === CLOSE;
      return this.#handler.control(start.slice(0, end));
    }
    let size = (start[1] & LENGTH) < LONG ? start[1] & LENGTH : 0;
    for (let at = 2; at < end - MASK_BYTES; at++) size = size * 256 + start[at];
    const total = (this.#unfinished ?? 0) + size;
    if (total > MESSAGE_BYTES) {
      return this.#refuse(1009, `The client sent a WebSocket message over ${MESSAGE_BYTES} bytes`);
    }
    this.#unfinished = start[0] & FINAL ? undefined : total;
    this.#size = size;
    this.#passed = 0;
    // The mask goes to the front, where `#pass` looks for it.
    for (let i = 0; i < MASK_BYTES; i++) start[i] = start[end - MASK_BYTES + i];
  }

  /** Unmasks the payload that `chunk` has at `from`. Returns where that ends. */
  #pass(chunk: Uint8Array, from: number): number {
    const mask = this.#start, end = Math.min(chunk.length, from + this.#size - this.#passed);
    let to = this.#unmasked;
    for (let at = from, i = this.#passed; at < end; at++, i++) {
      chunk[to++] = chunk[at] ^ mask[i & 3];
    }
    this.#unmasked = to;
    this.#passed += end - from;
    return end;
  }

  #refuse(code: number, message: string): void {
    this.#give();
    this.#stopped = true;
    this.#handler.refused(code, message);
  }
}
