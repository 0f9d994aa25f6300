// This node's right to its rooms: one message, however many rooms, that JetStream expires. When it
// has not been renewed in time, the term ends, and all rooms go with it.
import { messageOf } from "../../base/errors.ts";
import { printable, toUtf8 } from "../../base/text.ts";
import { FORMAT_VERSION } from "../../journal/envelope.ts";
import { storeFailed } from "../../journal/failure.ts";
import { newNodeId } from "../nats/keys.ts";
import type { Layout } from "../nats/layout.ts";
import { isFull } from "./space.ts";

/** What a node stores under its id, to say that it lives. */
export interface LeaseRecord {
  readonly url: string;
  /** Rooms that the node took in an earlier term are no longer its own. */
  readonly term: number;
  /** The newest format of records that it reads. Releases 0.1 and 0.2 do not say, and read 1. */
  readonly format?: number;
  /** Set once the node has closed. */
  readonly ended?: true;
}

// A node stops this far into its lease, so before JetStream lets anyone else start.
const TRUSTED_SHARE = 0.9;
const RENEWALS_PER_LEASE = 5;

/** A moment on two clocks: the steady one stands still while a machine is suspended. */
function moment(): [steady: number, wall: number] {
  return [performance.now(), Date.now()];
}

export class Lease {
  readonly node = newNodeId();
  term = 1;
  /** Whether the last renewal failed for want of space. */
  starved = false;
  readonly #layout: Layout;
  readonly #length: number;
  readonly #lapsed: () => void;
  /** When the last renewal that succeeded was sent. Unset between terms. */
  #renewed: [number, number] | undefined;
  #trouble = "";
  #ended = false;
  #renewal: Promise<void> | undefined;
  #renewTimer: ReturnType<typeof setTimeout> | undefined;
  #lapseTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(layout: Layout, lapsed: () => void) {
    this.#layout = layout;
    this.#length = layout.settings.lease;
    this.#lapsed = lapsed;
  }

  /** Reads the clock, since after a pause anything may run ahead of an overdue timer. */
  get held(): boolean {
    return this.#left() > 0;
  }

  /** Why the lease is not held, if it is not. */
  get problem(): string | undefined {
    return this.held ? undefined : `This node's lease in NATS has run out${this.#trouble}`;
  }

  /** Throws unless the lease is held, and has been throughout `term`. */
  check(term = this.term): void {
    if (this.#layout.lost) throw storeFailed(this.#layout.lost);
    if (!this.held || term !== this.term) {
      throw storeFailed(this.problem ?? "This node's lease in NATS ran out");
    }
  }

  /** On a full account a node starts without its lease, since it takes a node to delete rooms. */
  async begin(): Promise<void> {
    await this.#layout.broker.insist(() => this.#renew()).catch((error) => {
      if (!isFull(error)) throw error;
      this.#note(error);
    });
    this.#renewAfter(this.#length / RENEWALS_PER_LEASE);
  }

  /** Stops renewing, and tells the others so that they need not wait. Never rejects. */
  async end(): Promise<void> {
    this.#ended = true;
    clearTimeout(this.#renewTimer);
    await this.#renewal;
    const { held } = this;
    clearTimeout(this.#lapseTimer);
    this.#renewed = undefined;
    if (held && this.#layout.broker.connected) await this.#store(true).catch(() => {});
  }

  #left(): number {
    if (!this.#renewed) return 0;
    const [steady, wall] = this.#renewed;
    return this.#length * TRUSTED_SHARE - Math.max(performance.now() - steady, Date.now() - wall);
  }

  #store(ended?: true): Promise<number> {
    const layout = this.#layout;
    const url = layout.settings.advertise;
    const record: LeaseRecord = { url, term: this.term, format: FORMAT_VERSION, ended };
    const data = toUtf8(JSON.stringify(record));
    const timeout = Math.min(layout.broker.timeout, this.#length * 0.3);
    return layout.leases.put(layout.subject("lease", this.node), data, { timeout });
  }

  async #renew(): Promise<void> {
    this.#watch();
    const { term } = this;
    const sent = moment();
    await this.#store();
    this.#watch();
    if (term !== this.term) throw new Error("a renewal came too late");
    this.#renewed = sent;
    this.#trouble = "";
    this.starved = false;
    this.#watch();
  }

  #note(error: unknown): void {
    this.#trouble = `: ${printable(messageOf(error))}`;
    this.starved = isFull(error);
  }

  /** Ends the term if its time is up, and otherwise looks again when it would be. */
  #watch(): void {
    clearTimeout(this.#lapseTimer);
    if (!this.#renewed) return;
    const left = this.#left();
    if (left > 0) {
      this.#lapseTimer = setTimeout(() => this.#watch(), Math.ceil(left));
      return;
    }
    this.#renewed = undefined;
    this.term++;
    this.#lapsed();
  }

  #renewAfter(delay: number): void {
    if (!this.#ended) this.#renewTimer = setTimeout(() => this.#renewal = this.#keep(), delay);
  }

  async #keep(): Promise<void> {
    try {
      if (!this.#layout.broker.connected) throw new Error("NATS is unreachable");
      // NATS may have come back without its streams.
      if (!this.#renewed || this.#layout.lost) await this.#layout.prepare();
      await this.#renew();
      this.#renewAfter(this.#length / RENEWALS_PER_LEASE);
    } catch (error) {
      this.#note(error);
      this.#renewAfter(this.#length / 50);
    }
  }
}
