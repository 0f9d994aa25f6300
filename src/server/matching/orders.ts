// The rooms that are being made for one group of clients, and how many of them to count on. A room
// function may hang, or the servers may only be slow, and then more orders would slow them further.
import type { Platform } from "../../base/platform.ts";

/** The time between two reviews, and the least after which an order is late, in ms. */
const REVIEW = 2000;

export interface Order<Client> {
  readonly client: Client;
  readonly placedAt: number;
  delivered: boolean;
}

export class Orders<Client> {
  readonly #platform: Platform;
  readonly #reviewed: (late: Client[]) => void;
  /** Oldest first. */
  readonly #open = new Set<Order<Client>>();
  readonly #latest = new Map<Client, Order<Client>>();
  readonly #writtenOff = new Set<Order<Client>>();
  /** The longest that a room has taken, and when the last came or the wait for one began. */
  #longest: number | undefined;
  #progressAt = 0;
  /** How many to write off next. It doubles while nothing comes. */
  #batch = 1;
  #cancelReview: (() => void) | undefined;

  /** `reviewed` is told whose rooms are late. `expected` may have fallen by then. */
  constructor(platform: Platform, reviewed: (late: Client[]) => void) {
    this.#platform = platform;
    this.#reviewed = reviewed;
  }

  get expected(): number {
    return this.#open.size - this.#writtenOff.size;
  }

  /** Whether a client has a room to wait for. Until one has come, all may simply take this long. */
  has(client: Client): boolean {
    const order = this.#latest.get(client);
    return order !== undefined && (!this.#writtenOff.has(order) || this.#longest === undefined);
  }

  place(client: Client): Order<Client> {
    const order = { client, placedAt: this.#platform.now(), delivered: false };
    if (this.expected === 0) this.#progressAt = order.placedAt;
    this.#open.add(order);
    this.#latest.set(client, order);
    this.#cancelReview ??= this.#platform.after(REVIEW, () => this.#review());
    return order;
  }

  /** Its room is there. It counts until `close`, when its seats have been given out. */
  deliver(order: Order<Client>): void {
    const now = this.#progressAt = this.#platform.now();
    const longest = this.#longest = Math.max(this.#longest ?? 0, now - order.placedAt);
    this.#batch = 1;
    order.delivered = true;
    for (const other of this.#writtenOff) {
      if (other === order || now - other.placedAt < longest) this.#writtenOff.delete(other);
    }
  }

  close(order: Order<Client>): void {
    this.#open.delete(order);
    this.#writtenOff.delete(order);
    if (this.#latest.get(order.client) === order) this.#latest.delete(order.client);
  }

  /** Nobody is left to wait for them. */
  stop(): void {
    this.#cancelReview?.();
  }

  #review(): void {
    this.#cancelReview = undefined;
    if (this.#open.size === 0) return;
    this.#cancelReview = this.#platform.after(REVIEW, () => this.#review());
    // With a little slack, since a timer may fire early.
    const before = this.#platform.now() - Math.max(REVIEW * 0.9, 2 * (this.#longest ?? 0));
    const late = [...this.#open].filter(({ placedAt, delivered }) =>
      placedAt <= before && !delivered
    );
    const counted = late.filter((order) => !this.#writtenOff.has(order));
    if (this.#progressAt <= before && counted.length > 0) {
      for (const order of counted.slice(0, this.#batch)) this.#writtenOff.add(order);
      this.#batch *= 2;
    }
    this.#reviewed(late.map(({ client }) => client));
  }
}
