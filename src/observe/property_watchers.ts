// One listener on a model for all its observed properties. With one each, every observer would hear
// the whole model as it starts, and every change after that.
import type { Model } from "../model/model.ts";
import type { Schema } from "../schema/schema.ts";
import { callEach } from "./observable.ts";

interface Watcher {
  readonly key: string;
  readonly changed: () => void;
}

interface Watched {
  readonly byId: Map<string, Set<Watcher>>;
  readonly stop: () => void;
}

const models = new WeakMap<object, Watched>();

function listenTo<S extends Schema>(model: Model<S>): Watched {
  const byId = new Map<string, Set<Watcher>>();
  const tell = (id: string, key?: string) => {
    const watchers = byId.get(id);
    if (watchers === undefined) return;
    callEach(
      watchers,
      (watcher) => (key === undefined || key === watcher.key) && watcher.changed(),
    );
  };
  const stop = model.addListener({
    propertyChanged: ({ id }, key) => tell(id, key),
    objectDestroyed: ({ id }) => tell(id),
  });
  return { byId, stop };
}

/** Calls `changed` when a property may have changed. Returns a function that stops that. */
export function watchProperty<S extends Schema>(
  model: Model<S>,
  id: string,
  key: string,
  changed: () => void,
): () => void {
  if (!models.has(model)) models.set(model, listenTo(model));
  const { byId, stop } = models.get(model)!;
  const watcher = { key, changed }, watchers = byId.get(id) ?? new Set();
  byId.set(id, watchers.add(watcher));
  return () => {
    watchers.delete(watcher);
    if (watchers.size === 0) byId.delete(id);
    if (byId.size > 0) return;
    stop();
    models.delete(model);
  };
}
