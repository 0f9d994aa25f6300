// Keeps a node that has lost a room from writing to its log.
import { JetStreamApiCodes } from "npm:@nats-io/jetstream@3.4.0";
import { PropwireError } from "../../base/errors.ts";
import { decodeEntry, encodeEntry, type Entry, type StoredEntry } from "./entry.ts";
import { readEntries } from "./history.ts";
import type { Layout } from "../nats/layout.ts";
import type { Lease } from "../nodes/lease.ts";
import { hasCode } from "../nats/refusals.ts";
import { rollUpHeaders } from "../nats/stream.ts";

const { StreamWrongLastSequence, StreamWrongLastSequenceUnknown } = JetStreamApiCodes;

/** Another node has written to the room's log. */
export class Overtaken extends PropwireError {
  constructor() {
    super("store-failed", "Another node has taken the room");
  }
}

const NOTHING = new Uint8Array(0);

/**
 * Writes to one room's log, each entry on condition that the one before it is still the last. So
 * once another node has written, JetStream refuses whatever this one sends.
 */
export class Fence {
  readonly #layout: Layout;
  readonly #lease: Lease;
  readonly #subject: string;
  readonly #term: number;
  readonly #opening: number;
  #step = 0;
  #seq = 0;

  constructor(layout: Layout, lease: Lease, key: string, opening: number) {
    this.#layout = layout;
    this.#lease = lease;
    this.#subject = layout.subject("log", key);
    this.#term = lease.term;
    this.#opening = opening;
  }

  /** Makes a request for the room. It neither starts nor succeeds outside the lease's term. */
  insist<Result>(request: () => Promise<Result>): Promise<Result> {
    return this.#layout.broker.insist(request, () => this.#lease.check(this.#term));
  }

  /**
   * Takes the room from whoever wrote `head`, and returns all its entries.
   *
   * A replicated stream in NATS 2.9 may test the condition ahead of ordering the writes, so two
   * that are in flight together can both pass. A rival that passed along with the first claim is
   * ordered before the second; if the two claims lie side by side, there is none.
   */
  async claim(head: StoredEntry | undefined): Promise<StoredEntry[]> {
    this.#seq = head?.seq ?? 0;
    const first = this.#step + 1;
    await this.write("claim", head?.count ?? 0);
    const last = await this.write("claim", head?.count ?? 0);
    const next = (seq: number) => this.insist(() => this.#layout.rooms.next(this.#subject, seq));
    const entries = await readEntries(next, last);
    const start = entries.findIndex((entry) => this.#wrote(entry) && entry.step === first);
    const alone = start >= 0 && entries.slice(start).every((entry) => this.#wrote(entry));
    if (!alone || entries.at(-1)?.seq !== last) throw new Overtaken();
    return entries;
  }

  /** Stores an entry and returns its sequence number. A "replace" removes all before it. */
  async write(
    kind: Entry["kind"],
    count: number,
    tail: Uint8Array = NOTHING,
    parts: number[] = [],
  ): Promise<number> {
    const step = ++this.#step;
    const author = { node: this.#lease.node, term: this.#term, opening: this.#opening };
    const data = encodeEntry({ ...author, kind, step, count, parts, tail });
    // Not a purge: a NATS 2.9 replica that restarts may replay one on every subject.
    const rollUp = kind === "replace" || (kind === "release" && count === 0);
    return this.#seq = await this.insist(() => this.#try(data, step, rollUp, kind === "append"));
  }

  async #try(data: Uint8Array, step: number, rollUp: boolean, appends: boolean): Promise<number> {
    const { rooms } = this.#layout;
    const headers = rollUp ? rollUpHeaders() : undefined;
    const putAfter = (after: number) =>
      rooms.put(this.#subject, data, { after, headers }).catch((error) => {
        if (!hasCode(error, StreamWrongLastSequence, StreamWrongLastSequenceUnknown)) throw error;
      });
    const seq = await putAfter(this.#seq);
    if (seq) return seq;
    // What is in the way may be an earlier try of this very entry, whose answer was lost.
    const message = await rooms.last(this.#subject);
    if (!message && this.#seq > 0) throw new Overtaken();
    if (message && message.seq > this.#seq) {
      const last = decodeEntry(message);
      if (!this.#wrote(last)) throw new Overtaken();
      if (last.step === step) return last.seq;
      this.#seq = last.seq;
    }
    if (message?.seq === this.#seq && !await rooms.lastKnown(this.#subject)) {
      // NATS has lost track of the log's end. That is a weaker fence, so no record goes by it.
      if (rollUp || appends) throw new Overtaken();
      const seq = await putAfter(0);
      if (seq) return seq;
    }
    throw new Error("an earlier write is still in flight");
  }

  #wrote(entry: Entry): boolean {
    return entry.node === this.#lease.node && entry.opening === this.#opening;
  }
}
