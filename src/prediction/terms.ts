// Whether a room has the same actions as a client, by what its welcome says.
import { PropwireError } from "../base/errors.ts";
import { quote, show } from "../base/text.ts";
import type { Welcome } from "../wire/handshake/handshake.ts";
import type { Definitions } from "./contract.ts";

function mismatch(problem: string): PropwireError {
  return new PropwireError(
    "schema-mismatch",
    `The room ${problem}: give the same actions to new Room() and to connect()`,
  );
}

const orNone = (value: unknown): string => value === undefined ? "none" : show(value);

/** Throws unless it has. */
export function checkTerms(
  { byName, version, step }: Definitions,
  { now, actions, features }: Welcome,
): void {
  if (now === undefined) {
    throw new PropwireError("unsupported", "This server runs no actions: update it");
  }
  if ((step || version !== undefined) && !features?.includes("step")) {
    throw new PropwireError("unsupported", "This server knows no step or version: update it");
  }
  if (actions?.version !== version) {
    const theirs = orNone(actions?.version);
    throw mismatch(`has another version of its actions (${theirs}, here ${orNone(version)})`);
  }
  if (actions?.stepRate !== step?.rate) {
    throw mismatch(
      `has another step rate (${orNone(actions?.stepRate)}, here ${orNone(step?.rate)})`,
    );
  }
  for (const [name, { rate, burst }] of byName) {
    const theirs = actions?.rates.find(([other]) => other === name);
    if (theirs?.[1] === rate && theirs[2] === burst) continue;
    const problem = theirs === undefined ? "has no action" : "has another rate or burst for";
    throw mismatch(`${problem} ${quote(name)}`);
  }
}
