// A cluster's part in messages between rooms. They are kept in their rooms' logs, so all that NATS
// holds besides is two marks: that a backup is being made, and that any room has ever sent one.
import { toUtf8 } from "../../base/text.ts";
import type { Bus, Exchange } from "../../journal/bus.ts";
import type { Layout } from "../nats/layout.ts";
import type { Lease, LeaseRecord } from "./lease.ts";
import { isFull } from "./space.ts";

interface Parts {
  readonly layout: Layout;
  readonly lease: Lease;
  readonly bus: Bus;
  locate(room: string): Promise<string | undefined>;
  leaseOf(node: string): Promise<LeaseRecord | undefined>;
  insist<Result>(request: () => Promise<Result>): Promise<Result>;
  /** Has it found out again which formats the other nodes read. */
  nodesChanged(): void;
}

export class NatsExchange implements Exchange {
  readonly bus: Bus;
  readonly #parts: Parts;
  /** The backups that this node is making. */
  readonly #pauses = new Set<object>();
  #noted = false;
  #others: string[] = [];
  /** Set when a node has gone or this one has been cut off, until that has been told. */
  #upset = false;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.bus = parts.bus;
  }

  locate(room: string): Promise<string | undefined> {
    return this.#parts.locate(room);
  }

  noteUse(): void {
    if (this.#noted) return;
    const { layout, insist } = this.#parts;
    this.#noted = true;
    // It goes out ahead of the record that has the event, on the same connection and stream.
    const subject = layout.subject("cluster", "remote");
    const options = { after: 0 };
    layout.rooms.put(subject, Uint8Array.of(1), options).catch(() =>
      insist(async () => await this.#used() || await layout.rooms.put(subject, Uint8Array.of(1)))
        .catch(() => this.#noted = false)
    );
  }

  async #used(): Promise<boolean> {
    const { layout } = this.#parts;
    return await layout.rooms.next(layout.subject("cluster", "remote"), 1) !== undefined;
  }

  async mayBeStranded(): Promise<boolean> {
    const { lease, nodesChanged } = this.#parts, before = this.#others;
    this.#upset ||= !lease.held;
    if (!lease.held) return false;
    const others = this.#others = await this.bus.others();
    this.#upset ||= before.some((node) => !others.includes(node));
    if (`${others.toSorted()}` !== `${before.toSorted()}`) nodesChanged();
    const stranded = this.#upset && await this.#used();
    this.#upset = false;
    return stranded;
  }

  async pause(): Promise<() => Promise<void>> {
    const { layout, lease, insist } = this.#parts, { node, term } = lease;
    const subject = layout.subject("cluster", "backup"), mark = toUtf8(`${node} ${term}`);
    const pause = {};
    this.#pauses.add(pause);
    try {
      await insist(() => layout.rooms.put(subject, mark));
    } catch (error) {
      this.#pauses.delete(pause);
      // Then no room can store a step either.
      if (isFull(error)) return () => Promise.resolve();
      throw error;
    }
    return async () => {
      this.#pauses.delete(pause);
      await this.paused().catch(() => {});
      // The others heed the mark only while this node's lease lasts.
      if (!lease.starved) lease.check(term);
    };
  }

  /** Removes the marks that no longer count as it goes. */
  async paused(): Promise<boolean> {
    const { layout, lease, leaseOf, insist } = this.#parts;
    const subject = layout.subject("cluster", "backup");
    for (let seq = 0;;) {
      const mark = await insist(() => layout.rooms.next(subject, seq + 1));
      if (mark === undefined) return false;
      const [node, term] = new TextDecoder().decode(mark.data).split(" ");
      if (node === lease.node) {
        if (this.#pauses.size > 0) return true;
      } else {
        const other = await leaseOf(node);
        if (other && !other.ended && other.term === +term) return true;
      }
      await layout.rooms.remove(seq = mark.seq).catch(() => {});
    }
  }
}
