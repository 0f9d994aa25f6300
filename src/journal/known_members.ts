// What a log has of its large members, so that a message does not store `auth` and zones again.
import { Reader } from "../base/reader.ts";
import type { StoredMember } from "../room/storage/types.ts";
import { equalHeld } from "../schema/values/held.ts";
import { notesOn } from "./notes.ts";
import { LARGE_BYTES } from "./sections.ts";

export class KnownMembers {
  /** By id: all that is stored of each, but for `handled`. */
  readonly #known = new Map<number, unknown[]>();

  /** Notes a member that goes into the log as `bytes`. Says whether only `handled` is new. */
  repeats(member: StoredMember, bytes: Uint8Array): boolean {
    const { id } = member, notes = JSON.stringify(notesOn(member)) ?? "";
    const known = this.#known.get(id);
    this.#known.delete(id);
    if (bytes.length + notes.length < LARGE_BYTES) return false;
    const reader = new Reader(bytes);
    const [, flags] = [reader.uint(), reader.byte(), reader.uint()];
    const now = [flags, bytes.slice(reader.at), notes];
    this.#known.set(id, now);
    return equalHeld(known, now);
  }

  forget(ids: Iterable<number> = this.#known.keys()): void {
    for (const id of ids) this.#known.delete(id);
  }
}
