// The names and rates of a program's actions, which a room has to have too.
import { definitions } from "./contract.ts";
import type { Actions } from "./types.ts";

export type Rates = readonly (readonly [name: string, rate: number, burst: number])[];

export function ratesOf(actions: Actions | undefined): Rates | undefined {
  return actions &&
    Array.from(definitions.get(actions)!.byName, ([name, { rate, burst }]) => [name, rate, burst]);
}
