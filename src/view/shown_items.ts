// The entries that one target's `addItems` setter has been given, so that it hears only what differs.
import { type Report, watchResult } from "../base/handlers.ts";
import type { ItemNews } from "../model/items/listener.ts";
import { FieldMap } from "../schema/items/field_map.ts";
import { type Fields, isIndexLike, shareHeld } from "../schema/values/held.ts";
import { identical } from "../schema/values/sameness.ts";

export class ShownItems {
  /** Each in a box, so that a change takes one look-up. */
  readonly #items: Map<string, { held: unknown }> | FieldMap<{ held: unknown }>;
  readonly #call: (name: string, value: unknown) => unknown;
  readonly #ordered: boolean;
  readonly #report: Report;

  /** A record has `places`, and none of its fields is given again for the sake of its place. */
  constructor(
    call: (name: string, value: unknown) => unknown,
    places: ReadonlyMap<string, number> | undefined,
    report: Report,
  ) {
    this.#call = call;
    this.#ordered = places === undefined;
    this.#items = places === undefined ? new Map() : new FieldMap(places);
    this.#report = report;
  }

  showItems(items: ItemNews): void {
    for (let i = 0; i < items.length; i++) {
      const { name, held } = items[i];
      const moves = held === undefined && items[i + 1]?.name === name;
      if (!moves || this.#hasPlace(name)) this.#show(name, held);
    }
  }

  showWhole(whole: Fields): void {
    const places = new Map<string, number>();
    for (const name of this.#items.keys()) {
      if (Object.hasOwn(whole, name)) places.set(name, places.size);
      else this.#show(name, undefined);
    }
    // From the first entry that is new or out of place, all have to be added at the end.
    let last = -1;
    for (const name of Object.keys(whole)) {
      if (this.#hasPlace(name)) {
        const place = places.get(name) ?? -1;
        last = place > last ? place : Infinity;
        if (last === Infinity) this.#show(name, undefined);
      }
      this.#show(name, whole[name]);
    }
  }

  #hasPlace(name: string): boolean {
    return this.#ordered && !isIndexLike(name);
  }

  #show(name: string, held: unknown): void {
    const shown = this.#items.get(name);
    if (identical(shown?.held, held)) return;
    if (held === undefined) this.#items.delete(name);
    else if (shown === undefined) this.#items.set(name, { held });
    else shown.held = held;
    // Hot path: not `guarded`, which takes a closure.
    try {
      const result = this.#call(name, shareHeld(held));
      if (result !== undefined) watchResult(result, this.#report);
    } catch (error) {
      this.#report(error);
    }
  }
}
