// A model's objects, grouped by what they hold where one pattern looks. It keeps nothing for
// a value that no object has, so asking for one leaves nothing behind.
import type { Handle } from "../handle.ts";
import { groupOf, type Pattern } from "./filter.ts";

interface Group {
  readonly name: string;
  readonly objects: Set<Handle>;
  /** Replaced, never changed, so that a loop can keep the one it began with. */
  sorted?: readonly Handle[];
}

export class PatternIndex {
  readonly pattern: Pattern;
  /** When it was last read, as a count of reads. */
  lastRead = 0;
  readonly #groups = new Map<string, Group>();
  readonly #filed = new Map<Handle, Group>();

  constructor(pattern: Pattern, objects: Iterable<Handle>) {
    this.pattern = pattern;
    for (const object of objects) this.file(object);
  }

  /** Puts an object where it now belongs, which may be nowhere. */
  file(object: Handle): void {
    const name = groupOf(this.pattern, object), former = this.#filed.get(object);
    if (name === former?.name) return;
    if (former !== undefined) {
      former.objects.delete(object);
      former.sorted = undefined;
      if (former.objects.size === 0) this.#groups.delete(former.name);
    }
    if (name === undefined) return void this.#filed.delete(object);
    let group = this.#groups.get(name);
    if (group === undefined) this.#groups.set(name, group = { name, objects: new Set() });
    group.objects.add(object);
    group.sorted = undefined;
    this.#filed.set(object, group);
  }

  count(name: string): number {
    return this.#groups.get(name)?.objects.size ?? 0;
  }

  /** By id: the one order that a server, its mirrors and their predictions all agree on. */
  list(name: string): readonly Handle[] {
    const group = this.#groups.get(name);
    if (group === undefined) return [];
    return group.sorted ??= [...group.objects].sort((a, b) => a.id < b.id ? -1 : 1);
  }
}
