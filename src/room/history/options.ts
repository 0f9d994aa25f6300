// The `history` option.
import { checkOptions, type Rule, SOME_KEYS } from "../../base/options.ts";
import { show } from "../../base/text.ts";
import type { Rules } from "../../model/rules.ts";

const LONGEST_KEEP = 10_000;

/** What a room remembers for `member.saw`. */
export interface HistoryOptions<K extends string = string> {
  /** The keys that can be asked for. The room holds each of their changes for `keep` ms. */
  readonly keys: readonly K[];
  /**
   * How far back it looks, in ms. It must cover the round trip and the view's delay, and a modified
   * client can pick any moment within it. Default 500, at most 10,000.
   */
  readonly keep?: number;
}

const RULES: Record<keyof HistoryOptions, Rule> = {
  keys: SOME_KEYS,
  keep: [
    `a number of milliseconds from 0 to ${LONGEST_KEEP}`,
    (ms) => typeof ms === "number" && ms >= 0 && ms <= LONGEST_KEEP,
  ],
};

/** Checks the option, and fills in its default. */
export function readHistory(options: HistoryOptions, rules: Rules): Required<HistoryOptions> {
  checkOptions("Room's history", options, RULES, ["keys"]);
  for (const key of options.keys) rules.codecFor("keep", "history", key);
  return { keys: [...new Set(options.keys)], keep: options.keep ?? 500 };
}

/** The start of every error of `member.saw`. */
export function cannotTell(id: string, key: string): string {
  return `Cannot tell what a member saw of ${show(key)} on ${show(id)}`;
}

/** What `member.saw` does for a key that its room does not keep. */
export function withoutHistory(id: string, key: string): never {
  throw new TypeError(`${cannotTell(id, key)}: add the key to the room's history.keys`);
}
