// Judges what a client may do. A verdict is a reason to deny, or `undefined` to accept.
import { isThenable, type Report } from "../../base/handlers.ts";
import { quote } from "../../base/text.ts";
import type { ServerColumn } from "../../model/columns/server_column.ts";
import type { DirectEditor } from "../../model/editor.ts";
import { type Entry, shared } from "../../model/entry.ts";
import { Handle } from "../../model/handle.ts";
import { clientStampBase, STAMP_SPAN } from "../../model/stamps.ts";
import { weightOf } from "../../model/weight.ts";
import { isValidated } from "../../schema/codec.ts";
import { objectionTo } from "../../schema/codecs/validate.ts";
import { equalHeld } from "../../schema/values/held.ts";
import {
  changeOf,
  type DecodedStep,
  entriesOf,
  type ItemStep,
  type Write,
} from "../../wire/messages/steps.ts";
import { ANY_STAMP } from "../../wire/messages/upstream.ts";
import type { Table } from "../../model/table.ts";
import { CHANNEL_BYTES, type RoomMemory } from "../memory.ts";
import type { Grid } from "../interest/grid.ts";
import { lackOfRoomFor } from "./edit_trial.ts";
import { ItemTrial, TOO_MANY_ITEMS } from "./item_trial.ts";
import { tooMuchForQueries } from "./query_trial.ts";
import { type Relaying, relayingOf } from "./relay.ts";
import type { MemberState } from "../members/member_state.ts";
import type { Forces } from "../forces/forces.ts";
import type { Screen } from "../sight/screen.ts";
import { WriteGuard } from "../sight/write_guard.ts";
import type { RoomOptions } from "../types.ts";

/** An object as a step finds it: in the model, or made by an earlier step of the same proposal. */
type Target = Pick<Handle, "owner" | "held">;

const objectOf = (target: Target): Handle | undefined =>
  target instanceof Handle ? target : undefined;

/** What the steps of a message have done so far, in one pass over them. */
interface Review {
  /** Whether users' code is asked. */
  readonly ask: boolean;
  /** The objects that they made and destroyed, if there are several steps. */
  readonly drafted: Map<string, Target | undefined> | undefined;
  /** There if any step writes an item. */
  readonly items: ItemTrial | undefined;
  /** Those that write, with each item write as the `set` of its result. */
  readonly writes: Write[];
}

/** Judges the owner and the stamp that a client gives to a new object. */
function judgeClaim(
  member: MemberState,
  { owner, stamp }: Write & { type: "create" },
): string | undefined {
  if (owner !== undefined && owner !== member.id) return "A client can name only itself as owner";
  const offset = stamp - clientStampBase(member.id);
  if (stamp === ANY_STAMP || (offset >= 0 && offset < STAMP_SPAN)) return undefined;
  return "The stamp belongs to another member";
}

/** Why the `validate` option of its type rejects what a client sent, if it does. */
export function whyInvalid({ key, codec, held }: Entry, report: Report): string | undefined {
  try {
    return held === undefined ? undefined : objectionTo(codec, held);
  } catch (error) {
    report(error);
    return `The value of ${quote(key)} could not be validated`;
  }
}

interface Parts {
  readonly table: Table<DirectEditor>;
  readonly editor: DirectEditor;
  readonly memory: Pick<RoomMemory, "shortage" | "nearLimit">;
  readonly grid: Grid | undefined;
  readonly screen: Screen;
  readonly forces: Pick<Forces, "forcedAfter">;
  readonly report: Report;
}

export class Authority {
  readonly #parts: Parts;
  readonly #writes: NonNullable<RoomOptions["writes"]>;
  readonly #relaying: (name: string) => Relaying;
  readonly #guard: WriteGuard;
  /** Whether users' code has run during the present judgement. */
  #asked = false;

  constructor(parts: Parts, { writes = "owner", relay }: RoomOptions) {
    this.#parts = parts;
    this.#writes = writes;
    this.#guard = new WriteGuard(parts.screen, parts.table.rules, typeof writes === "function");
    this.#relaying = relayingOf(relay, parts.table.rules);
  }

  /** Who else gets an accepted event from a client. */
  audienceOf(name: string): "nobody" | "others" | "all" {
    const relay = this.#relaying(name);
    if (typeof relay === "function") return "all";
    return relay ? "others" : "nobody";
  }

  /**
   * Judges steps that stand or fall together, and gives what they create its partition. If it accepts,
   * applying them at once cannot fail.
   */
  judge(member: MemberState, steps: DecodedStep[]): string | undefined {
    this.#asked = false;
    const verdict = this.#guard.assignPartition(member.tagging.tags, steps) ??
      this.#lackOfMemory(member, steps) ?? this.#tooManyItems(member, steps) ??
      this.#review(member, steps, true);
    // A callback may itself have changed the model.
    return verdict ?? (this.#asked ? this.#review(member, steps, false) : undefined);
  }

  /** Users' code is shown each item write's whole result, so a refusal had better come before that. */
  #tooManyItems(member: MemberState, steps: readonly DecodedStep[]): string | undefined {
    const shown = (step: DecodedStep) =>
      step.type === "item" && (typeof this.#writes === "function" || isValidated(step.write.codec));
    if (steps.length < 2 || !steps.some(shown)) return undefined;
    return this.#review(member, steps, false) === TOO_MANY_ITEMS ? TOO_MANY_ITEMS : undefined;
  }

  #review(member: MemberState, steps: readonly DecodedStep[], ask: boolean): string | undefined {
    const drafted = steps.length > 1 ? new Map<string, Target | undefined>() : undefined;
    const items = steps.some(({ type }) => type === "item")
      ? new ItemTrial(this.#parts.table, typeof this.#writes === "function")
      : undefined;
    const review: Review = { ask, drafted, items, writes: [] };
    for (const step of steps) {
      let verdict: string | undefined;
      if (step.type === "emit") verdict = ask ? this.judgeEvent(member, step.entry) : undefined;
      else if (step.type === "expect") {
        verdict = this.#judgeExpectation(member, step.id, step.entry);
      } else verdict = this.#judgeWrite(member, step, review);
      if (verdict !== undefined) return verdict;
    }
    const { table } = this.#parts, { writes } = review;
    const tooMuch = writes.length > 1 && table.queries?.feeds.length
      ? tooMuchForQueries(table, table.queries, writes)
      : undefined;
    return tooMuch ?? this.#lackOfRoom(writes);
  }

  /** The object with an id, if the member may see it. */
  #visible(member: MemberState, id: string): Handle | undefined {
    const object = this.#parts.table.byId.get(id);
    if (object === undefined || object.owner === member.id) return object;
    this.#parts.grid?.refresh(object);
    // Its write may change nothing, or be denied, and must not give way to an older value then.
    member.visibility.keeper?.hurry(object);
    return member.visibility.sees(object) ? object : undefined;
  }

  #judgeExpectation(
    member: MemberState,
    id: string,
    entry: Entry,
  ): string | undefined {
    const { key, held } = entry, object = this.#visible(member, id);
    const actual = object && member.visibility.reads(object, entry) ? object.held(key) : undefined;
    if (equalHeld(held, actual)) return undefined;
    return `${quote(key)} on ${quote(id)} does not have the expected value`;
  }

  judgeEvent(member: MemberState, entry: Entry): string | undefined {
    const relay = this.#relaying(entry.key);
    if (typeof relay !== "function") return undefined;
    return this.#ask("relay", () => relay(shared(entry), member.face));
  }

  #judgeWrite(
    member: MemberState,
    step: Write | ItemStep,
    { ask, drafted, items, writes }: Review,
  ): string | undefined {
    const { id } = step;
    if (this.#writes === "none") return 'Clients may only read this room (its writes are "none")';
    let target: Target | undefined;
    if (step.type === "create") {
      const holder = drafted?.has(id) ? drafted.get(id) : this.#parts.table.byId.get(id);
      if (holder !== undefined) return `The id ${quote(id)} is in use`;
      const verdict = judgeClaim(member, step);
      if (verdict !== undefined) return verdict;
      const held = (key: string) => step.entries.find((entry) => entry.key === key)?.held;
      target = { owner: step.owner, held };
    } else if (drafted?.has(id)) target = drafted.get(id);
    else {
      const object = this.#visible(member, id);
      if (object !== undefined && (step.stamp === ANY_STAMP || step.stamp === object.stamp)) {
        target = object;
      }
    }
    if (target === undefined) return `There is no object ${quote(id)}`;
    if (step.type === "create" || step.type === "destroy") {
      drafted?.set(id, step.type === "create" ? target : undefined);
    }
    const barred = this.#guard.judge(member, step, target) ??
      this.#judgeMoment(member, step, target);
    if (barred !== undefined) return barred;
    // Only now, when the member is known to see the value, may a denial depend on what that holds.
    const write = step.type === "item" ? this.#tryItem(step, items!, ask) : step;
    if (typeof write === "string") return write;
    if (write === step) items?.wrote(id, entriesOf(step), step.type === "create");
    writes.push(write);
    return this.#applyPolicy(member, write, target, ask);
  }

  /** The `set` of an item write's result, or a reason to deny it. */
  #tryItem({ id, stamp, write }: ItemStep, items: ItemTrial, ask: boolean): Write | string {
    const entry = items.try(id, write);
    if (typeof entry === "string") return entry;
    if (!ask || !isValidated(write.codec)) return { type: "set", id, stamp, entry };
    this.#asked = true;
    return whyInvalid(entry, this.#parts.report) ?? { type: "set", id, stamp, entry };
  }

  /** A write loses to a force that its client had not seen. One with no moment cannot tell. */
  #judgeMoment(
    member: MemberState,
    step: Write | ItemStep,
    target: Target,
  ): string | undefined {
    const { moment } = member.inbox, object = objectOf(target);
    const key = step.type === "set"
      ? step.entry.key
      : step.type === "item"
      ? step.write.key
      : undefined;
    if (key === undefined || object === undefined || moment === undefined) return undefined;
    if (!this.#parts.forces.forcedAfter(member, object, key, moment)) return undefined;
    return `The server forced ${quote(key)} on ${quote(step.id)} before this write arrived`;
  }

  #applyPolicy(member: MemberState, step: Write, target: Target, ask: boolean): string | undefined {
    const writes = this.#writes;
    if (writes === "anyone") return undefined;
    const own = step.type === "set" && target.owner === member.id;
    if (own && step.entry.codec.writable && !this.#guard.isLabel(step.entry.key)) return undefined;
    if (typeof writes === "function") {
      if (!ask) return undefined;
      return this.#ask("writes", () => writes(changeOf(step, objectOf(target)), member.face));
    }
    if (step.type !== "set") {
      return `Clients may not ${step.type} objects in this room (its writes are "owner")`;
    }
    if (!own) return `Only the owner of ${quote(step.id)} may write to it`;
    if (this.#parts.table.rules.catalog.open) return undefined;
    return `${quote(step.entry.key)} is not declared writable`;
  }

  #ask(option: string, callback: () => unknown): string | undefined {
    this.#asked = true;
    try {
      const answer = callback();
      if (answer === true) return undefined;
      if (typeof answer === "string" && answer !== "") return answer;
      if (isThenable(answer)) {
        answer.then(undefined, this.#parts.report);
        throw new TypeError(
          `The ${option} callback returned a promise, which denies: it must answer at once`,
        );
      }
    } catch (error) {
      this.#parts.report(error);
    }
    return "The room did not allow it";
  }

  /** Two writes take memory though no value grows. Even trying the first would take it. */
  #lackOfMemory(member: MemberState, steps: readonly DecodedStep[]): string | undefined {
    const { table, grid, memory } = this.#parts;
    if (!memory.nearLimit) return undefined;
    let growth = 0;
    for (const step of steps) {
      if (step.type !== "item" && step.type !== "set") continue;
      const object = this.#visible(member, step.id);
      if (object === undefined) continue;
      if (step.type === "item") {
        // A value is indexed at its first item write.
        const column = table.find(step.write.key) as ServerColumn | undefined;
        if (column?.has(object.slot)) growth += column.costToOpen(object.slot);
      } else if (step.entry.key === grid?.key && object.owner !== member.id) {
        // It may move to a zone of its own. Its owner's zones count against that member.
        growth += CHANNEL_BYTES;
      }
    }
    return growth > 0 ? memory.shortage(growth) : undefined;
  }

  #lackOfRoom(steps: readonly Write[]): string | undefined {
    const { editor: { usage }, table, memory } = this.#parts;
    const [first] = steps, { shortage } = memory;
    if (first === undefined) return undefined;
    if (steps.length > 1 || first.type !== "set") return lackOfRoomFor(table, steps, shortage);
    const { id, entry } = first;
    const held = () => table.byId.get(id)?.held(entry.key);
    // A number takes memory only where there was none.
    if (entry.codec.lanes !== undefined && (!memory.nearLimit || held() !== undefined)) {
      return undefined;
    }
    return usage.lackOfRoom(0, [entry], entry.write ? 0 : weightOf(held()), shortage);
  }
}
