// A mirror's list of the room's members, and who came and went in the tick in hand.
import { type LeaveReason, protocolError } from "../base/errors.ts";
import { SHARED_HIGHEST } from "../base/limits.ts";
import type { Ping, RosterEntry } from "../wire/messages/downstream.ts";

/** Who came and went. The reason is unknown for one who is just missing from a full list. */
export interface RosterNews {
  readonly joined: readonly RosterEntry[];
  readonly left: ReadonlyMap<number, LeaveReason | undefined>;
}

export class Roster {
  readonly entries: Map<number, RosterEntry> = new Map();
  /** Whether a member has come, or its link has dropped or come back. */
  #changed = false;
  #joined: RosterEntry[] = [];
  #left = new Map<number, LeaveReason | undefined>();

  /** A full list follows. */
  reset(): void {
    for (const id of this.entries.keys()) this.#left.set(id, undefined);
  }

  put(entry: RosterEntry): void {
    const known = this.entries.get(entry.id);
    this.#left.delete(entry.id);
    this.#changed ||= known?.connected !== entry.connected;
    if (known !== undefined) return void Object.assign(known, entry);
    if (this.entries.size > 2 * SHARED_HIGHEST.connections) {
      throw protocolError("The roster is too long");
    }
    this.entries.set(entry.id, entry);
    this.#joined.push(entry);
  }

  noteLeft(id: number, reason: LeaveReason): void {
    if (this.entries.has(id)) this.#left.set(id, reason);
  }

  /** Who came and went since the last call. Those who went stay in `entries` until `remove`. */
  takeNews(): RosterNews | undefined {
    if (!this.#changed && this.#left.size === 0) return undefined;
    this.#changed = false;
    const news = { joined: this.#joined, left: this.#left };
    this.#joined = [];
    this.#left = new Map();
    return news;
  }

  /** Takes out one who went, and returns its entry. */
  remove(id: number): RosterEntry {
    const entry = Object.assign(this.entries.get(id)!, { connected: false });
    this.entries.delete(id);
    return entry;
  }

  time(times: Ping["times"]): void {
    for (const [id, rtt] of times) {
      const entry = this.entries.get(id);
      if (entry !== undefined) Object.assign(entry, { rtt });
    }
  }
}
