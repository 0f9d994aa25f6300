// Values by slot: in an array while a fair share of the slots has one, in a Map otherwise. So a
// common key is fast, and a rare key costs nothing for the objects that lack it.
import { pad } from "../../base/arrays.ts";

// An array costs 8 bytes for every slot, a Map about 50 for every entry.
const SLOTS_PER_ENTRY = 8;

export class SlotMap {
  /** How many slots have a value. */
  size = 0;
  #array: unknown[] = [];
  #map: Map<number, unknown> | undefined;
  #span = 0;

  get(slot: number): unknown {
    if (this.#map !== undefined) return this.#map.get(slot);
    return slot < this.#array.length ? this.#array[slot] : undefined;
  }

  /** Gives a value to a slot that has none. */
  add(slot: number, value: unknown): void {
    this.size++;
    if (slot >= this.#span) this.#span = slot + 1;
    if (this.#map !== undefined) {
      if (this.size * SLOTS_PER_ENTRY > this.#span) this.#toArray(this.#map);
    } else if (slot >= this.#array.length) {
      if (this.#isThin()) this.#toMap();
      else pad(this.#array, slot + 1);
    }
    this.replace(slot, value);
  }

  /** Gives another value to a slot that has one. */
  replace(slot: number, value: unknown): void {
    if (this.#map !== undefined) this.#map.set(slot, value);
    else this.#array[slot] = value;
  }

  /** Takes the value from a slot that has one. */
  remove(slot: number): void {
    this.size--;
    if (this.#map !== undefined) this.#map.delete(slot);
    else {
      this.#array[slot] = undefined;
      if (this.#isThin()) this.#toMap();
    }
  }

  /** Takes away every value, given that all are in `slots[0..count)`. An array stays, for reuse. */
  empty(slots: Int32Array, count: number): void {
    const array = this.#array;
    for (let i = 0; i < count; i++) if (slots[i] < array.length) array[slots[i]] = undefined;
    this.#map?.clear();
    this.size = 0;
  }

  // An array becomes a Map only when it is four times emptier than when a Map becomes an array, so
  // that a count near the threshold does not convert back and forth.
  #isThin(): boolean {
    return this.#span > (this.size + 1) * SLOTS_PER_ENTRY * 4;
  }

  #toArray(map: Map<number, unknown>): void {
    pad(this.#array, this.#span);
    for (const [slot, value] of map) this.#array[slot] = value;
    this.#map = undefined;
  }

  #toMap(): void {
    const map = this.#map = new Map();
    this.#array.forEach((value, slot) => value !== undefined && map.set(slot, value));
    this.#array = [];
  }
}
