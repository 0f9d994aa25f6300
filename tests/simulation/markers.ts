// Values that are made once each, and so can be recognised in raw bytes without reading frames.
import { Buffer } from "node:buffer";
import { VirtualNetwork } from "../support/virtual.ts";

/** A string such as `«12»`, or a large whole number. */
export type Marker = string | number;

// A text marker opens with a character beyond ASCII, which keeps an id from being sent as a suffix.
const TEXT = /\xc2\xab\d+\xc2\xbb/g;
/** A variable-length integer of five bytes, or one of four and perhaps the byte before it. */
const INTEGER = /[\x80-\xff]{3,4}[^\x80-\xff]/g;

/** The bytes of a signed integer on the wire, one character each. */
function traceOfInteger(integer: number): string {
  let rest = integer < 0 ? -2 * integer - 1 : 2 * integer, trace = "";
  for (; rest >= 128; rest = Math.floor(rest / 128)) trace += String.fromCharCode(128 + rest % 128);
  return trace + String.fromCharCode(rest);
}

/** Makes the markers of one run, and finds them again. */
export class Markers {
  onMade = (_marker: Marker): unknown => undefined;
  readonly #made = new Set<unknown>();
  readonly #byTrace = new Map<string, Marker>();
  readonly #faint = new Set<Marker>();
  readonly #histories = new Map<string, Set<number>>();

  text(): string {
    const marker = `«${this.#made.size}»`;
    this.#made.add(marker);
    this.#byTrace.set(Buffer.from(marker).toString("latin1"), marker);
    this.onMade(marker);
    return marker;
  }

  /** Scattered, so that the difference of two is as telling as either. */
  integer(): number {
    const marker = 2 ** 27 + Math.floor(new VirtualNetwork(this.#made.size).random() * 2 ** 29);
    this.#made.add(marker);
    this.#byTrace.set(traceOfInteger(marker), marker);
    this.onMade(marker);
    return marker;
  }

  has(value: unknown): value is Marker {
    return this.#made.has(value);
  }

  /** Notes a number that `place` holds. It may travel as its difference from any earlier one. */
  held(place: string, integer: number): void {
    const history = this.#histories.get(place) ?? new Set();
    for (const earlier of this.has(integer) ? history : []) {
      const trace = traceOfInteger(integer - earlier);
      if (trace.length >= 4) this.#byTrace.set(trace, integer);
      else if (earlier !== integer) this.#faint.add(integer);
    }
    this.#histories.set(place, history.add(integer));
  }

  /** Whether it fell so near an earlier one that their difference is too short to recognise. */
  isFaint(marker: Marker): boolean {
    return this.#faint.has(marker);
  }

  /** Each marker in `bytes`, with the offset of its last byte. */
  *find(bytes: Uint8Array): Iterable<[marker: Marker, offset: number]> {
    const text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
    for (const { 0: trace, index } of [...text.matchAll(TEXT), ...text.matchAll(INTEGER)]) {
      const marker = this.#byTrace.get(trace) ?? this.#byTrace.get(trace.slice(1));
      if (marker !== undefined) yield [marker, index + trace.length - 1];
    }
  }
}
