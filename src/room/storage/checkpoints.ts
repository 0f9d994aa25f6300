// Keeps track of what of a room's members is not stored yet, and holds back what depends on it:
// acknowledgements and welcomes.
import type { Costs } from "../costs.ts";
import type { Listing } from "../members/listing.ts";
import type { MemberState } from "../members/member_state.ts";
import type { Roster } from "../members/roster.ts";
import type { Publisher } from "../outbound/publisher.ts";
import type { Ledger } from "./ledger.ts";
import type { Checkpoint, Checkpointed, RoomJournal, Terms } from "./types.ts";

interface Parts {
  readonly roster: Roster;
  readonly publisher: Pick<Publisher, "attend" | "urge" | "endTick">;
  readonly costs: Pick<Costs, "ofStore">;
  /** Whether the room ends ticks by itself. */
  readonly selfTicking: boolean;
  /** Whether the model has changed since the last tick. */
  modelChanged(): boolean;
}

export class Checkpoints implements Checkpointed {
  journal: RoomJournal | undefined;
  /** Set once the last checkpoint is due. */
  sealed = false;
  /** Set by a server that looks after the room while it is not open. */
  terms: (() => Terms | undefined) | undefined;
  /** Set by a server while it has the room open. */
  ledger: Ledger | undefined;
  readonly #parts: Parts;
  readonly #changed = new Set<MemberState>();
  #left: number[] = [];
  #waiting: (() => void)[] = [];
  /** The members that wait for a `sync` or proposal to be stored. */
  #eager = new Set<MemberState>();
  #wasLocked = false;
  #wasListed: Listing | undefined;
  #hadEnded = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get unstored(): boolean {
    const { locked, listing, ending } = this.#parts.roster;
    return locked !== this.#wasLocked || listing !== this.#wasListed ||
      !!ending !== this.#hadEnded || !!this.ledger?.changed ||
      this.#changed.size + this.#left.length + this.#waiting.length > 0;
  }

  start(journal: RoomJournal | undefined): void {
    this.journal = journal;
    this.sealed = false;
    this.#forget();
  }

  #forget(): void {
    this.#changed.clear();
    this.#left = [];
    this.#waiting = [];
    this.#eager = new Set();
    const { locked, listing, ending } = this.#parts.roster;
    this.#wasLocked = locked;
    this.#wasListed = listing;
    this.#hadEnded = !!ending;
  }

  changed(member: MemberState): void {
    if (this.journal !== undefined) this.#changed.add(member);
    else member.inbox.stored = member.inbox.handled;
  }

  left(member: MemberState): void {
    if (this.journal === undefined) return;
    this.#changed.delete(member);
    this.#left.push(member.id);
  }

  /** Runs `action` once the room as it is now is stored. */
  whenStored(action: () => void): void {
    if (this.journal === undefined) return action();
    this.#waiting.push(action);
    this.journal.hurry();
  }

  /** Tells a member's client, as soon as it is true, that all it has sent is stored. */
  acknowledge(member: MemberState): void {
    if (this.journal === undefined) return this.#parts.publisher.urge(member);
    this.#eager.add(member);
    this.journal.hurry();
  }

  settle(): void {
    const { roster, publisher, selfTicking, modelChanged } = this.#parts;
    if (!modelChanged()) return;
    if (!this.sealed) {
      if (selfTicking) return;
      // When a client gets its changes is for the program to say, with `flush`.
      for (const member of roster.members.values()) if (member.connected) return;
    }
    publisher.endTick([]);
  }

  charge<Result>(write: (took: (ms: number) => void) => Result): Result {
    return this.#parts.costs.ofStore(write, [...this.#eager]);
  }

  checkpoint(allMembers: boolean): Checkpoint {
    const { roster, publisher } = this.#parts;
    const { journal } = this;
    const numbers = [...this.#changed].map((member) => [member, member.inbox.handled] as const);
    // Until its `leave` is done, a member's objects need it.
    const members = allMembers ? [...roster.joined(), ...roster.leaving] : [...this.#changed];
    const [left, waiting, eager] = [this.#left, this.#waiting, this.#eager];
    this.#forget();
    return {
      lastMemberId: roster.lastId,
      locked: roster.locked,
      listing: roster.listing,
      ending: roster.ending,
      terms: this.terms?.(),
      ledger: this.ledger?.take(allMembers),
      hasLedger: !!this.ledger?.entries.size || undefined,
      members: members.map((member) => member.toStored()),
      left,
      stored: () => {
        if (this.journal !== journal) return;
        for (const [member, handled] of numbers) {
          member.inbox.stored = handled;
          if (eager.has(member)) publisher.urge(member);
          else if (!member.gone) publisher.attend(member);
        }
        for (const action of waiting) action();
      },
    };
  }
}
