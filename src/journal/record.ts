// Writes records. image.ts reads them. This is format version 1, and sections.ts has what 2 adds.
//
// Record 0 holds the whole room, and each later one what changed. Below, a name alone is an unsigned
// LEB128 integer, `text` and `blob` have their length in bytes ahead of them, and `list(x)` is a
// count and that many `x`. Values are encoded as on the wire, but never as differences.
//
//   record = "PWR" version:byte body checksum     CRC-32 of all before it, 4 bytes, little-endian
//   body   = number lastStamp lastMemberId locked:byte
//            list(member) list(id of a member that left)
//            object* 0
//            list(run)
//   member = id flags:byte handled address:text secret:blob
//            [name:text] [token:blob] [auth:CBOR] list(zone:text)
//                                                 flags: 1 admin, 2 name, 4 token, 8 auth,
//                                                 16 cannot resume
//   object = slot+1 0                             the slot is empty
//          | slot+1 1 id:text stamp place         a new object, with no properties yet
//          | slot+1 2 place                       the same object, placed anew
//   place  = owner hasZone:byte [zone:text]       owner 0 is none
//   run    = key:text type:text unset:slots set:slots value*
//                                                 type is JSON; one value for each slot in set
//   slots  = list(gap)                            ascending; a gap counts the slots skipped
//
// A slot names an object within one log only. A stamp tells an object from others that had its id.
// The mark, the version and the checksum keep their places in every version, so that a newer record
// is told from a damaged one. Member 0 is no member: see notes.ts.

import { Writer } from "../base/writer.ts";
import type { StoredRoom } from "../room/storage/types.ts";
import type { Codec } from "../schema/codec.ts";
import { seal } from "./envelope.ts";
import type { KnownMembers } from "./known_members.ts";
import { encodeLedger } from "./ledger.ts";
import { writeMember } from "./members.ts";
import { NOTES_ID, notesOf } from "./notes.ts";
import { LEDGER, PROGRESS, type Section, writeSections } from "./sections.ts";

/** What a record says of a slot: it is empty, has a new object, or its object was placed anew. */
export const GONE = 0, MADE = 1, PLACED = 2;

/** What a record holds of an object, besides its properties. */
export interface Identity {
  readonly id: string;
  readonly stamp: number;
  readonly owner: number | undefined;
  readonly zone: string | undefined;
}

/** One key's part of a record. Both lists of slots ascend. */
export interface Run {
  readonly key: string;
  readonly codec: Codec;
  readonly set: readonly number[];
  readonly unset: readonly number[];
  /** Writes the value of each slot in `set`, as the codec would. */
  writeValues(writer: Writer): void;
}

/** The run of held values, by ascending slot. */
export function runOf(key: string, codec: Codec, values: ReadonlyMap<number, unknown>): Run {
  return {
    key,
    codec,
    set: [...values.keys()],
    unset: [],
    writeValues: (writer) => values.forEach((held) => codec.write(writer, held)),
  };
}

/** The model's part of a record. All objects are given before the first run. */
export class ModelPart {
  readonly #writer = new Writer();

  gone(slot: number): void {
    this.#slot(slot, GONE);
  }

  made(slot: number, object: Identity): void {
    this.#slot(slot, MADE);
    this.#writer.text(object.id);
    this.#writer.uint(object.stamp);
    this.#place(object);
  }

  placed(slot: number, object: Identity): void {
    this.#slot(slot, PLACED);
    this.#place(object);
  }

  #slot(slot: number, kind: number): void {
    this.#writer.uint(slot + 1);
    this.#writer.byte(kind);
  }

  #place({ owner, zone }: Identity): void {
    const writer = this.#writer;
    writer.uint(owner ?? 0);
    writer.byte(zone === undefined ? 0 : 1);
    if (zone !== undefined) writer.text(zone);
  }

  /** Adds the properties and gives the bytes, or `undefined` if they would say nothing. */
  finish(runs: readonly Run[]): Uint8Array | undefined {
    const writer = this.#writer;
    const filled = runs.filter(isFilled);
    if (writer.length === 0 && filled.length === 0) return undefined;
    writer.uint(0);
    writer.uint(filled.length);
    for (const run of filled) writeRun(writer, run, typeTextOf(run.codec));
    return writer.bytes.subarray(0, writer.length);
  }
}

export function isFilled({ set, unset }: Run): boolean {
  return set.length + unset.length > 0;
}

const typeTexts = new WeakMap<Codec, string>();

/** A type as a run spells it. */
export function typeTextOf(codec: Codec): string {
  if (!typeTexts.has(codec)) typeTexts.set(codec, JSON.stringify(codec.description));
  return typeTexts.get(codec)!;
}

/** Without `type`, it is a run for a section. */
export function writeRun(writer: Writer, run: Run, type?: string): void {
  writer.text(run.key);
  if (type !== undefined) writer.text(type);
  writeSlots(writer, run.unset);
  writeSlots(writer, run.set);
  run.writeValues(writer);
}

function writeSlots(writer: Writer, slots: readonly number[]): void {
  writer.uint(slots.length);
  for (let i = 0, next = 0; i < slots.length; next = slots[i++] + 1) writer.uint(slots[i] - next);
}

const NO_MODEL = Uint8Array.of(0, 0);

/** What a record may have of version 2. */
interface Brevity {
  /** The model's sections. */
  readonly sections?: readonly Section[];
  /** The members that it has whole are named in a section. It is told of all. */
  readonly known?: KnownMembers;
}

/** The record with this place in its log. The first, number 0, holds the whole room. */
export function encodeRecord(
  number: number,
  lastStamp: number,
  room: StoredRoom & { readonly left?: readonly number[] },
  model: Uint8Array = NO_MODEL,
  { sections = [], known }: Brevity = {},
): Uint8Array {
  const entries = new Writer(), progress = new Writer();
  const members = room.members.filter((member) => {
    const start = entries.length;
    writeMember(entries, member);
    if (!known?.repeats(member, entries.bytes.subarray(start, entries.length))) return true;
    entries.length = start;
    progress.uint(member.id);
    progress.uint(member.handled);
    return false;
  });
  const notes = notesOf({ ...room, members });
  if (notes) writeMember(entries, notes);
  const left = [...room.left ?? [], ...notes ? [NOTES_ID] : []];
  const filled = [
    ...sections,
    [PROGRESS, progress.take()] as const,
    [LEDGER, encodeLedger(room.ledger)] as const,
  ]
    .filter(([, content]) => content.length > 0);
  return seal(filled.length > 0 ? 2 : 1, model.length + entries.length, (writer) => {
    writer.uint(number);
    writer.uint(lastStamp);
    writer.uint(room.lastMemberId);
    writer.byte(room.locked ? 1 : 0);
    writer.uint(members.length + (notes ? 1 : 0));
    writer.raw(entries.bytes.subarray(0, entries.length));
    writer.uint(left.length);
    for (const id of left) writer.uint(id);
    writer.raw(model);
    writeSections(writer, filled);
  });
}

/** A record that changes nothing but the notes, such as the mark of a clean close. */
export function markRecord(number: number, lastStamp: number, room: StoredRoom): Uint8Array {
  return encodeRecord(number, lastStamp, { ...room, members: [], left: [], ledger: undefined });
}
