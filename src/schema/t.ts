// `t`: the public functions that make types.
import { inContext } from "../base/errors.ts";
import { quote, show } from "../base/text.ts";
import { anyCodecWith } from "./codecs/any.ts";
import type { Codec } from "./codec.ts";
import { listCodec, mapCodec, optionalCodec, recordCodec } from "./codecs/containers.ts";
import { isPlain } from "./values/held.ts";
import { noneCodecWith } from "./codecs/none.ts";
import {
  angleCodec,
  float32Codec,
  float64Codec,
  intCodec,
  quatCodec,
  vec2Codec,
  vec3Codec,
} from "./codecs/numbers.ts";
import {
  bigintCodec,
  boolCodec,
  bytesCodec,
  enumCodec,
  refCodec,
  stringCodec,
} from "./codecs/scalars.ts";
import {
  codecOf,
  type Float64Options,
  type Infer,
  type InferInput,
  type InferItem,
  type LengthOptions,
  type NumberOptions,
  type OptionalType,
  type Quat,
  type RecordInput,
  type RecordValue,
  type Type,
  typeOf,
  type TypeOptions,
  type Vec2,
  type Vec3,
  type VectorOptions,
} from "./type.ts";

/** The functions of {@linkcode t}. Each throws for an option that it does not know. */
export interface Types {
  /** `true` or `false`. */
  bool(options?: TypeOptions): Type<boolean>;
  /**
   * Well-formed text. `maxLength` bounds its `length`. That counts UTF-16 units, and half a
   * surrogate pair throws.
   */
  string(options?: LengthOptions): Type<string>;
  /** A `Uint8Array`, copied when written and when read. */
  bytes(options?: LengthOptions): Type<Uint8Array>;
  /** A bigint of up to 8,192 bits. */
  bigint(options?: TypeOptions): Type<bigint>;
  /** A safe integer. -0 becomes 0. */
  int(options?: NumberOptions): Type<number>;
  /**
   * A number, rounded to single precision. NaN, infinities and -0 are kept; a finite number beyond
   * ±3.4e38 throws.
   */
  float32(options?: NumberOptions): Type<number>;
  /** A number, kept exactly or rounded to a multiple of `step`. */
  float64(options?: Float64Options): Type<number>;
  /** `{ x, y }`, taken from any object with those fields: float32s, or multiples of `step`. */
  vec2(options?: VectorOptions): Type<Vec2, Readonly<Vec2>>;
  /** `{ x, y, z }`, taken from any object with those fields: float32s, or multiples of `step`. */
  vec3(options?: VectorOptions): Type<Vec3, Readonly<Vec3>>;
  /** Radians, rounded to 1/65,536 of a turn and read back above -π and up to π. */
  angle(options?: TypeOptions): Type<number>;
  /**
   * A rotation `{ x, y, z, w }` of length 1, each part rounded to 1/8,000. A length outside 0.9 to
   * 1.1 throws.
   */
  quat(options?: TypeOptions): Type<Quat, Readonly<Quat>>;
  /** One of the given strings. */
  enum<const Values extends readonly string[]>(
    values: Values,
    options?: TypeOptions,
  ): Type<Values[number]>;
  /** Another object's id. That object need not exist, or be visible to the reader. */
  ref(options?: TypeOptions): Type<string>;
  /** An array of `item`. */
  list<T extends Type>(
    item: T,
    options?: LengthOptions,
  ): Type<readonly InferItem<T>[], readonly InferInput<T>[]>;
  /**
   * A plain object with any keys and values of `item`. Their order is the same on every side, and
   * `__proto__` and `constructor` are ordinary keys.
   */
  map<T extends Type>(
    item: T,
    options?: TypeOptions,
  ): Type<{ readonly [key: string]: InferItem<T> }, { readonly [key: string]: InferInput<T> }>;
  /** An object with exactly these fields. Optional ones may be left out. */
  record<Fields extends Readonly<Record<string, Type>>>(
    fields: Fields,
    options?: TypeOptions,
  ): Type<RecordValue<Fields>, RecordInput<Fields>>;
  /** A value of `item`, or `undefined`. On a property, setting `undefined` deletes it. */
  optional<T extends Type>(item: T, options?: TypeOptions): OptionalType<Infer<T>, InferInput<T>>;
  /**
   * Null, a boolean, number, bigint, string or bytes, or arrays and plain objects of these. It
   * refuses `undefined` at any depth, and instances of other classes, such as `Date` and `Map`.
   */
  any(options?: TypeOptions): Type<unknown>;
  /**
   * Nothing: for an event, or a request's input or output, that carries no value. It cannot be part
   * of another type.
   */
  none(): Type<undefined, void>;
}

function itemCodec(item: unknown, where: string): Codec {
  try {
    return codecOf(item);
  } catch (error) {
    throw inContext(error, `Cannot make ${where}`);
  }
}

function fieldCodecs(fields: unknown): Map<string, Codec> {
  if (!isPlain(fields)) {
    throw new TypeError(`t.record takes an object of types, received ${show(fields)}`);
  }
  const codecs = new Map<string, Codec>();
  for (const [name, type] of Object.entries(fields)) {
    codecs.set(name, itemCodec(type, `the field ${quote(name)} of a t.record`));
  }
  return codecs;
}

/**
 * Makes the types of properties, events and requests.
 *
 * ```ts
 * import { t } from "@propwire/propwire";
 *
 * const position = t.vec3({ step: 0.01, writable: true });
 * const hand = t.list(t.enum(["rock", "paper", "scissors"]), { private: true });
 * ```
 */
export const t: Types = Object.freeze<Types>({
  bool: (options) => typeOf(boolCodec(options)),
  string: (options) => typeOf(stringCodec(options)),
  bytes: (options) => typeOf(bytesCodec(options)),
  bigint: (options) => typeOf(bigintCodec(options)),
  int: (options) => typeOf(intCodec(options)),
  float32: (options) => typeOf(float32Codec(options)),
  float64: (options) => typeOf(float64Codec(options)),
  vec2: (options) => typeOf(vec2Codec(options)),
  vec3: (options) => typeOf(vec3Codec(options)),
  angle: (options) => typeOf(angleCodec(options)),
  quat: (options) => typeOf(quatCodec(options)),
  enum: (values, options) => typeOf(enumCodec(values, options)),
  ref: (options) => typeOf(refCodec(options)),
  list: (item, options) => typeOf(listCodec(itemCodec(item, "a t.list"), options)),
  map: (item, options) => typeOf(mapCodec(itemCodec(item, "a t.map"), options)),
  record: (fields, options) => typeOf(recordCodec(fieldCodecs(fields), options)),
  optional: (item, options) => typeOf(optionalCodec(itemCodec(item, "a t.optional"), options)),
  any: (options) => typeOf(anyCodecWith(options)),
  none: (options?: unknown) => typeOf(noneCodecWith(options)),
});
