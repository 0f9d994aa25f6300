import { inContext } from "../base/errors.ts";
import { A_FUNCTION, checkOptions } from "../base/options.ts";
import { quote } from "../base/text.ts";
import type { ModelListener, ModelObject } from "../model/types.ts";
import type { Key, Schema } from "../schema/schema.ts";
import { admitted, PropertySetter, type Route, routesOf } from "./property_setter.ts";

/** How a {@linkcode View} makes, updates and removes its targets. */
export interface ViewOptions<Target, S extends Schema = Schema> {
  /** Makes the target for an object, or returns `undefined` to skip that object. */
  create(object: ModelObject<S>): Target | undefined;
  /** Removes the target of an object that is gone. */
  destroy?(target: Target, object: ModelObject<S>): void;
  /** Runs when a property that has a setter is deleted. */
  unset?(target: Target, key: Key<S>): void;
  /** Routes each property to its setter. Keys without one are ignored. */
  setters: PropertySetter<Target, S>;
}

/**
 * A listener that keeps one target (a sprite, a mesh, a table row) for each object, and passes the
 * object's properties to it through a {@linkcode PropertySetter}.
 *
 * ```ts
 * import { Model, PropertySetter, t, View } from "@propwire/propwire";
 *
 * const setters = new PropertySetter<{ hp: number }>().add("hp", t.int(), (bar, hp) => bar.hp = hp);
 * const view = new View({ create: () => ({ hp: 0 }), setters });
 * const model = new Model();
 * model.addListener(view);
 * model.create("orc", { hp: 7 });
 * view.get("orc"); // { hp: 7 }
 * ```
 */
export class View<Target, S extends Schema = Schema> implements ModelListener<S> {
  readonly #options: ViewOptions<Target, S>;
  readonly #routes: ReadonlyMap<string, Route>;
  readonly #targets = new Map<string, Target>();

  /** Makes a view. Pass it to `model.addListener`. */
  constructor(options: ViewOptions<Target, S>) {
    const { create = null, setters = null } = options ?? {};
    checkOptions("View", { ...options, create, setters }, {
      create: A_FUNCTION,
      destroy: A_FUNCTION,
      unset: A_FUNCTION,
      setters: ["a PropertySetter", (value) => value instanceof PropertySetter],
    });
    this.#options = options;
    this.#routes = routesOf(options.setters);
  }

  /** The target of the object with this id, if it has one. */
  get(id: string): Target | undefined {
    return this.#targets.get(id);
  }

  /** Called by the model: makes the object's target. */
  objectCreated(object: ModelObject<S>): void {
    const target = this.#options.create(object);
    if (target !== undefined) this.#targets.set(object.id, target);
  }

  /** Called by the model: removes the object's target. */
  objectDestroyed(object: ModelObject<S>): void {
    const target = this.#targets.get(object.id);
    if (target === undefined) return;
    this.#targets.delete(object.id);
    return this.#options.destroy?.(target, object);
  }

  /** Called by the model: passes the value to its setter. */
  propertyChanged(object: ModelObject<S>, key: Key<S>, value: unknown): void {
    const route = this.#routes.get(key);
    const target = route && this.#targets.get(object.id);
    if (route === undefined || target === undefined) return;
    if (value === undefined) return this.#options.unset?.(target, key);
    try {
      value = admitted(route, value);
    } catch (error) {
      throw inContext(error, `Cannot apply ${quote(key)} of ${quote(object.id)}`);
    }
    // Returned so that the model can report an async setter that rejects.
    return route.call(target, value) as void;
  }
}
