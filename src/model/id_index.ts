// Objects by id. It iterates as a `Map` does, in order and live, but fills several times faster
// with ids fresh off the wire, which is most of the work of a snapshot. Hot path.
import type { Handle } from "./handle.ts";

// Drawn at random, so that a client cannot choose ids that collide. No order depends on them.
const [SEED, FACTOR] = crypto.getRandomValues(new Int32Array(2)).map((bits) => bits | 0x10000001);

function hashOf(id: string): number {
  let hash = SEED;
  for (let i = 0; i < id.length; i++) {
    hash = Math.imul(hash ^ id.charCodeAt(i), FACTOR);
    hash ^= hash >>> 15;
  }
  hash = Math.imul(hash, 0x2c1b3c6d);
  return hash ^ (hash >>> 16);
}

/** Objects in the order they were added, with a gap for each one deleted. */
interface Order {
  readonly objects: (Handle | undefined)[];
  /** The same without the gaps. Once it is set, `objects` no longer changes. */
  successor: Order | undefined;
}

export class IdIndex {
  /** How many objects an unanswered write or an action has destroyed. Undoing that keeps their order. */
  buried = 0;
  #count = 0;
  #order: Order = { objects: [], successor: undefined };
  /** By hash: the position of the first object in its chain, plus one. */
  #heads = new Int32Array(8);
  /** By position: the object's hash, then the position of the next in its chain, plus one. */
  #links = new Int32Array(16);

  get size(): number {
    return this.#count - this.buried;
  }

  get(id: string): Handle | undefined {
    if (typeof id !== "string") return undefined;
    const hash = hashOf(id), links = this.#links, { objects } = this.#order;
    for (let at = this.#heads[hash & (this.#heads.length - 1)]; at > 0; at = links[at * 2 - 1]) {
      const object = links[at * 2 - 2] === hash ? objects[at - 1] : undefined;
      if (object?.id === id && object.slot >= 0) return object;
    }
    return undefined;
  }

  has(id: string): boolean {
    return this.get(id) !== undefined;
  }

  /** Adds an object whose id is not in use. */
  add(object: Handle): void {
    if (this.#order.objects.length === this.#heads.length) this.#rebuild();
    this.#link(this.#order.objects.push(object), hashOf(object.id));
    this.#count++;
  }

  #link(at: number, hash: number): void {
    const bucket = hash & (this.#heads.length - 1);
    this.#links[at * 2 - 2] = hash;
    this.#links[at * 2 - 1] = this.#heads[bucket];
    this.#heads[bucket] = at;
  }

  /** Deletes an object that was added. */
  delete(object: Handle): void {
    const links = this.#links, { objects } = this.#order;
    const bucket = hashOf(object.id) & (this.#heads.length - 1);
    let before = 0, at = this.#heads[bucket];
    for (; at > 0 && objects[at - 1] !== object; at = links[at * 2 - 1]) before = at;
    if (at === 0) return;
    if (before === 0) this.#heads[bucket] = links[at * 2 - 1];
    else links[before * 2 - 1] = links[at * 2 - 1];
    objects[at - 1] = undefined;
    if (--this.#count * 8 + 64 < this.#heads.length) this.#rebuild();
  }

  /** Closes the gaps, and leaves room for at least half as many objects again. */
  #rebuild(): void {
    const { objects } = this.#order, links = this.#links;
    let capacity = 8;
    while (capacity < this.#count * 1.5) capacity *= 2;
    this.#heads = new Int32Array(capacity);
    this.#links = new Int32Array(capacity * 2);
    for (let from = 0, to = 0; from < objects.length; from++) {
      if (objects[from] !== undefined) this.#link(++to, links[from * 2]);
    }
    if (objects.length === this.#count) return;
    const kept = objects.filter((object) => object !== undefined);
    this.#order = this.#order.successor = { objects: kept, successor: undefined };
  }

  values(): IterableIterator<Handle> {
    return new Cursor(this.#order);
  }
}

class Cursor implements IterableIterator<Handle> {
  #order: Order;
  #at = 0;

  constructor(order: Order) {
    this.#order = order;
  }

  next(): IteratorResult<Handle> {
    for (; this.#order.successor !== undefined; this.#order = this.#order.successor) {
      this.#at = this.#order.objects.slice(0, this.#at).filter(Boolean).length;
    }
    const { objects } = this.#order;
    while (this.#at < objects.length) {
      const value = objects[this.#at++];
      if (value !== undefined && value.slot >= 0) return { done: false, value };
    }
    return { done: true, value: undefined };
  }

  [Symbol.iterator](): this {
    return this;
  }
}
