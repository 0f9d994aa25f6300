// Something for each field of one record. A `Map` for each record would take many times the memory,
// and most of an edit's time would go to fetching it.

/** As much of a `Map` as its users need, in the order of the fields. It holds no `undefined`. */
export class FieldMap<Value> {
  readonly #places: ReadonlyMap<string, number>;
  readonly #values: (Value | undefined)[];

  /** `places` is that of the record's type, which all its values share. */
  constructor(places: ReadonlyMap<string, number>) {
    this.#places = places;
    this.#values = new Array(places.size).fill(undefined);
  }

  /** How many fields the type has. */
  get size(): number {
    return this.#values.length;
  }

  get(name: string): Value | undefined {
    const place = this.#places.get(name);
    return place === undefined ? undefined : this.#values[place];
  }

  set(name: string, value: Value | undefined): void {
    this.#values[this.#places.get(name)!] = value;
  }

  delete(name: string): void {
    this.set(name, undefined);
  }

  keys(): string[] {
    return [...this.#places.keys()].filter((name) => this.get(name) !== undefined);
  }

  /** Only once every field has one. */
  values(): readonly Value[] {
    return this.#values as Value[];
  }
}
