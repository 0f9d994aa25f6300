// Observes a model: one property, and the objects of a query.
import { guarded } from "../base/handlers.ts";
import { defaultLogger } from "../base/logger.ts";
import { soon } from "../base/platform.ts";
import type { Model } from "../model/model.ts";
import type { QueryFilter, QueryObject } from "../model/query/types.ts";
import type { Key, Schema, Value } from "../schema/schema.ts";
import { identical } from "../schema/values/sameness.ts";
import { checkSubject, NONE, type Observable, observable } from "./observable.ts";
import { watchProperty } from "./property_watchers.ts";

/**
 * Each change of a list makes a whole new one, so a loop of writes would cost its length squared.
 * After this many changes, subscribers hear the rest as one, when the running code has yielded.
 */
const MOST_LISTS_AT_ONCE = 3;

const report = (error: unknown) => defaultLogger.error("propwire: a subscriber failed:", error);

/** A property's value, or `undefined` while it or its object is missing. */
export function observeProperty<S extends Schema, K extends Key<S>>(
  model: Model<S> | undefined,
  id: string | undefined,
  key: K,
): Observable<Value<S, K> | undefined> {
  checkSubject("observeProperty", "model", model);
  const known = id === undefined ? undefined : model;
  return observable({
    read: () => known?.get(id!)?.get(key),
    same: identical,
    watch: (changed) => known ? watchProperty(known, id!, key, changed) : undefined,
  });
}

/**
 * The objects that match a filter, in order of id. The list changes when one enters or leaves, once
 * for a whole tick, and not when one changes: observe their values with `observeProperty`.
 */
export function observeQuery<
  S extends Schema,
  Where extends Key<S> = never,
  Has extends Key<S> = never,
>(
  model: Model<S> | undefined,
  filter: QueryFilter<S, Where, Has> = {},
): Observable<readonly QueryObject<S, NoInfer<Where | Has>>[]> {
  checkSubject("observeQuery", "model", model);
  const query = model?.query(filter);
  /** Changes since the running code began. */
  let changes = 0;
  return observable<readonly QueryObject<S, Where | Has>[]>({
    read() {
      // Whoever reads a list that is held back may draw it, and must then hear of its next change.
      if (changes > MOST_LISTS_AT_ONCE) changes = 0;
      return query?.size ? [...query] : NONE;
    },
    same: (a, b) => a.length === b.length && a.every((object, i) => object === b[i]),
    watch(changed) {
      // A mirror applies a whole tick before it tells of any object, so the list that is read for
      // the first holds the others too.
      let told = new Set<object>(query), held = false;
      const tell = () => {
        held = false;
        told = new Set(query);
        changed();
      };
      // At once if it can be, or a row would be drawn without its object before its list drops it.
      const moved = () => {
        if (changes++ === 0) {
          soon(() => {
            changes = 0;
            if (held) guarded(tell, report);
          });
        }
        if (changes > MOST_LISTS_AT_ONCE) held = true;
        else tell();
      };
      const stop = query?.addListener({
        objectCreated: (object) => void (told.has(object) || moved()),
        objectDestroyed: (object) => void (told.has(object) && moved()),
      });
      return () => {
        held = false;
        stop?.();
      };
    },
  });
}
