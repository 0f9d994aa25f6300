// The handles of what predicted steps had created before the tick in hand. An object keeps its handle
// by its id, even if the server, or a replay, creates it in another step.
import type { Handle } from "../../model/handle.ts";
import type { Effect } from "../contract.ts";

export class SpareHandles {
  readonly #byId = new Map<string, Handle[]>();

  /** Takes in the effects of each step in turn. What is destroyed for good has no more use. */
  add(effects: readonly Effect[], over: boolean): void {
    for (const { type, object } of effects) {
      const { id } = object;
      if (type === "create") this.#byId.set(id, [...this.#byId.get(id) ?? [], object]);
      else if (type === "destroy" && over) this.#remove(object);
    }
  }

  /** A step is laid again as it was, so it needs its handles. */
  keep(effects: readonly Effect[]): void {
    if (this.#byId.size === 0) return;
    for (const { type, object } of effects) if (type === "create") this.#remove(object);
  }

  #remove(object: Handle): void {
    const handles = this.#byId.get(object.id), at = handles?.indexOf(object) ?? -1;
    if (at >= 0) handles!.splice(at, 1);
  }

  take(id: string): Handle | undefined {
    return this.#byId.get(id)?.shift();
  }

  clear(): void {
    if (this.#byId.size > 0) this.#byId.clear();
  }
}
