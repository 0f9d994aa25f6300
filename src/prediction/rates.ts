// What a room must have too, for a client with these actions to be transferred to it.
import { definitions } from "./contract.ts";
import type { Actions } from "./types.ts";

/** `[name, rate, burst]` for each action, and then `[step rate or 0, version?]`. */
export type Rates = readonly (readonly (string | number)[])[];

export function ratesOf(actions: Actions | undefined): Rates | undefined {
  if (actions === undefined) return undefined;
  const { byName, step, version = [] } = definitions.get(actions)!;
  const rates = Array.from(byName, ([name, { rate, burst }]) => [name, rate, burst]);
  return [...rates, [step?.rate ?? 0, version].flat()];
}
