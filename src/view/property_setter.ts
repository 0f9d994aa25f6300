// The public `PropertySetter`: which function applies each key to a target.
import { marked } from "../base/copies.ts";
import { inContext } from "../base/errors.ts";
import { quote, show } from "../base/text.ts";
import type { ItemName, ItemValue } from "../model/items/types.ts";
import { isPlain } from "../schema/values/held.ts";
import type { Key, Schema, Value } from "../schema/schema.ts";
import { codecOf, type Type } from "../schema/type.ts";
import { Route } from "./route.ts";

/** The names of the methods of `Target` that take one `Argument` and need nothing else. */
export type MethodName<Target, Argument, Name extends keyof Target = keyof Target> =
  // The parameters are inferred because `(value: Argument) => unknown` also admits `() => unknown`.
  Name extends unknown
    ? Target[Name] extends (...parameters: infer Parameters) => unknown
      ? Parameters extends [] ? never
      : Target[Name] extends (value: Argument) => unknown ? Name
      : never
    : never
    : never;

/** What applies one value to a target: a function, or the name of a method of the target. */
export type Setter<Target, Argument> =
  | ((target: Target, value: Argument) => unknown)
  | MethodName<Target, Argument>;

/** The lines of a table by key, for a `View`. */
export let routesOf: (setters: unknown) => ReadonlyMap<string, Route>;

/** What applies one entry of a map or record to a target. */
export type ItemSetter = (target: unknown, name: string, value: unknown) => unknown;

/** Those of a table by key, for a `View`. */
export let itemSettersOf: (setters: unknown) => ReadonlyMap<string, ItemSetter>;

/**
 * A table that routes each property to its setter, in place of an if-chain.
 *
 * ```ts
 * import { PropertySetter, t } from "@propwire/propwire";
 *
 * const setters = new PropertySetter<{ title: string }>()
 *   .add("name", t.string(), (label, name) => label.title = name);
 * setters.set({ title: "" }, "name", "Orc"); // true
 * setters.set({ title: "" }, "name", 7); // false
 * ```
 */
export class PropertySetter<
  Target,
  S extends Schema = Schema,
  Typed extends Record<string, Type> = Record<never, Type>,
> {
  readonly #routes = new Map<string, Route>();
  readonly #itemSetters = new Map<string, ItemSetter>();
  readonly #types = new Map<string, Type>();

  static {
    marked(this.prototype);
    routesOf = (setters) => (setters as PropertySetter<unknown>).#routes;
    itemSettersOf = (setters) => (setters as PropertySetter<unknown>).#itemSetters;
  }

  /** Keeps Vue from wrapping it in a proxy, which could not reach its private fields. */
  get [Symbol.toStringTag](): string {
    return "PropertySetter";
  }

  /** The keys that were added with a type, ready for `defineSchema({ properties })`. */
  get properties(): Typed {
    return Object.fromEntries(this.#types) as Typed;
  }

  /** Routes `key` to `setter`, typed by the schema. */
  add<K extends Key<S>>(key: K, setter: Setter<Target, Value<S, K>>): this;
  /** Routes `key` to `setter`. `type` types the setter and checks each value. It must fit the schema. */
  add<K extends Key<S>, Argument, Input>(
    key: K,
    type:
      & Type<Argument, Input>
      & NoInfer<
        [Argument] extends [Value<S, K>] ? unknown : Value<S, K> extends Argument ? unknown : never
      >,
    setter: Setter<Target, NoInfer<Argument>>,
  ): PropertySetter<Target, S, Typed & Record<K, Type<Argument, Input>>>;
  /** Routes `key` to a setter. A key can be added once. */
  add(key: string, ...rest: unknown[]): unknown {
    const context = `Cannot add a setter for ${show(key)}`;
    if (typeof key !== "string") throw new TypeError(`${context}: a key is a string`);
    if (this.#routes.has(key)) throw new TypeError(`${context}: it has one already`);
    try {
      const codec = rest.length > 1 ? codecOf(rest[0]) : undefined;
      this.#routes.set(key, new Route(key, codec, callerOf(key, rest.at(-1))));
    } catch (error) {
      throw inContext(error, context);
    }
    if (rest.length > 1) this.#types.set(key, rest[0] as Type);
    return this;
  }

  /**
   * Routes each entry of the map or record `key` to `setter`. A view calls it only for those that
   * change, with `undefined` for one that is gone.
   *
   * An entry that moves to the end of a map goes and comes again, so a copy keeps the map's order.
   * When the key is deleted, every entry goes, and then the view's `unset` runs. A key can have
   * `add` as well, but then each change costs the whole value.
   */
  addItems<K extends Key<S>, T extends S = S>(
    // No key fits that object type. It is written out so that the compiler's error shows it.
    key:
      & K
      & ([ItemName<T, K> & string] extends [never]
        ? { "addItems is for a map or record: use add": never }
        : unknown),
    setter: (
      target: Target,
      name: ItemName<T, K> & string,
      value: ItemValue<T, K> | undefined,
    ) => unknown,
  ): this {
    const context = `Cannot add a setter for the items of ${show(key)}`;
    if (typeof key !== "string") throw new TypeError(`${context}: a key is a string`);
    if (this.#itemSetters.has(key)) throw new TypeError(`${context}: they have one already`);
    if (typeof setter !== "function") {
      throw new TypeError(`${context}: expected a function, received ${show(setter)}`);
    }
    this.#itemSetters.set(key, setter as ItemSetter);
    return this;
  }

  /**
   * Calls the setter of `key`, and that of its items for each entry. Returns false, calling nothing,
   * for an unknown key or a wrong value.
   */
  set(target: Target, key: string, value: unknown): boolean {
    const route = this.#routes.get(key), setItem = this.#itemSetters.get(key);
    if (value === undefined || (setItem ? !isPlain(value) : route === undefined)) return false;
    if (route !== undefined) {
      try {
        value = route.admit(value);
      } catch {
        return false;
      }
      const { call } = route;
      call(target, value);
    }
    if (setItem) { for (const entry of Object.entries(value as object)) setItem(target, ...entry); }
    return true;
  }
}

function callerOf(key: string, setter: unknown): Route["call"] {
  if (typeof setter === "function") return setter as Route["call"];
  if (typeof setter !== "string" && typeof setter !== "symbol") {
    throw new TypeError(`expected a function or the name of a method, received ${show(setter)}`);
  }
  return (target, value) => {
    const method = (target as Record<PropertyKey, unknown>)[setter];
    if (typeof method === "function") return method.call(target, value);
    throw new TypeError(`Cannot apply ${quote(key)}: the target has no method ${show(setter)}`);
  };
}
