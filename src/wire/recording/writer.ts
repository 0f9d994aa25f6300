// Turns records into the bytes of a recording. It only ever appends.
import { toUtf8 } from "../../base/text.ts";
import { concat, copyInto } from "../../base/writer.ts";
import * as format from "./format.ts";

const { CHECKSUM, PAGE, RECORD, RECORD_HEAD, SIGNPOST } = format;

function putNumber(bytes: Uint8Array, at: number, size: number, value: number): void {
  for (const end = at + size; at < end; value = Math.floor(value / 256)) bytes[at++] = value % 256;
}

function sealed(bytes: Uint8Array): Uint8Array {
  const end = bytes.length - CHECKSUM;
  putNumber(bytes, end, CHECKSUM, format.checksum(bytes.subarray(0, end)));
  return bytes;
}

export class RecordingWriter {
  /** How many bytes wait for `take`. */
  waiting = 0;
  #parts: Uint8Array[] = [];
  #offset = 0;
  #place = 0;
  /** The last whole state, which signposts point to. */
  #state = { offset: 0, position: 0 };

  constructor(terms: format.BroadcastTerms, startedAt: number) {
    const all: format.RecordingTerms = { ...terms, features: format.BROADCAST_FEATURES, startedAt };
    this.#append(Uint8Array.of(...format.SIGNATURE, format.RECORDING_VERSION));
    this.#state.offset = this.#offset;
    this.add("terms", 0, [toUtf8(JSON.stringify(all))]);
  }

  add(kind: keyof typeof RECORD, position: number, body: readonly Uint8Array[]): void {
    const length = body.reduce((sum, part) => sum + part.length, 0);
    const record = new Uint8Array(RECORD_HEAD + length + CHECKSUM);
    putNumber(record, 0, 4, length);
    record[4] = RECORD[kind];
    putNumber(record, 5, 6, position);
    copyInto(record.subarray(RECORD_HEAD), body);
    this.#turnPage();
    if (kind === "jump" || kind === "state") this.#state = { offset: this.#offset, position };
    this.#append(sealed(record));
  }

  /** The bytes added since the last call. */
  take(): Uint8Array<ArrayBuffer> {
    const bytes = concat(this.#parts) as Uint8Array<ArrayBuffer>;
    this.#parts = [];
    this.waiting = 0;
    return bytes;
  }

  #append(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length;) {
      this.#turnPage();
      const piece = bytes.subarray(at, at + PAGE - this.#place % PAGE);
      this.#push(piece);
      this.#offset += piece.length;
      at += piece.length;
    }
  }

  /** Writes a signpost, if the page is full. */
  #turnPage(): void {
    if (this.#place === 0 || this.#place % PAGE > 0) return;
    const signpost = new Uint8Array(SIGNPOST);
    putNumber(signpost, 0, 6, this.#state.offset);
    putNumber(signpost, 6, 6, this.#state.position);
    this.#push(sealed(signpost));
  }

  #push(bytes: Uint8Array): void {
    this.#parts.push(bytes);
    this.#place += bytes.length;
    this.waiting += bytes.length;
  }
}
