// `defineSchema`, and the TypeScript types that follow from a schema.
import { marked } from "../base/copies.ts";
import { quote } from "../base/text.ts";
import { checkLabelKey, settleAudience } from "./audience.ts";
import { declare } from "./catalog.ts";
import { at, type Declarations, readDeclarations } from "./parsing/declarations.ts";
import { codecOf, type Infer, type InferInput, type Type, typeOf } from "./type.ts";
import { pathStep } from "./values/held.ts";

/** Types by name: a schema's properties, or its events. */
export type NamedTypes = Readonly<Record<string, Type>>;

/** The types of what requests take and return, by name. */
export type RequestTypes = Readonly<
  Record<string, { readonly input: Type; readonly output: Type }>
>;

/**
 * The properties, events and requests of a room. Made by {@linkcode defineSchema}.
 *
 * Without type arguments it stands for no schema: any name, with `unknown` values.
 */
export interface Schema<
  Properties extends NamedTypes = NamedTypes,
  Events extends NamedTypes = NamedTypes,
  Requests extends RequestTypes = RequestTypes,
> {
  /** The type of each property. */
  readonly properties: Properties;
  /** The type of each event's payload. */
  readonly events: Events;
  /** The types of each request's input and output. */
  readonly requests: Requests;
}

/** The property keys of a schema. */
export type Key<S extends Schema> = keyof S["properties"] & string;

/** The value that is read for a property. */
export type Value<S extends Schema, K extends Key<S>> = Infer<S["properties"][K]>;

/** The values that can be written to a property. */
export type Input<S extends Schema, K extends Key<S>> = InferInput<S["properties"][K]>;

/** Any of a schema's properties, as they are written. */
export type Props<S extends Schema> = { readonly [K in Key<S>]?: Input<S, K> };

/** The event names of a schema. */
export type EventName<S extends Schema> = keyof S["events"] & string;

/** The payload that an event's handlers get. */
export type EventValue<S extends Schema, N extends EventName<S>> = Infer<S["events"][N]>;

/** The payloads that an event can be emitted with. */
export type EventInput<S extends Schema, N extends EventName<S>> = InferInput<S["events"][N]>;

/** The request names of a schema. */
export type RequestName<S extends Schema> = keyof S["requests"] & string;

/** What a request takes. */
export type RequestInput<S extends Schema, N extends RequestName<S>> = Infer<
  S["requests"][N]["input"]
>;

/** What a request returns. */
export type RequestOutput<S extends Schema, N extends RequestName<S>> = Infer<
  S["requests"][N]["output"]
>;

/**
 * Declares the properties, events and requests of a room. Any other name then throws.
 *
 * ```ts
 * import { defineSchema, t } from "@propwire/propwire";
 *
 * const schema = defineSchema({
 *   properties: { hp: t.int({ min: 0, max: 100 }) },
 *   events: { chat: t.string() },
 *   requests: { roll: { input: t.int(), output: t.int() } },
 * });
 * ```
 */
export function defineSchema<
  Properties extends NamedTypes = Record<never, never>,
  Events extends NamedTypes = Record<never, never>,
  Requests extends RequestTypes = Record<never, never>,
>(
  definition: {
    readonly properties?: Properties;
    readonly events?: Events;
    readonly requests?: Requests;
  },
): Schema<Properties, Events, Requests> {
  const declarations = readDeclarations(definition, (type, path) => at(path, () => codecOf(type)));
  return schemaOf(declarations) as Schema<Properties, Events, Requests>;
}

function toObject<From, To>(
  map: ReadonlyMap<string, From>,
  convert: (from: From) => To,
): Readonly<Record<string, To>> {
  return Object.freeze(Object.fromEntries([...map].map(([name, from]) => [name, convert(from)])));
}

/** The public face of declarations. */
export function schemaOf(declarations: Declarations): Schema {
  const { properties } = declarations;
  for (const [key, codec] of properties) {
    at(`properties${pathStep(key)}`, () => {
      settleAudience(codec);
      const { audience } = codec;
      if (typeof audience !== "string") return;
      checkLabelKey(`the audience ${quote(audience)}`, properties.get(audience));
    });
  }
  const schema: Schema = Object.freeze(marked({
    properties: toObject(properties, typeOf<Type>),
    events: toObject(declarations.events, typeOf<Type>),
    requests: toObject(
      declarations.requests,
      ({ input, output }) => Object.freeze({ input: typeOf(input), output: typeOf(output) }),
    ),
  }));
  declare(schema, declarations);
  return schema;
}
