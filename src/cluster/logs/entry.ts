// The encoding of one entry of a room's log.
import { Reader } from "../../base/reader.ts";
import { Writer } from "../../base/writer.ts";
import { failure } from "../../journal/failure.ts";
import type { Stored } from "../nats/stream.ts";

const KINDS = ["claim", "release", "append", "replace"] as const;

/** One message of a room's log. */
export interface Entry {
  readonly kind: typeof KINDS[number];
  /** The node that wrote it, and in which term of its lease. */
  readonly node: string;
  readonly term: number;
  /** Which of that node's openings of a room wrote it, and as which of its entries. */
  readonly opening: number;
  readonly step: number;
  /** How many records the room has been given, ever. It shows up a repeat or a gap. */
  readonly count: number;
  /** The record is the messages with these sequence numbers, followed by `tail`. */
  readonly parts: readonly number[];
  readonly tail: Uint8Array;
}

/** An entry, and its place in the stream. */
export interface StoredEntry extends Entry {
  readonly seq: number;
  readonly date: number;
}

export function encodeEntry(entry: Entry): Uint8Array {
  const writer = new Writer(64 + entry.tail.length);
  writer.byte(KINDS.indexOf(entry.kind));
  writer.text(entry.node);
  const { term, opening, step, count, parts } = entry;
  for (const value of [term, opening, step, count, parts.length, ...parts]) writer.uint(value);
  writer.raw(entry.tail);
  return writer.bytes.subarray(0, writer.length);
}

export function decodeEntry({ seq, data, date }: Stored): StoredEntry {
  try {
    const reader = new Reader(data);
    const kind = KINDS[reader.byte()];
    if (!kind) throw new Error("its kind is unknown");
    const node = reader.text();
    const [term, opening, step, count, length] = Array.from({ length: 5 }, () => reader.uint());
    reader.need(length);
    const parts = Array.from({ length }, () => reader.uint());
    const tail = data.subarray(reader.at);
    return { seq, date, kind, node, term, opening, step, count, parts, tail };
  } catch (error) {
    throw failure(`Message ${seq} in NATS is not an entry of a room's log`, error);
  }
}
