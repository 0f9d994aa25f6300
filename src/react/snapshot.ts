// Reads something outside React, such that a component renders again only when it has changed.
// @ts-types="npm:@types/react@19.3.4"
import { useMemo, useSyncExternalStore } from "react";

export interface Source<Value> {
  /** What a server renders, and so what hydration starts from, whatever has arrived by then. */
  readonly empty: Value;
  /** May give a fresh copy each time. */
  read(): Value;
  same(a: Value, b: Value): boolean;
  /** Calls `changed` whenever `read` may give something else. Returns a function that stops that. */
  watch(changed: () => void): (() => void) | undefined;
}

/** The source's value, the same copy until it changes. `make` runs again when `inputs` change. */
export function useSnapshot<Value>(make: () => Source<Value>, inputs: readonly unknown[]): Value {
  const [subscribe, snapshot, onServer] = useMemo(() => {
    const { empty, read, same, watch } = make();
    let kept = empty;
    return [
      (changed: () => void) => watch(changed) ?? (() => {}),
      () => {
        const value = read();
        return same(kept, value) ? kept : kept = value;
      },
      () => empty,
    ] as const;
  }, inputs);
  return useSyncExternalStore(subscribe, snapshot, onServer);
}
