// Writes that are laid over a table and can be taken back. No column changes and no listener hears,
// so a room can try an action before it commits, and a mirror can keep the server's state beneath.
import type { Entry } from "../entry.ts";
import type { Handle } from "../handle.ts";
import { asCover, ItemCover } from "../items/cover.ts";
import type { Table } from "../table.ts";

/**
 * One write. The object of a `create` is dead until that is applied. The entry of an item write is an
 * `ItemCover`, which is replaced as it is laid anew.
 */
export type Effect =
  | { readonly type: "set"; readonly object: Handle; entry: Entry; readonly forced?: true }
  | { readonly type: "destroy"; readonly object: Handle }
  | Placed & { readonly type: "place" }
  | Placed & { readonly type: "create"; readonly entries: readonly Entry[] };

interface Placed {
  readonly object: Handle;
  readonly owner: number | undefined;
  readonly zone: string | undefined;
}

export type SetEffect = Effect & { readonly type: "set" };

export function writes(effect: Effect, object: Handle, key: string): boolean {
  return effect.type === "set" && effect.object === object && effect.entry.key === key;
}

/** Lays an effect that fits: its object is alive, or its id is free. Returns what takes it back. */
export function lay(table: Table, effect: Effect): () => void {
  const { byId } = table, { object } = effect;
  if (effect.type === "set") {
    const { key } = effect.entry, below = object.overlay?.get(key);
    object.cover(effect.entry);
    return () => below === undefined ? object.uncover(key) : object.cover(below);
  }
  if (effect.type === "place") {
    const { owner, zone } = object;
    object.locate(effect.owner, effect.zone);
    return () => object.locate(owner, zone);
  }
  if (effect.type === "destroy") {
    const { slot } = object, overlay = object.overlay && new Map(object.overlay);
    object.bury();
    byId.buried++;
    return () => {
      byId.buried--;
      object.slot = slot;
      object.overlay = overlay;
    };
  }
  byId.add(table.allocate(object.id, object.stamp, object));
  object.locate(effect.owner, effect.zone);
  for (const entry of effect.entries) object.cover(entry);
  return () => {
    byId.delete(object);
    table.release(object.slot);
    object.slot = -1;
  };
}

export class EffectStack {
  /** Hears of each object before it is changed. */
  onTouch: ((object: Handle) => void) | undefined;
  /** Writes that were not laid in some tick. An item write's cover may have missed a change beneath it. */
  readonly skipped: WeakSet<Entry> = new WeakSet();
  readonly #table: Table;
  readonly #undos: (() => void)[] = [];
  /** The effect that each of them takes back. */
  readonly #applied: Effect[] = [];

  constructor(table: Table) {
    this.#table = table;
  }

  /** How many effects are applied. */
  get depth(): number {
    return this.#undos.length;
  }

  /** Takes back all that was applied, or all beyond the first `depth` effects. */
  undo(depth = 0): void {
    while (this.#undos.length > depth) {
      this.#undos.pop()!();
      this.#refile(this.#applied.pop()!);
    }
  }

  /** Queries show what is laid over the table, though their listeners do not hear of it. */
  #refile(effect: Effect): void {
    this.#table.queries?.file(effect.object, effect.type === "set" ? effect.entry.key : undefined);
  }

  /** Lays an effect over the table, unless its object is gone or its id is taken. */
  apply(effect: Effect): void {
    const table = this.#table, { object } = effect;
    if (effect.type === "create" ? table.byId.has(object.id) : !object.alive) return;
    this.onTouch?.(object);
    this.#undos.push(lay(table, effect));
    this.#applied.push(effect);
    this.#refile(effect);
  }

  /** As `apply`, after a tick. An item write goes over the value as it is now, if it still fits. */
  reapply(effect: Effect): void {
    if (effect.type === "set" && effect.entry.write) {
      const { object } = effect,
        entry = asCover(effect.entry)!,
        below = object.overlay?.get(entry.key);
      const stands = object.alive && entry.below === below && !this.skipped.has(entry) &&
        !this.#table.find(entry.key)?.isDirty(object.slot);
      const cover = stands ? entry : object.alive && ItemCover.ifFits(object, entry.asSeen, below);
      if (!cover) return void this.skipped.add(entry);
      effect.entry = cover;
    }
    this.apply(effect);
  }
}
