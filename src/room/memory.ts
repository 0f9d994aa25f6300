// About how much memory a room and each of its members hold, for `limits.serverBytes`.
import type { LeaveReason } from "../base/errors.ts";
import { ENTRY_OVERHEAD } from "../base/limits.ts";
import type { DirectEditor } from "../model/editor.ts";
import type { Table } from "../model/table.ts";
import { KEY_BYTES, OBJECT_BYTES, type Shortage } from "../model/usage.ts";
import type { Environment } from "./environment.ts";
import type { MemberState } from "./members/member_state.ts";
import type { Roster } from "./members/roster.ts";
import type { SendQueue } from "./outbound/send_queue.ts";
import { FRAME_BYTES } from "./outbound/shared_frames.ts";

/** What an object's slot takes, even when the object is gone. */
const SLOT_BYTES = 50;
/** A zone that has objects or watchers, and what it adds for each member that is near it. */
export const CHANNEL_BYTES = 750;
const NEARBY_BYTES = 200;

/** A member, or a link that is closing. */
export interface Holder {
  /** With its share of what it holds together with others, but without its link's output. */
  bytes: number;
  readonly sendQueue: SendQueue | undefined;
  evict(message: string): void;
}

interface Parts {
  readonly env: Environment;
  readonly table: Table<DirectEditor>;
  readonly roster: Pick<Roster, "members">;
  readonly forces: { readonly bytes: number };
  /** The memory of the events that wait for several members. */
  sharedBytes(): number;
  /** Of its history, its broadcasts and its ledger. */
  keptBytes(): number;
  zones(): number;
  spectators(): Holder[];
  remove(member: MemberState, reason: LeaveReason, message: string): void;
}

export class RoomMemory {
  /** The inputs of open requests. They are the room's, since their handlers outlast their members. */
  inputs = 0;
  readonly #parts: Parts;
  #reported = 0;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** What the room holds, its members aside. */
  get bytes(): number {
    const { table, forces, keptBytes, zones } = this.#parts;
    const { bytes, overhead, byId, handles, columns, declared, editor } = table;
    const objects = byId.size * OBJECT_BYTES + handles.length * SLOT_BYTES;
    const names = 2 * editor.usage.idUnits + (columns.size - declared.length) * KEY_BYTES;
    const derived = zones() * CHANNEL_BYTES + keptBytes() + forces.bytes;
    return bytes + overhead + objects + names + derived + this.inputs;
  }

  /** Tells the server how much the room has grown since the last call. */
  report(): void {
    const { bytes } = this;
    if (bytes > this.#reported) this.#parts.env.host?.memory.grew(bytes - this.#reported);
    this.#reported = bytes;
  }

  /** False if there is surely room for a small write. */
  get nearLimit(): boolean {
    return this.#parts.env.host?.memory.nearLimit ?? false;
  }

  /** Why clients may not add this much to the room, if they may not. */
  readonly shortage: Shortage = (growth) =>
    this.#parts.env.host?.memory.shortage(this.bytes, growth);

  holders(): Holder[] {
    const members = [...this.#parts.roster.members.values()];
    const shares = members.reduce((sum, { outbox }) => sum + outbox.share, 0);
    const scale = shares === 0 ? 0 : this.#parts.sharedBytes() / shares;
    const holders = members.map((member): Holder => {
      const { inbox, outbox, sendQueue, visibility } = member;
      const asked = inbox.cost + inbox.length * (FRAME_BYTES - ENTRY_OVERHEAD) +
        (sendQueue?.framed.splitter.pending ?? 0) + visibility.nearby.size * NEARBY_BYTES;
      const owed = outbox.ownBytes + outbox.share * scale + (visibility.keeper?.bytes ?? 0);
      const reason = asked > owed + (sendQueue?.queuedBytes ?? 0) ? "rate-limit" : "too-slow";
      return { bytes: asked + owed, sendQueue, evict: (why) => this.#evict(member, reason, why) };
    });
    return holders.concat(this.#parts.spectators());
  }

  #evict(member: MemberState, reason: LeaveReason, message: string): void {
    const framed = member.link?.framed, backlog = framed?.link.buffered;
    this.#parts.remove(member, reason, message);
    // A link that is closing would keep its backlog. The client learns why when it redials.
    if (backlog) framed!.abort();
  }
}
