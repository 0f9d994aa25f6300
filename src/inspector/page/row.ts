// One object of the room being looked at.
import { sizeKey, valueKey } from "../contract.ts";

/** Sorts text as people do: "orc-9" before "orc-10". */
export function sortable(text: string): string {
  return text.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(16, "0"));
}

/** An object as a reflection has it, with the keys that the contract gives it. */
export interface Copy {
  readonly alive: boolean;
  get(key: string): unknown;
  toJSON(): object;
}

export class Row {
  readonly id: string;
  readonly order: string;
  /** Its id without the number: the map gives objects of one family one colour. */
  readonly family: string;
  readonly #copy: Copy;

  constructor(copy: Copy) {
    this.#copy = copy;
    this.id = copy.get("id") as string;
    this.order = sortable(this.id);
    this.family = /^\p{L}*/u.exec(this.id)![0];
  }

  get alive(): boolean {
    return this.#copy.alive;
  }

  get owner(): number | undefined {
    return this.#copy.get("owner") as number | undefined;
  }

  get zone(): string | undefined {
    return this.#copy.get("zone") as string | undefined;
  }

  /** Reads a key that the room has. Made once for many rows, since it prepares the key. */
  static reader(key: string): (row: Row) => unknown {
    const prefixed = valueKey(key);
    return (row) => row.#copy.get(prefixed);
  }

  /** The size of a value that was too large to send. Not for a key of numeric type. */
  sizeOf(key: string): number | undefined {
    return this.#copy.get(sizeKey(key)) as number | undefined;
  }

  /** The keys that it has. */
  keys(): string[] {
    return Object.keys(this.#copy.toJSON()).flatMap((prefixed) => {
      const key = prefixed.slice(1);
      return prefixed === valueKey(key) || prefixed === sizeKey(key) ? [key] : [];
    });
  }
}
