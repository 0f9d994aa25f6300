// Runs the `validate` options of a type and of the types inside it.

import type { Codec } from "../codec.ts";
import { type Fields, pathStep, shareHeld } from "../values/held.ts";
import type { Validator } from "../type.ts";

/** Says what is wrong with a held value, and where in it, if anything is. */
export type Judge = (held: unknown) => { problem: string; path: string } | undefined;

// Only codecs that can reject something have one, so that the others cost no walk.
const judges = new WeakMap<Codec["validate"], Judge>();

const acceptAll = (): undefined => undefined;

/** The judge behind `codec.validate`, unless that accepts everything. */
export function judgeOf(codec: Codec): Judge | undefined {
  return judges.get(codec.validate);
}

/** A codec's `validate`: first the types inside, then its own validator. */
export function validation(items?: Judge, validator?: Validator): Codec["validate"] {
  const judge: Judge | undefined = validator === undefined
    ? items
    : (held) => items?.(held) ?? ask(validator, shareHeld(held));
  if (judge === undefined) return acceptAll;
  const validate: Codec["validate"] = (held) => {
    const fault = judge(held);
    return fault?.path ? `${fault.problem} (at ${fault.path})` : fault?.problem;
  };
  judges.set(validate, judge);
  return validate;
}

/** Judges each item of a list, map or record; `undefined` if none of `items` has a validator. */
export function itemJudge(
  items: readonly Codec[],
  codecAt: (key: string) => Codec,
): Judge | undefined {
  if (!items.some(judgeOf)) return undefined;
  return (held) => {
    for (const [key, value] of Object.entries(held as Fields)) {
      const fault = judgeOf(codecAt(key))?.(value);
      if (fault === undefined) continue;
      return { ...fault, path: pathStep(Array.isArray(held) ? +key : key) + fault.path };
    }
  };
}

interface Verdict {
  readonly issues?: readonly {
    readonly message: string;
    readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
  }[];
  readonly then?: unknown;
}

function ask(validator: Validator, value: unknown): ReturnType<Judge> {
  const verdict = validator["~standard"].validate(value) as Verdict;
  if (typeof verdict.then === "function") {
    // Nobody waits for it, and an unhandled rejection would end the process.
    Promise.resolve(verdict).catch(() => {});
    throw new TypeError("A validator returned a promise; `validate` must be synchronous");
  }
  if (!verdict.issues) return undefined;
  const { message = "the value is not valid", path = [] } = verdict.issues[0] ?? {};
  const steps = path.map((step) => typeof step === "object" ? step.key : step)
    .map((key) => pathStep(typeof key === "number" ? key : String(key)));
  return { problem: message, path: steps.join("") };
}
