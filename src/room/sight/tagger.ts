// The room's `tags` option: the tags that a member gets from its `auth`.
import { PropwireError } from "../../base/errors.ts";
import { type Report, watchResult } from "../../base/handlers.ts";
import type { Tags } from "../../schema/tags.ts";
import { checkedTags, NO_TAGS } from "./tags.ts";

/** What a client is told if the option fails. The cause may name secrets, so only the room hears it. */
export const UNTAGGED = "The room cannot tell what this client may see: see its log";

/** A member's tags, and which of them the option gave. */
export interface Tagging {
  readonly tags: Tags;
  readonly given: readonly string[];
}

export const UNTOUCHED: Tagging = { tags: NO_TAGS, given: [] };

export class Tagger {
  readonly #option: ((auth: unknown) => unknown) | undefined;
  readonly #report: Report;

  constructor(option: unknown, report: Report) {
    this.#option = option as ((auth: unknown) => unknown) | undefined;
    this.#report = report;
  }

  /** `before`, with what the option gives now in place of what it gave then. Throws a refusal. */
  retag(auth: unknown, before: Tagging = UNTOUCHED): Tagging {
    if (this.#option === undefined && before === UNTOUCHED) return before;
    const fresh = this.#ask(auth);
    const kept = Object.entries(before.tags).filter(([name]) => !before.given.includes(name));
    const tags = checkedTags("Stored tags", { ...Object.fromEntries(kept), ...fresh });
    return { tags, given: Object.keys(fresh) };
  }

  #ask(auth: unknown): Tags {
    try {
      const result = this.#option?.(auth) ?? NO_TAGS;
      watchResult(result, this.#report);
      return checkedTags("The result of the room's tags", result);
    } catch (error) {
      this.#report(error);
      throw new PropwireError("unauthorized", UNTAGGED);
    }
  }
}
