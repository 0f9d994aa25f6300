// Something about some of a room's properties.
import type { Handle } from "../../model/handle.ts";

/** By object, then by key. */
export type ByProperty<T> = Map<Handle, Map<string, T>>;

export function note<T>(all: ByProperty<T>, object: Handle, key: string, value: T): void {
  let keys = all.get(object);
  if (keys === undefined) all.set(object, keys = new Map());
  keys.set(key, value);
}
