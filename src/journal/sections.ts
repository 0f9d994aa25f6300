// Format version 2: a record of version 1, as record.ts describes it, with sections after its body.
//
//   body2   = body section+                       each kind at most once, ascending
//   section = kind content:blob
//
//   kind 1 = (key:text slot patch)*               changes inside a value; `patch` is the wire's
//   kind 2 = (key:text unset:slots set:slots value*)*
//                                                 runs of keys whose type the log has already
//   kind 3 = (id handled)*                        members of whom nothing else has changed
//   kind 4 = (key:text has:byte [value:blob])*    entries of the ledger, set or removed
//
// A record without sections is written as version 1, and a log may mix the two. The first three kinds
// only save repeating what is large, so a record of the whole room needs none of them.
//
// Whatever a reader must not drop belongs in a section, and not in the notes of notes.ts: releases
// 0.1 and 0.2 refuse a log with a record of version 2, and later ones a log with a kind that they do
// not know, all before they write anything. So a new kind needs no new version.
//
// Kind 4 is the room's ledger, which holds messages between rooms. As a section it is stored with the
// tick that sent or handled a message, or not at all. Like members, it holds what changed, and all
// there is in record 0. So a room whose ledger is empty is version 1 again once it is written whole.
// A mark of a clean close bears no section, since a backup leaves that record out.
import { Reader } from "../base/reader.ts";
import type { Writer } from "../base/writer.ts";
import { NewerFormat } from "./envelope.ts";

export const PATCHES = 1, TYPED_RUNS = 2, PROGRESS = 3, LEDGER = 4;

/** From this size on a value, a type or a member is not stored again, if a section can avoid that. */
export const LARGE_BYTES = 1024;

/** The kind and the content. An empty one is left out. */
export type Section = readonly [kind: number, content: Uint8Array];

export function writeSections(writer: Writer, sections: readonly Section[]): void {
  for (const [kind, content] of sections) {
    writer.uint(kind);
    writer.blob(content);
  }
}

/** Reads to the end of a record, calling the reader of each section's kind for each of its entries. */
export function readSections(
  reader: Reader,
  entryReaders: Readonly<Record<number, ((content: Reader) => void) | undefined>>,
): void {
  while (reader.at < reader.end) {
    const kind = reader.uint(), readEntry = entryReaders[kind];
    if (readEntry === undefined) {
      throw new NewerFormat(
        `it is stored with a section of kind ${kind}, which this release does not know. ` +
          "Use a newer release of propwire",
      );
    }
    const content = new Reader(reader.blob());
    while (content.at < content.end) readEntry(content);
  }
}
