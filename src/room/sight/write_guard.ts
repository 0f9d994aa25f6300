// Keeps a client from writing what it cannot see, or changing who sees what.
// A verdict is a reason to deny, or `undefined`.
import { quote } from "../../base/text.ts";
import type { Handle } from "../../model/handle.ts";
import type { Rules } from "../../model/rules.ts";
import type { Tags } from "../../schema/tags.ts";
import {
  type DecodedStep,
  entriesOf,
  type ItemStep,
  type Write,
} from "../../wire/messages/steps.ts";
import type { MemberState } from "../members/member_state.ts";
import type { Screen } from "./screen.ts";
import { valuesOf } from "./tags.ts";

export class WriteGuard {
  readonly #screen: Screen;
  readonly #rules: Pick<Rules, "entry">;
  /** Whether the room has a `writes` callback. */
  readonly #judged: boolean;
  /** The entries that `assignPartition` made, which no client wrote. */
  readonly #assigned = new WeakSet<object>();

  constructor(screen: Screen, rules: Pick<Rules, "entry">, judged: boolean) {
    this.#screen = screen;
    this.#rules = rules;
    this.#judged = judged;
  }

  /** Gives each object that `steps` create without a partition the first one in `tags`. */
  assignPartition(tags: Tags, steps: DecodedStep[]): string | undefined {
    const key = this.#screen.partition;
    if (key === undefined) return undefined;
    for (const [i, step] of steps.entries()) {
      if (step.type !== "create" || step.entries.some((entry) => entry.key === key)) continue;
      const [first] = valuesOf(tags, key);
      if (first === undefined) return `Only a member with the tag ${quote(key)} may create objects`;
      try {
        const entry = this.#rules.entry(step.id, key, first);
        // Rounding would put it into somebody else's partition.
        if (entry.held !== first) throw new RangeError("it would be rounded");
        this.#assigned.add(entry);
        steps[i] = { ...step, entries: [...step.entries, entry] };
      } catch {
        return `This member's tag ${quote(key)} does not fit the type of that property`;
      }
    }
    return undefined;
  }

  /** Whether a key decides who sees something. Even its owner writes it only if `writes` agrees. */
  isLabel(key: string): boolean {
    return this.#screen.labelKeys.includes(key);
  }

  /** Judges a write by a member, to an object that it sees. */
  judge(
    { tagging, visibility }: MemberState,
    step: Write | ItemStep,
    target: Pick<Handle, "owner" | "held">,
  ): string | undefined {
    for (const entry of step.type === "item" ? [step.write] : entriesOf(step)) {
      const { key, codec } = entry;
      if (!visibility.reads(target, entry)) {
        return codec.private
          ? `Only the owner of ${quote(step.id)} may write the private ${quote(key)}`
          : `Only the owner of ${quote(step.id)} and the audience of ${quote(key)} may write it`;
      }
      if (!this.isLabel(key) || this.#assigned.has(entry)) continue;
      const verdict = this.#judgeLabel(
        tagging.tags,
        key,
        step.type === "item" ? undefined : entry.held,
      );
      if (verdict !== undefined) return verdict;
    }
    return undefined;
  }

  #judgeLabel(tags: Tags, key: string, held: unknown): string | undefined {
    if (!this.#judged) {
      return `${
        quote(key)
      } decides who sees what, so only a writes callback can let a client write it`;
    }
    if (valuesOf(tags, key).includes(held)) return undefined;
    return `A client may set ${quote(key)} only to a value in its own tag of that name`;
  }
}
