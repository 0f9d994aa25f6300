// The frames of an admin link: one that gives a whole server one order, and joins no room.
import { protocolError } from "../../base/errors.ts";
import { Reader } from "../../base/reader.ts";
import { isText, toUtf8 } from "../../base/text.ts";
import { Writer } from "../../base/writer.ts";
import { bodyOf, FRAME, frameOf } from "../frame.ts";

/** What the login of such a link has as its `order`. */
export type Order =
  | { readonly do: "rooms" }
  | { readonly do: "delete"; readonly room: string }
  | { readonly do: "backup" };

export function isOrder(value: unknown): value is Order {
  const { do: verb, room } = (value ?? {}) as Record<string, unknown>;
  return verb === "rooms" || verb === "backup" || (verb === "delete" && isText(room));
}

/** One step of the answer. A report with no member only shows that the server lives. */
export interface Report {
  /** A backup's first: how many rooms follow. */
  readonly count?: number;
  /** One room of a list or a backup. Its records are in the pieces since the last such report. */
  readonly room?: string;
  readonly members?: number;
  readonly deleted?: boolean;
  /** The last. A link that ends without it has failed. */
  readonly done?: true;
}

/** The most bytes of a `piece`. */
export const PIECE_BYTES = 64 * 1024;
/** The server waits while this many bytes of its frames are not `taken`. */
export const WINDOW_BYTES = 1024 * 1024;
/** The server sends something this often, and gives up on a client that takes nothing, in ms. */
export const REPORT_INTERVAL = 2000, PATIENCE = 30_000;

export function reportFrame(report: Report): Uint8Array {
  return frameOf(FRAME.report, (writer) => writer.raw(toUtf8(JSON.stringify(report))));
}

export function readReport(frame: Uint8Array): Report {
  const body = bodyOf(frame);
  try {
    const { count, room, members, deleted, done } = JSON.parse(body.utf8(body.remaining));
    if (room === undefined || isText(room)) return { count, room, members, deleted, done };
  } catch {
    // The error below says it.
  }
  throw protocolError("A report cannot be read");
}

/** A room's records, each after its length, cut into frames. */
export function* pieceFrames(records: readonly Uint8Array[]): Iterable<Uint8Array> {
  const all = new Writer(records.reduce((sum, { length }) => sum + length + 8, 8));
  for (const record of records) all.blob(record);
  for (let at = 0; at < all.length; at += PIECE_BYTES) {
    const piece = all.bytes.subarray(at, Math.min(all.length, at + PIECE_BYTES));
    yield frameOf(FRAME.piece, (writer) => writer.raw(piece));
  }
}

/** The records in the bodies of such frames, joined. */
export function recordsIn(bytes: Uint8Array): Uint8Array[] {
  const records = [];
  for (const reader = new Reader(bytes); reader.remaining > 0;) records.push(reader.blob());
  return records;
}

/** Says how many bytes of frames the client has dealt with since the login. */
export function takenFrame(bytes: number): Uint8Array {
  return frameOf(FRAME.taken, (writer) => writer.uint(bytes));
}
