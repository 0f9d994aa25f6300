// The editor of a step on the server. It passes each write on, and remembers which step last made it:
// a client that steps shows those values ahead of the server, so `saw` must not look back for them.
import type { Entry, ItemWrite } from "../../model/entry.ts";
import type { Handle } from "../../model/handle.ts";
import type { Editor, Table } from "../../model/table.ts";
import type { CreateOptions } from "../../model/types.ts";

export class StepWrites implements Editor {
  readonly #table: Table;
  readonly #editor: Editor;
  readonly #steps = new WeakMap<Handle, Map<string, number>>();
  #number = 0;

  constructor(table: Table) {
    this.#table = table;
    this.#editor = table.editor;
  }

  /** Takes the writes that `run` makes as those of a step. */
  during(number: number, run: () => void): void {
    const table = this.#table;
    this.#number = number;
    table.editor = this;
    table.positions = undefined;
    try {
      run();
    } finally {
      table.editor = this.#editor;
    }
  }

  /** The last step that wrote a property. */
  lastStep(object: Handle, key: string): number {
    return this.#steps.get(object)?.get(key) ?? -Infinity;
  }

  #note(object: Handle, key: string): void {
    let steps = this.#steps.get(object);
    if (steps === undefined) this.#steps.set(object, steps = new Map());
    steps.set(key, this.#number);
  }

  create(id: string, entries: readonly Entry[], options: CreateOptions): Handle {
    const object = this.#editor.create(id, entries, options);
    for (const { key } of entries) this.#note(object, key);
    return object;
  }

  set(object: Handle, key: string, value: unknown): void {
    try {
      this.#editor.set(object, key, value);
    } finally {
      // The quick way for positions, which that may have opened, goes past the editor.
      this.#table.positions = undefined;
    }
    this.#note(object, key);
  }

  put(object: Handle, entry: Entry): void {
    this.#editor.put(object, entry);
    this.#note(object, entry.key);
  }

  force(object: Handle, entry: Entry): void {
    this.#editor.force(object, entry);
    this.#note(object, entry.key);
  }

  edit(object: Handle, write: ItemWrite): void {
    this.#editor.edit(object, write);
    this.#note(object, write.key);
  }

  place(object: Handle, owner: number | undefined, zone: string | undefined): void {
    this.#editor.place(object, owner, zone);
  }

  destroy(object: Handle): void {
    this.#editor.destroy(object);
  }
}
