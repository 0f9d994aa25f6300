// Renders a component again whenever an observable changes.
// @ts-types="npm:@types/react@19.3.4"
import { useMemo, useSyncExternalStore } from "react";
import type { Observable } from "../observe/observable.ts";

/**
 * `make` runs again when `inputs` change. `empty` is what a server renders, and so what hydration
 * starts from, whatever has arrived by then.
 */
export function useObserved<Value>(
  make: () => Observable<Value>,
  inputs: readonly unknown[],
  empty: NoInfer<Value>,
): Value {
  const { subscribe, get } = useMemo(make, inputs);
  return useSyncExternalStore(subscribe, get, () => empty);
}
