// Which names and values a model and its messages may have: the schema and the limits. Both sides
// apply the same rules, so a client hears at the call what its server would not take.
import { inContext } from "../base/errors.ts";
import { type Limits, SHARED_DEFAULTS } from "../base/limits.ts";
import { checkOptions, type Rule } from "../base/options.ts";
import { isText, quote, show } from "../base/text.ts";
import { anyCodec } from "../schema/codecs/any.ts";
import type { Catalog } from "../schema/catalog.ts";
import type { Codec } from "../schema/codec.ts";
import { sizeOf } from "../schema/values/size.ts";
import type { Entry } from "./entry.ts";
import type { CreateOptions } from "./types.ts";

export const A_MEMBER_ID: Rule = [
  "a member's id",
  (id) => Number.isSafeInteger(id) && (id as number) > 0,
];
const CREATE_OPTIONS: Record<string, Rule> = { owner: A_MEMBER_ID, zone: ["a string", isText] };

/** The start of every error about one property. */
export function cannot(verb: string, id: string, key: string): string {
  return `Cannot ${verb} ${show(key)} on ${show(id)}`;
}

export class Rules {
  catalog: Catalog;
  /** Only a room that is served has them all, and only it asks for any but the shared ones. */
  limits: Limits = SHARED_DEFAULTS as Limits;
  /** A key that is known to be well-formed. Programs tend to write one key many times in a row. */
  #lastKey = "";

  constructor(catalog: Catalog) {
    this.catalog = catalog;
  }

  /** Throws unless `id` can name an object. */
  checkId(id: unknown): void {
    this.#checkName("an id", id, "idLength");
  }

  /** Throws unless `zone` can name a zone. */
  checkZone(zone: unknown): void {
    this.#checkName("a zone", zone, "idLength");
  }

  #checkName(what: string, name: unknown, limit: "idLength" | "keyLength"): void {
    if (!isText(name)) {
      throw new TypeError(`Cannot use ${show(name)} as ${what}: expected well-formed text`);
    }
    if (name.length > this.limits[limit]) {
      throw new RangeError(
        `Cannot use ${quote(name)} as ${what}: it is ${name.length} characters long, and ` +
          `limits.${limit} is ${this.limits[limit]}`,
      );
    }
  }

  /** Throws unless the object `id` can have this owner and zone. */
  checkPlace(id: string, options: CreateOptions): void {
    checkOptions(`The object ${quote(id)}`, options, CREATE_OPTIONS);
    if (options.zone !== undefined) this.checkZone(options.zone);
  }

  /** The codec of a key. Throws if the key cannot be used. */
  codecFor(verb: string, id: string, key: string): Codec {
    if (this.catalog.open && (key !== this.#lastKey || key.length > this.limits.keyLength)) {
      this.#checkName("a key", key, "keyLength");
      this.#lastKey = key;
    }
    const codec = this.catalog.property(key);
    if (codec !== undefined) return codec;
    const known = [...this.catalog.properties.keys()].slice(0, 20).map(quote).join(", ");
    throw new TypeError(
      `${cannot(verb, id, key)}: the schema has no such property (it declares ${known || "none"})`,
    );
  }

  /** A user's value for a property, checked and rounded. It may share parts with the held `like`. */
  entry(id: string, key: string, value: unknown, verb = "set", like?: unknown): Entry {
    const codec = this.codecFor(verb, id, key);
    try {
      const held = codec.check(value, like);
      if (codec.lanes === undefined) this.checkSize(held);
      return { key, codec, held };
    } catch (error) {
      throw inContext(error, cannot(verb, id, key));
    }
  }

  deletion(id: string, key: string): Entry {
    return { key, codec: this.codecFor("delete", id, key), held: undefined };
  }

  /** A user's initial properties, checked and rounded. Those given as `undefined` are left out. */
  entries(id: string, props: unknown): Entry[] {
    if (typeof props !== "object" || props === null || Symbol.iterator in props) {
      throw new TypeError(
        `Cannot create ${quote(id)}: expected an object of properties, received ${show(props)}`,
      );
    }
    const entries: Entry[] = [];
    for (const key of Object.keys(props)) {
      const value = (props as Record<string, unknown>)[key];
      if (value === undefined) this.codecFor("set", id, key);
      else entries.push(this.entry(id, key, value));
    }
    return entries;
  }

  /** Throws a `RangeError` if a held value is too large or too deep. */
  checkSize(held: unknown): void {
    this.checkBytes(held === undefined ? 0 : sizeOf(held, this.limits.nesting));
  }

  /** Throws a `RangeError` if a value of this size is too large. */
  checkBytes(size: number): void {
    if (size > this.limits.valueBytes) {
      throw new RangeError(
        `the value takes ${size} bytes, and limits.valueBytes is ${this.limits.valueBytes}`,
      );
    }
  }

  /** The codec of an event. Throws if there is no such event. */
  event(name: string): Codec {
    return this.#declared("event", name, this.catalog.event(name));
  }

  /** The codecs of a request. Throws if there is no such request. */
  request(name: string): { input: Codec; output: Codec } {
    return this.#declared("request", name, this.catalog.request(name));
  }

  #declared<Found>(kind: string, name: string, found: Found | undefined): Found {
    if (this.catalog.open) this.#checkName(`the name of the ${kind}`, name, "keyLength");
    if (found !== undefined) return found;
    throw new TypeError(`The schema has no ${kind} ${show(name)}: declare it under "${kind}s"`);
  }

  /** What a user gives to an event, a request or a reply, checked. `t.any()` allows nothing too. */
  payload(verb: string, name: string, codec: Codec, value: unknown): Entry {
    try {
      const absent = value === undefined && codec.description.type === anyCodec.description.type;
      const held = absent ? undefined : codec.check(value);
      this.checkSize(held);
      return { key: name, codec, held };
    } catch (error) {
      throw inContext(error, `Cannot ${verb} ${quote(name)}`);
    }
  }

  /** The checked payload of an event. */
  emitted(name: string, payload: unknown): Entry {
    return this.payload("emit", name, this.event(name), payload);
  }
}
