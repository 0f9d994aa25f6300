// The editor of a running action: it lays each write over the table, and takes all back on a refusal.
import { isThenable } from "../base/handlers.ts";
import { actionStamp } from "../model/stamps.ts";
import type { Entry, ItemWrite } from "../model/entry.ts";
import { Handle } from "../model/handle.ts";
import { ItemCover } from "../model/items/cover.ts";
import { type Effect, EffectStack } from "../model/overlay/effects.ts";
import type { Editor, Table } from "../model/table.ts";
import type { CreateOptions } from "../model/types.ts";

/** What came of running an action. Unless it was accepted, it has no effects. */
export interface Attempt {
  readonly effects: readonly Effect[];
  /** Why it was not accepted. */
  readonly reason?: string;
  readonly thrown?: { readonly error: unknown };
}

/** By id, the handles of what an action has created on any run. Or what gives a step its handles. */
type Created = Map<string, Handle[]> | ((id: string) => Handle);

/** The action that is running. */
interface Running {
  readonly member: number;
  readonly number: number;
  readonly effects: Effect[];
  created: Created | undefined;
  /** By id, how many objects it has created on this run. */
  counts: Map<string, number> | undefined;
}

const REFUSED = "The action was not allowed";

export class Speculation implements Editor {
  /** While set, writes to the objects that it picks are left out. */
  leavesOut: ((object: Handle) => boolean) | undefined;
  protected readonly table: Table;
  readonly #stack: EffectStack;
  #running!: Running;

  constructor(table: Table, stack: EffectStack = new EffectStack(table)) {
    this.table = table;
    this.#stack = stack;
  }

  /**
   * Runs the action in a member's message `number`, with all writes to the model laid over it. An
   * object that it `created` on an earlier run gets the same handle, and a new one is added there.
   */
  attempt(
    run: () => unknown,
    member: number,
    number: number,
    created?: Created,
  ): Attempt {
    const table = this.table, { editor } = table;
    const { depth } = this.#stack;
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
    this.#stack.undo(depth);
    return { effects: [], ...refusal };
  }

  /** Takes back the writes of the accepted actions. */
  undo(): void {
    this.#stack.undo();
  }

  #record(effect: Effect): void {
    if (effect.type !== "create" && this.leavesOut?.(effect.object)) return;
    this.#stack.apply(effect);
    this.note(effect);
  }

  /** Adds to the effects of the action that is running. */
  protected note(effect: Effect): void {
    this.#running.effects.push(effect);
  }

  #handleFor(id: string): Handle {
    const running = this.#running, { member, number } = running;
    const created = running.created ??= new Map<string, Handle[]>();
    if (typeof created === "function") return created(id);
    const counts = running.counts ??= new Map();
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
