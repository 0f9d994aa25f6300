// A link on virtual time, which can be slow, split, stalled, silent or cut.
import { Queue } from "../base/queue.ts";
import { BaseLink } from "../transport/base_link.ts";
import type { VirtualClock } from "./virtual_clock.ts";

/** What kind of link to simulate. */
export interface PairOptions {
  /** The client's address, as the server sees it. Default 127.0.0.1. */
  address?: string;
  /** The time that bytes take in one direction, in ms. Default 0. */
  latency?: number;
  /** Up to this many ms more, seeded, for each write. Their order is kept. Default 0. */
  jitter?: number;
  /** Whether each write arrives in pieces, cut at seeded places. */
  split?: boolean;
}

/** One end of a link, with the direction that leaves it. */
export class VirtualLink extends BaseLink {
  peer!: VirtualLink;
  /** Sees each write. */
  onWrite: ((bytes: Uint8Array) => void) | undefined;
  silent = false;
  stalled = false;
  allowance = Infinity;
  // `null` stands for the end of the stream.
  readonly #waiting = new Queue<Uint8Array | null>();
  #buffered = 0;
  readonly #travel: (action: () => void) => void;
  readonly #split: (bytes: Uint8Array) => Uint8Array[];

  constructor(address: string, clock: VirtualClock, options: PairOptions) {
    super(address, clock.platform);
    const { latency = 0, jitter = 0 } = options;
    const underWay = new Queue<() => void>();
    let lastDue = 0;
    this.#travel = (action) => {
      const now = clock.platform.now();
      const delay = jitter && Math.max(jitter * clock.random(), lastDue - now);
      lastDue = now + delay;
      underWay.push(action);
      clock.deliver(latency + delay, () => {
        const oldest = underWay.shift()!;
        if (!this.silent) oldest();
      });
    };
    this.#split = (bytes) => options.split ? pieces(bytes, clock) : [bytes];
  }

  get buffered(): number {
    return this.#buffered;
  }

  cut(): void {
    for (const end of [this, this.peer]) {
      end.silent = true;
      end.finish(new Error("The link was cut"));
    }
  }

  flush(): void {
    while (!this.stalled && this.#waiting.length > 0) {
      const bytes = this.#waiting.shift();
      this.#buffered -= bytes?.length ?? 0;
      this.#travel(() => bytes ? this.#deliver(bytes) : this.peer.finish());
    }
  }

  protected send(bytes: Uint8Array): void {
    this.onWrite?.(bytes);
    this.#buffered += bytes.length;
    this.#waiting.push(bytes);
    this.flush();
  }

  protected end(): void {
    this.#waiting.push(null);
    this.flush();
  }

  protected release(): void {
    this.#waiting.clear();
    this.#buffered = 0;
    if (!this.peer.gone && !this.silent) this.#travel(() => this.peer.finish());
  }

  #deliver(bytes: Uint8Array): void {
    for (const piece of this.#split(bytes)) {
      if (this.silent) return;
      const allowed = piece.length > this.allowance ? piece.subarray(0, this.allowance) : piece;
      const last = (this.allowance -= allowed.length) === 0;
      if (allowed.length > 0) this.peer.arrived(allowed);
      if (last) this.cut();
    }
  }
}

// Half the cuts fall within a few bytes, where headers are, and the rest anywhere.
function pieces(bytes: Uint8Array, clock: VirtualClock): Uint8Array[] {
  const result = [];
  for (let start = 0; start < bytes.length;) {
    const reach = clock.random() < 0.5 ? 4 : bytes.length;
    result.push(bytes.subarray(start, start += 1 + Math.floor(clock.random() * reach)));
  }
  return result;
}

/** The two ends of a new link. */
export function linkEnds(clock: VirtualClock, options: PairOptions = {}): LinkEnds {
  const client = new VirtualLink("127.0.0.1", clock, options);
  const server = new VirtualLink(options.address ?? "127.0.0.1", clock, options);
  client.peer = server;
  server.peer = client;
  return { client, server };
}

interface LinkEnds {
  readonly client: VirtualLink;
  readonly server: VirtualLink;
}
