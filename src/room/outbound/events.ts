// A room's events: those that it emits, and those from clients that it hears and relays.
import { Handlers, type Report } from "../../base/handlers.ts";
import { A_BOOLEAN, AN_OBJECT, checkOptions, type Rule } from "../../base/options.ts";
import { show } from "../../base/text.ts";
import { type Entry, shared } from "../../model/entry.ts";
import type { Rules } from "../../model/rules.ts";
import { type Tags, wantedTags } from "../../schema/tags.ts";
import { eventFrame } from "../../wire/messages/downstream.ts";
import type { MemberState } from "../members/member_state.ts";
import type { Roster } from "../members/roster.ts";
import { fitsAll, valuesOf } from "../sight/tags.ts";
import type { TaskQueue } from "../time/task_queue.ts";
import type { EmitOptions } from "../types.ts";
import type { Publisher } from "./publisher.ts";

const SOME_IDS: Rule = [
  "a member's id or a list of ids",
  (ids) => typeof ids === "number" || (typeof ids === "object" && !!ids && Symbol.iterator in ids),
];
const OPTIONS: Record<keyof EmitOptions, Rule> = {
  to: SOME_IDS,
  except: SOME_IDS,
  tags: AN_OBJECT,
  immediate: A_BOOLEAN,
};

function idsOf(ids: number | Iterable<number>): Set<number> {
  const set = new Set(typeof ids === "number" ? [ids] : ids);
  for (const id of set) {
    if (typeof id !== "number") throw new TypeError(`Expected a member's id, received ${show(id)}`);
  }
  return set;
}

interface Parts {
  readonly rules: Rules;
  readonly roster: Roster;
  readonly publisher: Pick<Publisher, "send" | "shared" | "endTick" | "studio">;
  /** The key and tag that keep relayed events apart, if any. */
  readonly partition: string | undefined;
  readonly tasks: TaskQueue;
  readonly report: Report;
}

export class Events {
  /** Hears every event that the room accepts or emits. */
  onEvent: ((entry: Entry, from: number | undefined) => void) | undefined;
  /** Set while the room's step runs. */
  stepping = false;
  readonly #parts: Parts;
  readonly #handlers = new Handlers();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  on(name: string, handler: unknown): () => void {
    this.#parts.rules.event(name);
    return this.#handlers.add(name, handler);
  }

  /** Sends an event from the server. */
  emit(name: string, payload: unknown, options?: EmitOptions): void {
    const { rules, roster, publisher, tasks } = this.#parts;
    const entry = rules.emitted(name, payload);
    if (this.stepping) {
      throw new TypeError(
        "Cannot send from inside a step, which clients run too: write to the model, and send from a listener",
      );
    }
    if (options !== undefined) checkOptions("emit", options, OPTIONS);
    const { to, except, tags, immediate } = options ?? {};
    let members = to === undefined
      ? roster.joined()
      : [...idsOf(to)].flatMap((id) => roster.members.get(id) ?? []);
    if (except !== undefined) {
      const excepted = idsOf(except);
      members = members.filter(({ id }) => !excepted.has(id));
    }
    const wanted = tags === undefined ? undefined : wantedTags("The tags of an event", tags);
    if (wanted) members = members.filter(({ tagging }) => fitsAll(tagging.tags, wanted));
    const frame = eventFrame(undefined, entry);
    publisher.studio?.event(frame, (tags) => to === undefined && fitsAll(tags, wanted ?? {}));
    // A member may leave as too slow on the way, and what its handlers emit comes after this for all.
    tasks.hold(() => {
      this.#send(members, frame);
      this.onEvent?.(entry, undefined);
    });
    if (immediate) publisher.endTick(members);
  }

  #send(members: readonly MemberState[], frame: Uint8Array): void {
    const { publisher } = this.#parts;
    const sharing = members.length > 1 ? publisher.shared.share(frame) : undefined;
    for (const member of members) publisher.send(member, frame, sharing);
  }

  /** Whether a member is in the partition that a sender speaks to: its first. */
  #hears({ visibility }: MemberState, { tagging }: MemberState): boolean {
    const { partition } = this.#parts;
    return partition === undefined ||
      visibility.clearance.partitions.has(valuesOf(tagging.tags, partition)[0]);
  }

  /** The same, for a broadcast's tags. */
  #reaches(tags: Tags, { tagging }: MemberState): boolean {
    const { partition } = this.#parts;
    return partition === undefined ||
      valuesOf(tags, partition).includes(valuesOf(tagging.tags, partition)[0]);
  }

  /** Gives a client's accepted event to its audience, and to the room's handlers. */
  deliver(sender: MemberState, entry: Entry, audience: "nobody" | "others" | "all"): void {
    const { roster, report } = this.#parts;
    if (audience !== "nobody") {
      const frame = eventFrame(sender.id, entry);
      this.#parts.publisher.studio?.event(frame, (tags) => this.#reaches(tags, sender));
      const members = roster.joined().filter((member) =>
        member === sender ? audience === "all" : this.#hears(member, sender)
      );
      this.#send(members, frame);
    }
    this.onEvent?.(entry, sender.id);
    this.#handlers.emit(entry.key, () => [shared(entry), sender.face], report);
  }
}
