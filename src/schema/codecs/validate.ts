// Runs the `validate` options of a type and of the types inside it.

import type { Codec } from "../codec.ts";
import { type Fields, pathStep, shareHeld } from "../values/held.ts";
import { isOptional } from "./containers.ts";

/** What is wrong with a held value, and where in it. */
interface Fault {
  readonly problem: string;
  readonly path: string;
}

/** Why a held value is rejected, if it is. Throws if a validator throws or is asynchronous. */
export function objectionTo(codec: Codec, held: unknown): string | undefined {
  const fault = faultOf(codec, held);
  return fault?.path ? `${fault.problem} (at ${fault.path})` : fault?.problem;
}

/** First the types inside, then its own validator. */
function faultOf(codec: Codec, held: unknown): Fault | undefined {
  const { validator, validatedParts } = codec;
  const fault = validatedParts && faultInside(codec, held);
  return fault ?? (validator && ask(validator, shareHeld(held)));
}

function faultInside(codec: Codec, held: unknown): Fault | undefined {
  const [part] = codec.validatedParts!;
  if (isOptional(codec)) return held === undefined ? undefined : faultOf(part, held);
  for (const [key, value] of Object.entries(held as Fields)) {
    const fault = faultOf(codec.itemTypes!.fields?.get(key) ?? part, value);
    if (fault === undefined) continue;
    return { ...fault, path: pathStep(Array.isArray(held) ? +key : key) + fault.path };
  }
}

interface Verdict {
  readonly issues?: readonly {
    readonly message: string;
    readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
  }[];
  readonly then?: unknown;
}

function ask(validator: NonNullable<Codec["validator"]>, value: unknown): Fault | undefined {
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
