// Writes that are laid over a table and can be taken back. No column changes and no listener hears,
// so a room can try an action before it commits, and a mirror can keep the server's state beneath.
import { isThenable } from "../base/handlers.ts";
import { actionStamp } from "../model/editor.ts";
import type { Entry } from "../model/entry.ts";
import { Handle } from "../model/handle.ts";
import { ItemCover } from "../model/items/cover.ts";
import type { ItemWrite } from "../model/items/write.ts";
import type { Editor, Table } from "../model/table.ts";
import type { CreateOptions } from "../model/types.ts";
import type { Effect } from "./contract.ts";

/** What came of running an action. Unless it was accepted, it has no effects. */
export interface Attempt {
  readonly effects: readonly Effect[];
  /** Why it was not accepted. */
  readonly reason?: string;
  readonly thrown?: { readonly error: unknown };
}

/** The action that is running. */
interface Running {
  readonly member: number;
  readonly number: number;
  readonly effects: Effect[];
  /** By id: the handles of what it created on any run, and how many of them on this one. */
  created: Map<string, Handle[]> | undefined;
  counts: Map<string, number> | undefined;
}

const REFUSED = "The action was not allowed";

export class Speculation implements Editor {
  /** Hears of each object before it is changed. */
  onTouch: ((object: Handle) => void) | undefined;
  protected readonly table: Table;
  readonly #undos: (() => void)[] = [];
  /** The effect that each of them takes back. */
  readonly #applied: Effect[] = [];
  #running!: Running;
  /** Item writes that were not laid in some tick, and so may have missed a change beneath them. */
  readonly #skipped = new WeakSet<Entry>();

  constructor(table: Table) {
    this.table = table;
  }

  /**
   * Runs the action in a member's message `number`, with all writes to the model laid over it. An
   * object that it `created` on an earlier run gets the same handle, and a new one is added there.
   */
  attempt(
    run: () => unknown,
    member: number,
    number: number,
    created?: Map<string, Handle[]>,
  ): Attempt {
    const table = this.table, { editor } = table;
    const depth = this.#undos.length;
    const effects: Effect[] = [];
    let refusal: Omit<Attempt, "effects">;
    this.#running = { member, number, effects, created, counts: undefined };
    table.editor = this;
    // The quick way for positions goes past the editor.
    table.positions = undefined;
    try {
      const result = run();
      if (isThenable(result)) {
        result.then(undefined, () => {});
        throw new TypeError("An action returned a promise, which denies: it must finish at once");
      }
      if (result !== false && typeof result !== "string") return { effects };
      refusal = { reason: result || REFUSED };
    } catch (error) {
      refusal = { reason: REFUSED, thrown: { error } };
    } finally {
      table.editor = editor;
    }
    this.undo(depth);
    return { effects: [], ...refusal };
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
    this.table.queries?.file(effect.object, effect.type === "set" ? effect.entry.key : undefined);
  }

  /** Lays an effect over the table, unless its object is gone or its id is taken. */
  apply(effect: Effect): void {
    const table = this.table, { byId } = table;
    const { object } = effect;
    if (effect.type === "create" ? byId.has(object.id) : !object.alive) return;
    this.onTouch?.(object);
    if (effect.type === "set") {
      const { key } = effect.entry, below = object.overlay?.get(key);
      object.cover(effect.entry);
      this.#undos.push(() => below === undefined ? object.uncover(key) : object.cover(below));
    } else if (effect.type === "place") {
      const { owner, zone } = object;
      object.locate(effect.owner, effect.zone);
      this.#undos.push(() => object.locate(owner, zone));
    } else if (effect.type === "destroy") {
      const { slot } = object, overlay = object.overlay && new Map(object.overlay);
      object.bury();
      byId.buried++;
      this.#undos.push(() => {
        byId.buried--;
        object.slot = slot;
        object.overlay = overlay;
      });
    } else {
      byId.add(table.allocate(object.id, object.stamp, object));
      object.locate(effect.owner, effect.zone);
      for (const entry of effect.entries) object.cover(entry);
      this.#undos.push(() => {
        byId.delete(object);
        table.release(object.slot);
        object.slot = -1;
      });
    }
    this.#applied.push(effect);
    this.#refile(effect);
  }

  /** As `apply`, after a tick. An item write goes over the value as it is now, if it still fits. */
  reapply(effect: Effect): void {
    if (effect.type === "set" && effect.entry instanceof ItemCover) {
      const { object, entry } = effect, below = object.overlay?.get(entry.key);
      const stands = object.alive && entry.below === below && !this.#skipped.has(entry) &&
        !this.table.find(entry.key)?.isDirty(object.slot);
      const cover = stands ? entry : object.alive && ItemCover.ifFits(object, entry.asSeen, below);
      if (!cover) return void this.#skipped.add(entry);
      effect.entry = cover;
    }
    this.apply(effect);
  }

  /** Leaves out of this tick a write that may be given to `reapply` in a later one. */
  skip(entry: Entry): void {
    this.#skipped.add(entry);
  }

  #record(effect: Effect): void {
    this.apply(effect);
    this.note(effect);
  }

  /** Adds to the effects of the action that is running. */
  protected note(effect: Effect): void {
    this.#running.effects.push(effect);
  }

  #handleFor(id: string): Handle {
    const running = this.#running, { member, number } = running;
    const created = running.created ??= new Map(), counts = running.counts ??= new Map();
    const count: number = counts.get(id) ?? 0, handles: Handle[] = created.get(id) ?? [];
    counts.set(id, count + 1);
    created.set(id, handles);
    return handles[count] ??= new Handle(this.table, id, actionStamp(member, number, count), -1);
  }

  create(id: string, entries: readonly Entry[], { owner, zone }: CreateOptions): Handle {
    const object = this.#handleFor(id);
    this.#record({ type: "create", object, entries, owner, zone });
    return object;
  }

  set(object: Handle, key: string, value: unknown): void {
    this.put(object, this.table.rules.entry(object.id, key, value, "set", object.held(key)));
  }

  put(object: Handle, entry: Entry): void {
    this.#record({ type: "set", object, entry });
  }

  edit(object: Handle, write: ItemWrite): void {
    this.put(object, new ItemCover(object, write, object.overlay?.get(write.key)));
  }

  force(object: Handle, entry: Entry): void {
    this.#record({ type: "set", object, entry, forced: true });
  }

  place(object: Handle, owner: number | undefined, zone: string | undefined): void {
    this.table.rules.checkPlace(object.id, zone === object.zone ? { owner } : { owner, zone });
    this.#record({ type: "place", object, owner, zone });
  }

  destroy(object: Handle): void {
    this.#record({ type: "destroy", object });
  }
}
