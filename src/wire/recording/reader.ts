// Finds and reads the records of a recording, trusting none of it, and reading little.
import { PropwireError, protocolError } from "../../base/errors.ts";
import { concat } from "../../base/writer.ts";
import {
  BROADCAST_FEATURES,
  CHECKSUM,
  checksum,
  PAGE,
  placeOf,
  RECORD,
  RECORD_HEAD,
  RECORDING_VERSION,
  type RecordingTerms,
  SIGNATURE,
  SIGNPOST,
} from "./format.ts";

/** Where a recording's bytes are. `read` gives fewer than were asked for only at the end. */
export interface RecordingSource {
  readonly size: number;
  read(from: number, to: number): Uint8Array | Promise<Uint8Array>;
}

export interface Recorded {
  readonly kind: number;
  readonly position: number;
  readonly body: Uint8Array;
}

/** Gives the next record; `undefined` at the file's end, or where it is cut or damaged. */
export type Cursor = () => Promise<Recorded | undefined>;

/** After the signature and the version. */
const FIRST_RECORD = 9;
/** The least that one read asks for. */
const READ_AHEAD = 65_536;
/** No record is longer, and no reader need hold more. */
export const MOST_HELD = 2 ** 30;

function numberAt(bytes: Uint8Array, at: number, size: number): number {
  return bytes.subarray(at, at + size).reduceRight((sum, byte) => sum * 256 + byte, 0);
}

function isIntact(bytes: Uint8Array): boolean {
  const end = bytes.length - CHECKSUM;
  return numberAt(bytes, end, CHECKSUM) === checksum(bytes.subarray(0, end));
}

/** At least `count` bytes of the stream from `offset` on, if there are so many. */
async function readStream(source: RecordingSource, offset: number, count: number) {
  const from = placeOf(offset), pieces: Uint8Array[] = [];
  const to = Math.min(placeOf(offset + Math.max(count, READ_AHEAD)), source.size);
  if (from < to) {
    const bytes = await source.read(from, to);
    for (let at = 0, end = PAGE - from % PAGE; at < bytes.length; end += PAGE) {
      pieces.push(bytes.subarray(at, end));
      at = end + SIGNPOST;
    }
  }
  return concat(pieces);
}

function cursorAt(source: RecordingSource, offset: number): Cursor {
  let held: Uint8Array = new Uint8Array(), last = 0;
  return async () => {
    if (held.length < RECORD_HEAD) held = await readStream(source, offset, 0);
    const size = RECORD_HEAD + numberAt(held, 0, 4) + CHECKSUM;
    if (size > MOST_HELD || placeOf(offset + size - 1) >= source.size) return;
    if (held.length < size) held = await readStream(source, offset, size);
    const record = held.subarray(0, size), position = numberAt(record, 5, 6);
    if (!isIntact(record) || position < last) return;
    last = position;
    offset += size;
    held = held.subarray(size);
    return { kind: record[4], position, body: record.subarray(RECORD_HEAD, -CHECKSUM) };
  };
}

/**
 * A cursor at a whole state that is not after `position`, and not long before.
 * It goes by the signposts in the first `searched` bytes.
 */
export async function cursorBefore(
  source: RecordingSource,
  position: number,
  searched = source.size,
): Promise<Cursor> {
  let offset = FIRST_RECORD;
  for (let low = 0, high = Math.floor((searched - SIGNPOST) / PAGE); low < high;) {
    // The last signpost is tried first for the end, which is what every opening looks for.
    const page = position === Infinity ? high : Math.ceil((low + high) / 2);
    const signpost = await source.read(page * PAGE, page * PAGE + SIGNPOST);
    // A damaged one counts as too late: starting earlier only takes longer.
    if (isIntact(signpost) && numberAt(signpost, 6, 6) <= position) {
      offset = numberAt(signpost, 0, 6);
      low = page;
    } else high = page - 1;
  }
  return cursorAt(source, offset);
}

/** The position of the last record that can be read. */
async function durationOf(source: RecordingSource): Promise<number> {
  // The last state itself may be what is cut, so each try leaves out more of the file's end.
  for (let size = source.size, step = PAGE; true; size -= step, step *= 2) {
    const next = await cursorBefore(source, Infinity, size);
    let position: number | undefined;
    for (let record; (record = await next());) position = record.position;
    if (position !== undefined || size < PAGE) return position ?? 0;
  }
}

/** Reads a recording's terms and finds its end. Rejects unless it is one that can be played. */
export async function openRecording(
  source: RecordingSource,
): Promise<{ terms: RecordingTerms; duration: number }> {
  const head = await source.read(0, Math.min(FIRST_RECORD, source.size));
  if (head.length < FIRST_RECORD || SIGNATURE.some((byte, at) => head[at] !== byte)) {
    throw protocolError("This is no propwire recording");
  }
  const tooNew = (what: string) =>
    new PropwireError("version-mismatch", `The recording has ${what}: update propwire`);
  const version = head[SIGNATURE.length];
  if (version !== RECORDING_VERSION) throw tooNew(`version ${version}`);
  const first = await cursorAt(source, FIRST_RECORD)();
  let terms: RecordingTerms | undefined;
  try {
    if (first?.kind === RECORD.terms) terms = JSON.parse(new TextDecoder().decode(first.body));
  } catch {
    // Reported below.
  }
  if (
    !Array.isArray(terms?.features) ||
    ![terms.startedAt, terms.tickRate].every((value) => Number.isFinite(value) && value >= 0)
  ) {
    throw protocolError("The recording's start is damaged");
  }
  if (!terms.features.every((name) => BROADCAST_FEATURES.includes(name))) {
    throw tooNew("an unknown encoding");
  }
  return { terms, duration: await durationOf(source) };
}
