// The public types of objects, listeners and changes.
import type { Input, Key, Schema, Value } from "../schema/schema.ts";
import type {
  ItemChange,
  ItemInput,
  ItemName,
  ItemValue,
  PushedItem,
  RemovableItem,
} from "./items/types.ts";

/** An object's properties as plain data. */
export type Properties<S extends Schema = Schema> = { [K in Key<S>]?: Value<S, K> };

/** One object of a model. */
export interface ModelObject<S extends Schema = Schema> {
  /** Its name, unique among the model's living objects. */
  readonly id: string;
  /** The id of the member that owns it. Only the server may assign it. */
  owner: number | undefined;
  /**
   * The zone it is in; with none, every member sees it. Only the server may assign it. The values
   * written in the tick that destroys an object go only to those who may see it in its final zone,
   * and the private ones only to its final owner.
   */
  zone: string | undefined;
  /** False once destroyed. A dead object keeps its last values and ignores writes. */
  readonly alive: boolean;
  /** The value of `key`, or `undefined` if unset. It is frozen, or a fresh copy. */
  get<K extends Key<S>>(key: K): Value<S, K> | undefined;
  /**
   * Stores a rounded copy of `value`. Throws, changing nothing, if the key's type cannot hold it.
   *
   * An equal value is no change: numbers are compared with `Object.is`, and the order of an
   * object's keys does not count. A client whose mirror is stale, as it is reconnecting or has
   * changes to `poll()`, does send an equal write, once. Parts of a value that did not change keep
   * their identity, unless they hold bytes.
   *
   * On a mirror, older values from the server do not overwrite it until the server answers. It is
   * denied if the server has destroyed the object, even if a new one has its id. It throws once the
   * client has closed.
   */
  set<K extends Key<S>>(key: K, value: Input<S, K>): void;
  /**
   * On the server or in an action, a `set` that wins: clients' writes to this property that were made
   * before they saw it are denied, and views jump to it.
   *
   * That covers deletes, item writes and proposals, across a dropped link too, but not actions. The
   * value may be the one that the property has already. For a client of version 0.1 it is a plain
   * `set`. Forces are not stored: after a restart, only the new server's deny writes. Without a
   * schema, a room with over 1,000 forces may forget those of keys that have since been deleted.
   *
   * An action's sender has seen its force from the moment that it predicts it, with any value, so its
   * next writes stand, though not its proposals. It cannot tell that force from another in the same
   * tick, nor, across a dropped link, from one of its own that it did not predict. That one denies its
   * writes under way, but its mirror shows them until they are answered, and its later writes may
   * replace the value.
   */
  force<K extends Key<S>>(key: K, value: Input<S, K>): void;
  /** Unsets `key`. */
  delete(key: Key<S>): void;
  // `T` is always `S`. Through it, the item methods do not decide which schemas' objects can stand
  // for one another, as in `const any: ModelObject = typed`.
  /** A map's entry, a record's field or a list's item, or `undefined` if there is none. */
  getItem<K extends Key<S>, Name extends ItemName<S, K>, T extends S = S>(
    key: K,
    name: Name,
  ): ItemValue<T, K, Name> | undefined;
  /**
   * Stores a rounded copy of one item, and starts an unset map. A list must have that index already.
   * Throws, changing nothing, if the item does not fit.
   *
   * The item methods cost what the item costs, until something needs the whole value: `get`, a
   * `propertyChanged` listener, a whole-value setter, a `writes` callback, `validate`, a store's
   * write or a client of version 0.1. They throw if the result would exceed `maxLength` or the
   * limits.
   *
   * A client's item write shows at once, over whatever else the server sends for the property, and
   * takes effect once across resumes and restarts. Against a server of version 0.1 it throws
   * `unsupported`.
   */
  setItem<K extends Key<S>, Name extends ItemName<S, K>, T extends S = S>(
    key: K,
    name: Name,
    value: ItemInput<T, K, Name>,
  ): void;
  /** Removes one item. In a list, the rest move up, at a cost that grows with their number. */
  deleteItem<K extends Key<S>, T extends S = S>(key: K, name: RemovableItem<T, K>): void;
  /** Adds an item to the end of a list, and starts an unset one. */
  pushItem<K extends Key<S>, T extends S = S>(key: K, value: PushedItem<T, K>): void;
  /**
   * On a mirror, the last value that the server sent, without this client's unanswered writes and
   * predictions. `undefined` for an object that is only predicted, or is dead. Elsewhere, as `get`.
   */
  confirmed<K extends Key<S>>(key: K): Value<S, K> | undefined;
  /** Every property that is set. */
  toJSON(): Properties<S>;
}

/**
 * Hears what happens in a model. Each method is optional.
 *
 * A standalone or server's model calls listeners during the write. A mirror applies a whole tick,
 * then tells all that was destroyed, all that was created, and all that changed. A listener may
 * change the model, and add or remove listeners: its changes take effect at once, and are told
 * after what was already due. A standalone model prints what a listener throws.
 */
export interface ModelListener<S extends Schema = Schema> {
  /** An object appeared. One `propertyChanged` follows for each property it has. */
  objectCreated?(object: ModelObject<S>): void;
  /** An object is gone. Its last values can still be read. */
  objectDestroyed?(object: ModelObject<S>): void;
  /**
   * A property has a new value; `undefined` if it was deleted. Testing `key` does not narrow the
   * type of `value`: use `object.get(key)`, or a setter.
   */
  propertyChanged?(
    object: ModelObject<S>,
    key: Key<S>,
    value: Value<S, Key<S>> | undefined,
    previous: Value<S, Key<S>> | undefined,
  ): void;
  /** An object has a new owner, or none. */
  ownerChanged?(object: ModelObject<S>, previous: number | undefined): void;
}

/** Whose a new object is, and where. */
export interface CreateOptions {
  /** The id of the member that owns it. A client can name only itself. */
  owner?: number;
  /** The zone it is in. Only the server can name one. */
  zone?: string;
}

/** A write that a client makes or proposes, as the `writes` callback and `denied` see it. */
export type Change<S extends Schema = Schema> =
  & {
    /** The id of the object. */
    readonly id: string;
    /** The object before the change; `undefined` if it is made earlier in the same proposal. */
    readonly object?: ModelObject<S>;
    /**
     * Set if a `set` came from a write to one item. `value` is then the whole result. In `denied`,
     * that is what the mirror would show with the item, or without it if it no longer fits.
     */
    readonly item?: ItemChange;
  }
  & (
    | {
      readonly type: "create";
      readonly props: Properties<S>;
      readonly owner?: number;
      readonly key?: undefined;
      readonly value?: undefined;
    }
    | {
      [K in Key<S>]: {
        readonly type: "set";
        readonly key: K;
        readonly value: Value<S, K>;
        readonly props?: undefined;
      };
    }[Key<S>]
    | {
      readonly type: "delete";
      readonly key: Key<S>;
      readonly value?: undefined;
      readonly props?: undefined;
    }
    | {
      readonly type: "destroy";
      readonly key?: undefined;
      readonly value?: undefined;
      readonly props?: undefined;
    }
  );
