// Who may enter a queue.
import { PropwireError } from "../../base/errors.ts";
import { isText, show } from "../../base/text.ts";

export interface EntryRules {
  readonly largestParty: number;
  /** Who a player is, if the queue can tell. Throws if it could never match that player. */
  identify(auth: unknown): string | number | undefined;
}

/** Those of the queues that `ranked` has made. */
export const entryRules: WeakMap<object, EntryRules> = new WeakMap();

export const DEFAULT_RULES: EntryRules = { largestParty: 100, identify: () => undefined };

const ID_LENGTH = 256;

export interface PartyClaim {
  readonly id: string;
  readonly size: number;
}

/** The `party` of a login, if it has one. Throws a refusal, which never shows the id. */
export function partyOf(given: unknown, { largestParty }: EntryRules): PartyClaim | undefined {
  if (given === undefined) return undefined;
  const { id, size } = Object(given);
  if (!isText(id) || id === "" || id.length > ID_LENGTH || !Number.isInteger(size) || size < 1) {
    throw new PropwireError(
      "protocol-error",
      `Cannot use the party: expected an id of 1 to ${ID_LENGTH} characters, and a size above 0`,
    );
  }
  if (size <= largestParty) return { id, size };
  throw new PropwireError(
    "limit-exceeded",
    `A party of ${show(size)} is too large: this queue takes at most ${largestParty}`,
  );
}
