// The hooks for a model: one property, and the objects of a query.
import { soon } from "../base/platform.ts";
import type { Model } from "../model/model.ts";
import type { QueryFilter, QueryObject } from "../model/query/types.ts";
import { identical } from "../schema/values/sameness.ts";
import type { Key, Schema, Value } from "../schema/schema.ts";
import { watchProperty } from "./property_watchers.ts";
import { useSnapshot } from "./snapshot.ts";

/** A property's value, or `undefined` while it or its object is missing. Do not change it in place. */
export function useProperty<S extends Schema, K extends Key<S>>(
  model: Model<S> | undefined,
  id: string | undefined,
  key: K,
): Value<S, K> | undefined {
  const known = id === undefined ? undefined : model;
  return useSnapshot(() => ({
    empty: undefined,
    read: () => known?.get(id!)?.get(key),
    same: identical,
    watch: (changed) => known && watchProperty(known, id!, key, changed),
  }), [model, id, key]);
}

/**
 * The objects that match a filter, in order of id. It renders again when one enters or leaves, and
 * not when one changes: read their values with `useProperty`.
 */
export function useQuery<
  S extends Schema,
  Where extends Key<S> = never,
  Has extends Key<S> = never,
>(
  model: Model<S> | undefined,
  filter: QueryFilter<S, Where, Has> = {},
): readonly QueryObject<S, NoInfer<Where | Has>>[] {
  return useSnapshot<readonly QueryObject<S, Where | Has>[]>(() => {
    const query = model?.query(filter);
    /** Whether React has yet to read the list since it was told of a change. */
    let told = false;
    return {
      empty: [],
      read() {
        told = false;
        return [...query ?? []];
      },
      same: (a, b) => a.length === b.length && a.every((object, i) => object === b[i]),
      watch(changed) {
        // React hears at once, or a row would render without its object before its list drops it.
        // But it reads the whole list at each call, so a thousand more changes make only one.
        const moved = () => {
          if (told) return;
          changed();
          told = true;
          soon(() => told && changed());
        };
        // A new listener hears of the objects that are there, which is no change.
        told = true;
        const stop = query?.addListener({ objectCreated: moved, objectDestroyed: moved });
        changed();
        return stop;
      },
    };
  }, [model, JSON.stringify(filter)]);
}
