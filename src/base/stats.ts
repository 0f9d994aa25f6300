// Counts of traffic, for rooms and clients.

/**
 * What has passed over links so far. A message is a write, event, request, reply or tick. Bytes are
 * those of the protocol, without the overhead of TCP, TLS or WebSocket.
 */
export interface TrafficStats {
  /** Bytes given to links. */
  readonly bytesSent: number;
  /** Bytes that arrived. */
  readonly bytesReceived: number;
  /** Messages given to links. */
  readonly messagesSent: number;
  /** Messages that arrived. */
  readonly messagesReceived: number;
  /** Bytes held now because the other side has not taken or confirmed them. */
  readonly queuedBytes: number;
}

/** Traffic, and what it is spent on. */
export interface Stats extends TrafficStats {
  /** Ticks so far: those run by a room, or applied by a client. */
  readonly ticks: number;
  /** How long the last tick took, handlers and listeners included, in ms. */
  readonly tickTime: number;
  /** Bytes of property values, by key: sent by a room to all its members, or received by a client. */
  readonly bytesByKey: Readonly<Record<string, number>>;
}

/** The running totals behind {@linkcode TrafficStats}. */
export class Traffic {
  bytesSent = 0;
  bytesReceived = 0;
  messagesSent = 0;
  messagesReceived = 0;
}

export function addTraffic(sum: Traffic, other: Omit<TrafficStats, "queuedBytes">): void {
  sum.bytesSent += other.bytesSent;
  sum.bytesReceived += other.bytesReceived;
  sum.messagesSent += other.messagesSent;
  sum.messagesReceived += other.messagesReceived;
}

// Without a schema, clients choose the keys; the tally must not grow with them for ever.
const MOST_KEYS = 1000;

/** The running totals behind `bytesByKey`, for the first thousand keys seen. */
export class KeyTally {
  readonly #bytes = new Map<string, number>();

  add(key: string, bytes: number): void {
    const sum = this.#bytes.get(key);
    if (sum !== undefined || this.#bytes.size < MOST_KEYS) this.#bytes.set(key, (sum ?? 0) + bytes);
  }

  toRecord(): Record<string, number> {
    return Object.fromEntries(this.#bytes);
  }
}
