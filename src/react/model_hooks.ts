// The hooks for a model: one property, and the objects of a query.
import type { Model } from "../model/model.ts";
import type { QueryFilter, QueryObject } from "../model/query/types.ts";
import { observeProperty, observeQuery } from "../observe/model.ts";
import { NONE } from "../observe/observable.ts";
import type { Key, Schema, Value } from "../schema/schema.ts";
import { useObserved } from "./use_observed.ts";

/** A property's value, or `undefined` while it or its object is missing. Do not change it in place. */
export function useProperty<S extends Schema, K extends Key<S>>(
  model: Model<S> | undefined,
  id: string | undefined,
  key: K,
): Value<S, K> | undefined {
  return useObserved(() => observeProperty(model, id, key), [model, id, key], undefined);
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
  return useObserved(() => observeQuery(model, filter), [model, JSON.stringify(filter)], NONE);
}
