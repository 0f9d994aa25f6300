// The public `View`: a target for each object, kept up to date through setters.
import { pad } from "../base/arrays.ts";
import { FROM_ANOTHER_COPY } from "../base/copies.ts";
import { inContext } from "../base/errors.ts";
import { guarded, type Report } from "../base/handlers.ts";
import { A_FUNCTION, checkOptions, type Rule } from "../base/options.ts";
import { quote, show } from "../base/text.ts";
import { Handle } from "../model/handle.ts";
import { itemListeners, type ItemNews } from "../model/items/listener.ts";
import type { ModelListener, ModelObject } from "../model/types.ts";
import { isPlain } from "../schema/values/held.ts";
import type { Key, Schema } from "../schema/schema.ts";
import {
  type InterpolateOptions,
  Interpolator,
  type MovingKey,
  type Sequel,
} from "./interpolator.ts";
import { type ItemSetter, itemSettersOf, PropertySetter, routesOf } from "./property_setter.ts";
import type { Route } from "./route.ts";
import { ShownItems } from "./shown_items.ts";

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
  /** Smooths the changes of some keys. Their setters then run in {@linkcode View.update}. */
  interpolate?: InterpolateOptions<NoInfer<MovingKey<S>>>;
}

const OPTIONS: Record<keyof ViewOptions<unknown>, Rule> = {
  create: A_FUNCTION,
  destroy: A_FUNCTION,
  unset: A_FUNCTION,
  setters: ["a PropertySetter", (value) => value instanceof PropertySetter],
  interpolate: [
    'an object such as { keys: ["pos"] }',
    (value) => typeof value === "object" && value !== null && !Array.isArray(value),
  ],
};

function rethrow(error: unknown): never {
  throw error;
}

function notAMap(id: string, key: string, value: unknown): TypeError {
  return new TypeError(
    `Cannot apply the items of ${quote(key)} of ${quote(id)}: addItems is for a map or record, ` +
      `received ${show(value)}. Use add`,
  );
}

/** A target, and the object that it was made for. Both are cleared when the target is given up. */
interface Binding<Target> {
  object: object | undefined;
  target: Target | undefined;
  /** What the interpolator knows it by. */
  mover: object | undefined;
  /** By key, what `addItems` setters have been given. */
  items: Map<string, ShownItems> | undefined;
}

/**
 * A listener that keeps one target (a sprite, a mesh, a table row) for each object, and passes the
 * object's properties to it through a {@linkcode PropertySetter}.
 *
 * On a mirror, all of a tick's targets are made before its setters run, so the setter of a
 * `t.ref()` can call `view.get(id)`. Removing a view from its model does not destroy its targets.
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
export class View<Target, S extends Schema = Schema> implements ModelListener<S>, Iterable<Target> {
  readonly #options: ViewOptions<Target, S>;
  readonly #routes: ReadonlyMap<string, Route>;
  readonly #itemSetters: ReadonlyMap<string, ItemSetter>;
  readonly #bindings = new Map<string, Binding<Target>>();
  /** The same by the objects' slots, which is several times faster than by id. */
  readonly #bySlot: (Binding<Target> | undefined)[] = [];
  /** A tick is told key by key. */
  #lastKey: string | undefined;
  #lastRoute: Route | undefined;
  readonly #interpolator: Interpolator | undefined;
  #warned = false;

  /** Makes a view. Pass it to `model.addListener`. */
  constructor(options: ViewOptions<Target, S>) {
    checkOptions("View", options ?? {}, OPTIONS, ["create", "setters"]);
    this.#options = options;
    this.#routes = routesOf(options.setters);
    this.#itemSetters = itemSettersOf(options.setters);
    itemListeners.set(this as ModelListener<S> as ModelListener, {
      // A subclass may look at any value.
      needsWhole: (key) =>
        this.#routes.has(key) || this.propertyChanged !== View.prototype.propertyChanged,
      itemsChanged: (object, key, items) => this.#hearItems(object, key, items),
    });
    const { interpolate } = options;
    this.#interpolator = interpolate && new Interpolator(interpolate, this.#routes);
  }

  /** Keeps Vue from wrapping it in a proxy, which could not reach its private fields. */
  get [Symbol.toStringTag](): string {
    return "View";
  }

  /** The target of the object with this id, if it has one. */
  get(id: string): Target | undefined {
    return this.#bindings.get(id)?.target;
  }

  /** Goes through the targets, oldest first. */
  *[Symbol.iterator](): IterableIterator<Target> {
    for (const { target } of this.#bindings.values()) yield target!;
  }

  /**
   * Gives the setters of interpolated keys their values for this frame. Call it once per frame.
   * `time` is on the clock of `performance.now()`, and is now by default. In a browser, pass what
   * `requestAnimationFrame` gives: frames are evenly spaced, but their callbacks are not.
   *
   * A key's last value is exact, and its setter is not called after that, so this costs only what
   * is moving. A setter that throws is reported, and the others carry on.
   */
  update(time?: number): void {
    if (time !== undefined && !Number.isFinite(time)) {
      throw new TypeError(`Cannot update a view to ${show(time)}: expected a time in ms`);
    }
    this.#interpolator?.update(time);
  }

  /** Called by the model: makes the object's target. */
  objectCreated(object: ModelObject<S>): void {
    // A view that is added to a model again may still be moving an earlier target.
    this.#interpolator?.forget(object);
    const backlog = this.#interpolator?.backlog;
    if (backlog === undefined || !(object instanceof Handle)) return this.#create(object, object);
    const appearance = backlog.begin(object);
    backlog.add(object, object.alive && object.overlay !== undefined, () => {
      appearance.unborn = false;
      try {
        this.#create(object, appearance);
      } finally {
        if (this.#bindings.get(object.id)?.mover !== appearance) {
          this.#interpolator!.forget(appearance);
        }
      }
    });
  }

  #create(object: ModelObject<S>, mover: object): void {
    const earlier = this.#bindings.get(object.id)?.mover;
    if (earlier !== undefined && earlier !== mover) this.#interpolator?.forget(earlier);
    const target = this.#options.create(object);
    if (target === undefined) return;
    const binding = { object, target, mover, items: undefined };
    this.#unbind(object.id);
    this.#bindings.set(object.id, binding);
    if (!(object instanceof Handle)) return this.#checkCopy(object);
    if (object.slot < 0) return;
    pad(this.#bySlot, object.slot);
    this.#bySlot[object.slot] = binding;
  }

  /** Another copy's objects reach the setters, but cannot be interpolated. That is said once. */
  #checkCopy(object: object): void {
    if (this.#interpolator === undefined || this.#warned || !("stamp" in object)) return;
    this.#warned = true;
    throw new TypeError(`Cannot interpolate: the view's model is ${FROM_ANOTHER_COPY}`);
  }

  /** Gives up the target for an id, and returns it. */
  #unbind(id: string): Target | undefined {
    const binding = this.#bindings.get(id);
    if (binding === undefined) return undefined;
    const { target } = binding;
    binding.object =
      binding.target =
      binding.mover =
      binding.items =
        undefined;
    this.#bindings.delete(id);
    return target;
  }

  #targetOf(object: ModelObject<S>, slot: number): Target | undefined {
    const binding = slot >= 0 && slot < this.#bySlot.length ? this.#bySlot[slot] : undefined;
    return binding?.object === object ? binding.target : this.get(object.id);
  }

  #routeOf(key: string): Route | undefined {
    if (key === this.#lastKey && this.#lastRoute !== undefined) return this.#lastRoute;
    this.#lastKey = key;
    return this.#lastRoute = this.#routes.get(key);
  }

  /** Called by the model: removes the object's target. */
  objectDestroyed(object: ModelObject<S>): void {
    const interpolator = this.#interpolator, backlog = interpolator?.backlog;
    if (backlog === undefined || !(object instanceof Handle)) return this.#destroy(object, object);
    const mover = backlog.appearanceOf(object) ?? object;
    for (const [key, value] of backlog.lastChanges(object)) {
      guarded(() => this.#change(object, key as Key<S>, value, true), object.table.notices.report);
    }
    for (const key of this.#itemSetters.keys()) {
      const value = object.held(key);
      if (isPlain(value) || value === undefined) this.#changeItems(object, key, value);
    }
    backlog.add(object, false, () => {
      interpolator!.finish(mover);
      return this.#destroy(object, mover);
    });
  }

  #destroy(object: ModelObject<S>, mover: object): void {
    this.#interpolator?.forget(mover);
    const target = this.#unbind(object.id);
    if (target === undefined) return;
    return this.#options.destroy?.(target, object);
  }

  /** Called by the model: passes the value to its setter. */
  propertyChanged(object: ModelObject<S>, key: Key<S>, value: unknown): void {
    if (this.#itemSetters.size > 0) this.#changeItems(object, key, value);
    return this.#change(object, key, value, false);
  }

  /** Hot path: as `#changeItems`, without a closure or a look-up by id. */
  #hearItems(object: Handle, key: string, items: ItemNews): void {
    const binding = this.#bySlot[object.slot];
    const direct = binding?.object === object && this.#interpolator?.backlog === undefined;
    const shown = direct ? binding.items?.get(key) : undefined;
    if (shown !== undefined) shown.showItems(items);
    else this.#changeItems(object, key, undefined, items);
  }

  /** Passes some `items` of a key to their setter, or else what differs in its `whole` value. */
  #changeItems(
    object: { readonly id: string },
    key: string,
    whole: unknown,
    items?: ItemNews,
  ): void {
    const setter = this.#itemSetters.get(key);
    if (setter === undefined) return;
    const handle = object instanceof Handle ? object : undefined;
    const report: Report = handle?.table.notices.report ?? rethrow;
    const show = () => {
      const binding = this.#bindings.get(object.id);
      if (binding === undefined) return;
      const target = binding.target!;
      let shown = binding.items?.get(key);
      if (shown === undefined) {
        if (whole === undefined && items === undefined) return;
        const places = handle?.table.rules.catalog.property(key)?.itemTypes?.places;
        shown = new ShownItems((name, value) => setter(target, name, value), places, report);
        (binding.items ??= new Map()).set(key, shown);
      }
      if (items !== undefined) return shown.showItems(items);
      shown.showWhole(isPlain(whole) ? whole : {});
      if (whole === undefined) {
        binding.items?.delete(key);
        if (!this.#routes.has(key)) return this.#options.unset?.(target, key as Key<S>);
      } else if (!isPlain(whole)) report(notAMap(object.id, key, whole));
    };
    const backlog = this.#interpolator?.backlog;
    if (handle === undefined || backlog === undefined) return guarded(show, report);
    backlog.add(handle, handle.alive && handle.overlay?.has(key) === true, show);
  }

  /** `last` says that the object died with this change. */
  #change(object: ModelObject<S>, key: Key<S>, value: unknown, last: boolean): void {
    const route = this.#routeOf(key);
    if (route === undefined) return;
    const handle = object instanceof Handle ? object as Handle : undefined;
    const target = this.#targetOf(object, handle?.slot ?? -1);
    const interpolator = this.#interpolator,
      appearance = handle && interpolator?.backlog?.appearanceOf(handle);
    if (target === undefined && !appearance?.unborn) return;
    try {
      if (value !== undefined) value = route.admit(value, handle?.table.rules.catalog);
    } catch (error) {
      throw inContext(error, `Cannot apply ${quote(key)} of ${quote(object.id)}`);
    }
    if (handle === undefined || interpolator === undefined) {
      return this.#apply(target!, route, key, value);
    }
    appearance?.heard.set(key, handle.held(key));
    const mover = appearance ?? handle;
    if (interpolator.defer(handle, mover, key, value, last)) return;
    // Taken now: by the time this value is shown, the key may have begun another motion.
    const sequel = interpolator.motionOf(mover, key);
    if (interpolator.backlog === undefined) return this.#show(handle, sequel, route, key, value);
    const own = handle.alive && handle.overlay?.has(key) === true;
    interpolator.backlog.add(handle, own, this.#show.bind(this, handle, sequel, route, key, value));
  }

  /** Applies a value that is not played frame by frame. Any that follow it go to the same target. */
  #show(
    object: Handle,
    sequel: Sequel | undefined,
    route: Route,
    key: Key<S>,
    value: unknown,
  ): void {
    const target = this.#targetOf(object as ModelObject as ModelObject<S>, object.slot);
    if (target === undefined) return;
    if (sequel !== undefined) sequel.target = target;
    return this.#apply(target, route, key, value);
  }

  #apply(target: Target, route: Route, key: Key<S>, value: unknown): void {
    if (value === undefined) return this.#options.unset?.(target, key);
    const { call } = route;
    // Returned so that the model can report an async setter that rejects.
    return call(target, value) as void;
  }
}
