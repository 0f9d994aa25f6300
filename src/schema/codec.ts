// The interface behind every type: how its values are checked, compared and encoded.
import type { Reader } from "../base/reader.ts";
import type { Writer } from "../base/writer.ts";
import type { Tags } from "./tags.ts";

/** A type as JSON: what the handshake, stored data and schema files hold. */
export interface TypeDescription {
  readonly type: string;
  readonly [option: string]: unknown;
}

/** How a numeric type lies in a typed array: `width` lanes per value. */
export interface Lanes {
  /**
   * What a lane holds, and how `Codec.write` writes each one: `float32` and `float64` as
   * themselves, `int` (a safe integer) and `steps` (a count within ±`MAX_STEPS`) with `Writer.int`.
   * Only `float32` lanes live in a `Float32Array`. Only `steps` may travel as differences.
   */
  readonly kind: "float32" | "float64" | "int" | "steps";
  readonly width: number;
  /** Checks and rounds `value` into `out[0..width)`, allocating nothing. Throws as `check` does. */
  pack(value: unknown, out: Float64Array): void;
  /** The value whose lanes start at `data[at]`. A vector is a fresh object. */
  unpack(data: Float32Array | Float64Array, at: number): unknown;
}

/** What is inside the values of a type that has items. The value of a `t.any()` says for itself. */
export interface ItemTypes {
  readonly kind: "list" | "map" | "record" | "any";
  /** The type of every item of a list or map. */
  readonly item?: Codec;
  readonly maxLength?: number;
  /** A record's fields, their names in order, and the place of each name. */
  readonly fields?: ReadonlyMap<string, Codec>;
  readonly names?: readonly string[];
  readonly places?: ReadonlyMap<string, number>;
}

/** What a codec needs of a Standard Schema. */
interface StandardValidator {
  readonly "~standard": { validate(value: unknown): unknown };
}

/** Whether a validator may reject a value of this type. The others cost no walk. */
export function isValidated(codec: Codec): boolean {
  return codec.validator !== undefined || codec.validatedParts !== undefined;
}

/** The largest count of steps, so that counts, their differences and their decimals are exact. */
export const MAX_STEPS = 2 ** 48;

/**
 * What is behind every `Type`. A *held* value is one that `check` or `read` returned: rounded,
 * deeply frozen, and sharing nothing that can change with any caller.
 */
export interface Codec {
  /** Everything that decides which values fit and how they are encoded, in canonical form. */
  readonly description: TypeDescription;
  readonly private: boolean;
  /** Only a room has use for it, so it is neither sent nor stored. `settleAudience` checks it. */
  audience: string | Tags | undefined;
  /** The `validate` option. Only a room runs it: see `codecs/validate.ts`. */
  readonly validator: StandardValidator | undefined;
  /** The types directly inside this one, if any of them has a validator at any depth. */
  readonly validatedParts: readonly Codec[] | undefined;
  readonly transient: boolean;
  readonly writable: boolean;
  /** Present on types that live in typed arrays. */
  readonly lanes: Lanes | undefined;
  /** Present on lists, maps, records and `t.any()`, optional or not. */
  readonly itemTypes: ItemTypes | undefined;
  /**
   * The held form of `value`; checking a held value gives an equal one. Throws a `TypeError` or
   * `RangeError` that reads on from a colon: `expected an integer from 0 to 100, received 140`.
   * Parts that `value` shares with the held value `like` are neither checked nor copied again.
   */
  check(value: unknown, like?: unknown): unknown;
  /** What to give a user for a held value: itself, or a copy where it is a vector or has bytes. */
  share(held: unknown): unknown;
  write(writer: Writer, held: unknown): void;
  /** Decodes a held value. Malformed bytes, or a value that does not fit, throw `protocol-error`. */
  read(reader: Reader): unknown;
}
