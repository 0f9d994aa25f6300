// Gives each of a few slots a place in a short array, for a key that few objects have.

// Clients decide which slots have a key, so they must not know which of them collide.
const SEED = crypto.getRandomValues(new Int32Array(1))[0];

/** A slot keeps its place for as long as the table lasts. */
export class SlotHash {
  /** By place: its slot plus one, or 0. */
  readonly #slots: Int32Array;
  /** How many more slots it can take. */
  #room: number;

  /** A table for `count` slots, and at least a third as many again. */
  constructor(count: number) {
    this.#slots = new Int32Array(4 << (32 - Math.clz32(count >> 1)));
    this.#room = Math.floor(this.length * 2 / 3);
  }

  get length(): number {
    return this.#slots.length;
  }

  /** A slot's place. A slot without one gets an unused place, which reads as unset. */
  find(slot: number): number {
    const slots = this.#slots, mask = slots.length - 1;
    const mixed = Math.imul(slot ^ SEED, 0x9e3779b1);
    let place = (Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 8) & mask;
    while (slots[place] !== 0 && slots[place] !== slot + 1) place = (place + 1) & mask;
    return place;
  }

  /** A slot's place, which it is given if need be. -1 if there is no room for that. */
  claim(slot: number): number {
    const place = this.find(slot);
    if (this.#slots[place] !== 0) return place;
    if (this.#room === 0) return -1;
    this.#room--;
    this.#slots[place] = slot + 1;
    return place;
  }

  slotAt(place: number): number {
    return this.#slots[place] - 1;
  }
}
