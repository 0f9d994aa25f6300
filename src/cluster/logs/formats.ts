// Which format of records every node can read. Any of them may be the next to open a room, so while
// a cluster is upgraded node by node, its rooms are written as the oldest would write them.
import { FORMAT_VERSION } from "../../journal/envelope.ts";
import { IN_FLIGHT, mapBounded } from "../nats/concurrency.ts";
import type { LeaseRecord } from "../nodes/lease.ts";
import { COMMAND } from "../options.ts";

/** How long an answer is used before the leases are read again, in ms. */
const FRESH_TIME = 2000;

/** The other nodes, and what each says of itself. */
interface Leases {
  others(): Promise<string[]>;
  of(node: string): Promise<LeaseRecord | undefined>;
}

export class Formats {
  readonly #leases: Leases;
  /** The nodes that are known to read today's format, which they do for life. */
  #current = new Set<string>();
  #shared = 1;
  #due = 0;

  constructor(leases: Leases) {
    this.#leases = leases;
  }

  /** The newest version that all could read at the last look. Asking starts the next, if it is due. */
  get shared(): number {
    if (performance.now() >= this.#due) this.look();
    return this.#shared;
  }

  /** Never rejects: while NATS does not answer, the last result stands. */
  async look(): Promise<void> {
    this.#due = Infinity;
    try {
      const nodes = await this.#leases.others();
      const formats = await mapBounded(nodes, IN_FLIGHT, (node) => this.#formatOf(node));
      this.#current = new Set(nodes.filter((_, i) => formats[i] >= FORMAT_VERSION));
      this.#shared = Math.min(FORMAT_VERSION, ...formats);
    } catch {
      // Writes fail too, and say why.
    }
    this.#due = performance.now() + FRESH_TIME;
  }

  async #formatOf(node: string): Promise<number> {
    if (this.#current.has(node)) return FORMAT_VERSION;
    const lease = await this.#leases.of(node);
    // Neither a node that has closed nor a command is given a room.
    if (lease === undefined || lease.ended || lease.url === COMMAND) return FORMAT_VERSION;
    return lease.format ?? 1;
  }
}
