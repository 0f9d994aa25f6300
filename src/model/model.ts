// The public `Model`, a face over a table.
import { quote } from "../base/text.ts";
import type { Input, Key, Props, Schema } from "../schema/schema.ts";
import type { Handle } from "./handle.ts";
import { checkListener } from "./listener_check.ts";
import { LiveQuery } from "./query/live_query.ts";
import type { Query, QueryFilter } from "./query/types.ts";
import { Table } from "./table.ts";
import type { CreateOptions, ModelListener, ModelObject, Properties } from "./types.ts";

const NO_OPTIONS: CreateOptions = {};

/** The `Model` that users see of a table. */
export const modelOver = <S extends Schema>(table: Table): Model<S> => new Model(table as never);

let ownTable: (schema: Schema | undefined) => Table;

/** `Model`, once `new Model()` has been given a way to make its table. */
export function standingAlone(tableFor: typeof ownTable): typeof Model {
  ownTable = tableFor;
  return Model;
}

/** What is behind a model. */
export let tableOf: <S extends Schema>(model: Model<S>) => Table;

/**
 * Objects with key/value properties, and listeners that hear them change. A room holds one, each
 * client holds a mirror of it, and one can also stand alone.
 *
 * ```ts
 * import { Model } from "@propwire/propwire";
 *
 * const model = new Model();
 * model.addListener({ propertyChanged: (object, key, value) => console.log(object.id, key, value) });
 * model.create("orc", { hp: 10 }).set("hp", 7);
 * ```
 */
export class Model<S extends Schema = Schema> implements Iterable<ModelObject<S>> {
  readonly #table: Table;

  static {
    tableOf = (model) => model.#table;
    // Without this, console.log(model) would print nothing of it.
    Object.defineProperty(this.prototype, Symbol.for("nodejs.util.inspect.custom"), {
      value(this: Model): unknown {
        return this.toJSON();
      },
    });
  }

  /** Makes an empty model. Without a schema, any key can hold any plain value. */
  constructor(schema?: S) {
    this.#table = schema instanceof Table ? schema : ownTable(schema);
  }

  /** Keeps Vue from wrapping it in a proxy, which could not reach its private fields. */
  get [Symbol.toStringTag](): string {
    return "Model";
  }

  /** How many objects there are. */
  get size(): number {
    this.#table.onRead?.();
    return this.#table.byId.size;
  }

  #find(id: string): Handle | undefined {
    this.#table.onRead?.(id);
    return this.#table.byId.get(id);
  }

  /** Makes an object. Throws, making nothing, if the id is in use or a property does not fit. */
  create(id: string, props?: Props<S>, options: CreateOptions = NO_OPTIONS): ModelObject<S> {
    const { rules, editor } = this.#table;
    rules.checkId(id);
    if (options !== NO_OPTIONS) rules.checkPlace(id, options);
    const entries = props === undefined ? [] : rules.entries(id, props);
    if (this.#find(id) !== undefined) {
      throw new Error(`Cannot create ${quote(id)}: that id is in use. Destroy the object first`);
    }
    return editor.create(id, entries, options) as unknown as ModelObject<S>;
  }

  /** The object with this id, if there is one. */
  get(id: string): ModelObject<S> | undefined {
    return this.#find(id) as ModelObject<S> | undefined;
  }

  /** Sets one property. Returns false if there is no such object. */
  set<K extends Key<S>>(id: string, key: K, value: Input<S, K>): boolean {
    const object = this.#find(id);
    object?.set(key, value);
    return object !== undefined;
  }

  /** Destroys an object. Returns false if there is no such object. */
  destroy(id: string): boolean {
    const object = this.#find(id);
    if (object !== undefined) this.#table.editor.destroy(object);
    return object !== undefined;
  }

  /**
   * Adds a listener, which first hears of everything that exists. Returns a function that removes
   * it.
   */
  addListener(listener: ModelListener<S>): () => void {
    checkListener(listener);
    return this.#table.notices.add(listener as ModelListener, this.#table.byId.values());
  }

  /**
   * The objects that match a filter, live. Reading it costs what it finds.
   *
   * It includes a mirror's unanswered writes and predictions. An unknown key, or a value that its
   * key cannot hold, throws.
   *
   * The first read of a filter with new keys scans the model and builds an index, which filters
   * that differ only in their values share. A model keeps the 64 indexes read last, and a write
   * updates only those that look at its key. A predicted action that reads a query runs again when
   * an object comes, goes or changes its owner, or one of the filter's keys changes on any object.
   *
   * ```ts
   * import { Model } from "@propwire/propwire";
   *
   * const model = new Model();
   * const gems = model.query({ where: { kind: "gem" } });
   * model.create("ruby", { kind: "gem" });
   * gems.size; // 1
   * ```
   */
  query<Where extends Key<S> = never, Has extends Key<S> = never>(
    filter: QueryFilter<S, Where, Has> = {},
  ): Query<S, NoInfer<Where | Has>> {
    return new LiveQuery(this.#table, filter) as unknown as Query<S, Where | Has>;
  }

  /** Goes through the objects. */
  [Symbol.iterator](): IterableIterator<ModelObject<S>> {
    this.#table.onRead?.();
    const objects: IterableIterator<unknown> = this.#table.byId.values();
    return objects as IterableIterator<ModelObject<S>>;
  }

  /** Every object's properties, by id. */
  toJSON(): Record<string, Properties<S>> {
    return Object.fromEntries(Array.from(this, (object) => [object.id, object.toJSON()]));
  }
}
