// Checks the options given to the functions of `t`.
import { quote, show } from "../base/text.ts";
import {
  type Codec,
  isValidated,
  type ItemTypes,
  type Lanes,
  type TypeDescription,
} from "./codec.ts";
import { type Fields, isPlain, shareHeld } from "./values/held.ts";
import type { Validator } from "./type.ts";

/** The options that say how a property is replicated, not which values fit. */
export const FLAGS = ["private", "transient", "writable"] as const;

/** Throws unless `value` is a plain object with no keys but `known`. `what` names it. */
export function checkKeys(what: string, value: unknown, known: readonly string[]): Fields {
  if (!isPlain(value)) throw new TypeError(`${what} must be an object, received ${show(value)}`);
  for (const key of Object.keys(value)) {
    if (known.includes(key)) continue;
    throw new TypeError(`${what} cannot have ${quote(key)}; use only ${known.join(", ")}`);
  }
  return value;
}

/** The parts of a codec that differ from type to type. */
export interface Encoding extends Pick<Codec, "check" | "write" | "read"> {
  /** What the description holds besides the type's name and its numeric options. */
  readonly details?: Fields;
  readonly lanes?: Lanes;
  readonly itemTypes?: ItemTypes;
  readonly share?: Codec["share"];
  /** The types directly inside. */
  readonly parts?: readonly Codec[];
}

/** What was passed to one of the functions of `t`, checked. */
export class Options {
  readonly #type: string;
  readonly #given: Fields;
  readonly #numbers: Record<string, number> = {};

  /** `numeric` lists the options that this type has beyond those of every type. */
  constructor(type: string, given: unknown = {}, numeric: readonly string[] = []) {
    this.#type = type;
    const known = [...numeric, ...FLAGS, "audience", "validate"];
    this.#given = checkKeys(`The options of t.${type}`, given, known);
    for (const name of numeric) {
      const value = this.#given[name];
      if (value === undefined) continue;
      if (!Number.isFinite(value)) throw new TypeError(this.#complaint(name, "a finite number"));
      this.#numbers[name] = (value as number) + 0; // JSON has no -0.
    }
  }

  #complaint(name: string, expected: string): string {
    const received = show(this.#given[name]);
    return `The option "${name}" of t.${this.#type} must be ${expected}, received ${received}`;
  }

  /** A numeric option, if it was given. Throws unless it `fits`. */
  number(name: string, expected = "", fits = (_: number): boolean => true): number | undefined {
    const value: number | undefined = this.#numbers[name];
    if (value === undefined || fits(value)) return value;
    throw new RangeError(this.#complaint(name, expected));
  }

  get maxLength(): number {
    const fits = (length: number): boolean => Number.isSafeInteger(length) && length >= 0;
    return this.number("maxLength", "an integer of 0 or more", fits) ?? Infinity;
  }

  get step(): number | undefined {
    return this.number("step", "from 1e-15 to 1e15", (step) => step >= 1e-15 && step <= 1e15);
  }

  #flag(name: string): boolean {
    const value = this.#given[name];
    if (value === undefined || typeof value === "boolean") return value === true;
    throw new TypeError(this.#complaint(name, "true or false"));
  }

  #validator(): Validator | undefined {
    const validator = this.#given.validate as Validator | undefined;
    if (validator === undefined || typeof validator?.["~standard"]?.validate === "function") {
      return validator;
    }
    throw new TypeError(this.#complaint("validate", "a Standard Schema, as zod or valibot make"));
  }

  /** The codec with these options. All codecs are made here, so that they have one shape. */
  codec(encoding: Encoding): Codec {
    const description: TypeDescription = {
      type: this.#type,
      ...this.#numbers,
      ...encoding.details,
    };
    return {
      description: Object.freeze(description),
      private: this.#flag("private"),
      audience: this.#given.audience as Codec["audience"],
      validator: this.#validator(),
      validatedParts: encoding.parts?.some(isValidated) ? encoding.parts : undefined,
      transient: this.#flag("transient"),
      writable: this.#flag("writable"),
      lanes: encoding.lanes,
      itemTypes: encoding.itemTypes,
      check: encoding.check,
      share: encoding.share ?? shareHeld,
      write: encoding.write,
      read: encoding.read,
    };
  }
}

/** Throws if `codec`, which is `where` and no property, has a flag that would be ignored there. */
export function rejectFlags(codec: Codec, where: string): void {
  const flag = codec.audience === undefined ? FLAGS.find((flag) => codec[flag]) : "audience";
  if (flag === undefined) return;
  throw new TypeError(
    `"${flag}" has no effect on ${where}; put it on the outermost type of a property`,
  );
}
