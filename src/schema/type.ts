// The public face of a type, its options, and the values inferred from it.
import { marked } from "../base/copies.ts";
import { show } from "../base/text.ts";
import { settleAudience } from "./audience.ts";
import type { Codec } from "./codec.ts";
import type { Tags } from "./tags.ts";

/** The type of a property, event or request. Made by the functions of `t`. */
export interface Type<Value = unknown, Input = Value> {
  /** For the compiler only: there is no such field at run time. */
  readonly "~type": { readonly value: Value; readonly input: Input };
}

/** What `t.optional` makes. A record may leave out a field of this type. */
export interface OptionalType<Value = unknown, Input = Value>
  extends Type<Value | undefined, Input | undefined> {
  /** For the compiler only: there is no such field at run time. */
  readonly "~optional": true;
}

/** The value that is read for a type. */
export type Infer<T extends Type> = T["~type"]["value"];

/** The values that can be written for a type. */
export type InferInput<T extends Type> = T["~type"]["input"];

/** The value that is read for a type inside a list, map or record, where vectors are frozen too. */
export type InferItem<T extends Type> = [Infer<T>] extends [Vec2 | undefined] ? Readonly<Infer<T>>
  : Infer<T>;

/** The value that is read for `t.record(fields)`. */
export type RecordValue<F extends Readonly<Record<string, Type>>> =
  & { readonly [K in keyof F as F[K] extends OptionalType ? never : K]: InferItem<F[K]> }
  & { readonly [K in keyof F as F[K] extends OptionalType ? K : never]?: InferItem<F[K]> } extends
  infer Fields ? { [K in keyof Fields]: Fields[K] }
  : never;

/** The values that can be written for `t.record(fields)`. */
export type RecordInput<F extends Readonly<Record<string, Type>>> =
  & { readonly [K in keyof F as F[K] extends OptionalType ? never : K]: InferInput<F[K]> }
  & { readonly [K in keyof F as F[K] extends OptionalType ? K : never]?: InferInput<F[K]> } extends
  infer Fields ? { [K in keyof Fields]: Fields[K] }
  : never;

/** A point or direction in a plane. */
export interface Vec2 {
  /** The first part. */
  x: number;
  /** The second part. */
  y: number;
}

/** A point or direction in space. */
export interface Vec3 extends Vec2 {
  /** The third part. */
  z: number;
}

/** A rotation, as a quaternion of length 1. */
export interface Quat extends Vec3 {
  /** The real part. */
  w: number;
}

/** A synchronous [Standard Schema](https://standardschema.dev) validator, as zod and valibot make. */
export interface Validator {
  /** The part of the standard that is used. */
  readonly "~standard": { readonly validate: (value: unknown) => unknown };
}

/** Options that every type takes. All but `validate` belong on a property's outermost type. */
export interface TypeOptions {
  /** Only the object's owner receives the property. */
  readonly private?: boolean;
  /**
   * Besides the object's owner, only members whose tags fit receive the property. A key, as
   * `"team"`: those whose tag `team` has this object's `team`. Tags, as `{ role: "manager" }`: those
   * who fit them all.
   */
  readonly audience?: string | Tags;
  /** The property is never stored. */
  readonly transient?: boolean;
  /** The object's owner may write the property without asking. */
  readonly writable?: boolean;
  /**
   * Judges, on the server, what clients send. It accepts or rejects; it cannot change a value. It
   * can go on a type at any depth, and sees the value after rounding. Its message is the reason for
   * the denial. The server's own writes are not validated.
   */
  readonly validate?: Validator;
}

/** Options of `t.string`, `t.bytes` and `t.list`. */
export interface LengthOptions extends TypeOptions {
  /** The greatest `length` that a value may have. */
  readonly maxLength?: number;
}

/**
 * Options of `t.int` and `t.float32`. A bound rules out NaN. A value inside the bounds never rounds
 * to one outside them, and one just outside is accepted if it rounds to one inside.
 */
export interface NumberOptions extends TypeOptions {
  /** The least value allowed. */
  readonly min?: number;
  /** The greatest value allowed. */
  readonly max?: number;
}

/** Options of `t.float64`. */
export interface Float64Options extends NumberOptions {
  /**
   * Rounds to multiples of this, which take fewer bytes. A half rounds upwards, -0 becomes 0, and a
   * value reads as it is written: 1.15, not 1.1500000000000001. NaN, infinities and more than 2^48
   * steps throw.
   */
  readonly step?: number;
}

/** Options of `t.vec2` and `t.vec3`. */
export interface VectorOptions extends TypeOptions {
  /** Rounds each part to a multiple of this, in place of a float32. */
  readonly step?: number;
}

const codecs = new WeakMap<object, Codec>();

/** The public face of a codec. */
export function typeOf<T extends Type>(codec: Codec): T {
  settleAudience(codec);
  // The name is there for whoever prints a type.
  const type = Object.freeze(marked({ type: codec.description.type }));
  codecs.set(type, codec);
  return type as unknown as T;
}

/** The codec behind a type. */
export function codecOf(type: unknown): Codec {
  const codec = codecs.get(type as object);
  if (codec !== undefined) return codec;
  const hint = typeof type === "function" ? "; call it" : "";
  throw new TypeError(`expected a type such as t.string(), received ${show(type)}${hint}`);
}
