// Runs a room's step on its own clock. Members' actions wait in their inboxes for the step that they
// name, and are let through just before it.
import type { Handle } from "../../model/handle.ts";
import type { Model } from "../../model/model.ts";
import type { Table } from "../../model/table.ts";
import type { Definitions } from "../../prediction/contract.ts";
import type { Step } from "../../prediction/types.ts";
import { equalHeld } from "../../schema/values/held.ts";
import { bodyOf, FRAME, typeOf } from "../../wire/frame.ts";
import { readName } from "../../wire/messages/names.ts";
import {
  stepAt,
  steppedTickFrame,
  timeOfStep,
  zoneDigest,
  type ZoneList,
} from "../../wire/step.ts";
import type { Moment } from "../../wire/time.ts";
import type { Costs } from "../costs.ts";
import type { Environment } from "../environment.ts";
import { isWithin } from "../interest/area.ts";
import { cellNamed } from "../interest/nearby_zones.ts";
import type { MemberState } from "../members/member_state.ts";
import type { TaskQueue } from "../time/task_queue.ts";
import { LeadGauge } from "./lead_gauge.ts";
import { StepWrites } from "./step_writes.ts";

/** Steps that are more ms late than this are skipped, so that an overload cannot spiral. */
const OLDEST_STEP = 250;

const NOTHING_LAGS = [undefined];

interface Parts {
  readonly env: Environment;
  readonly table: Table;
  readonly model: Model;
  readonly tasks: TaskQueue;
  readonly costs: Pick<Costs, "time">;
  readonly members: ReadonlyMap<number, MemberState>;
  readonly events: { stepping: boolean };
  /** Handles those of a member's messages that need not wait. */
  drain(member: MemberState): void;
  /** Has the next tick go to a member, even if nothing changes. */
  attend(member: MemberState): void;
}

/** What is kept for the link of a client that steps. */
interface Follower {
  readonly gauge: LeadGauge;
  /** The last step that it was told of. */
  told: number;
  /** What it was last told of the zones that lag, and what that was worked out from. */
  zones?: ZoneList;
  sources?: readonly unknown[];
}

/**
 * It never lists an area's cells: a client may choose how many they are, and they come and go with
 * the objects of other partitions. A member has one area, so either the live or the lagging will do.
 */
function zoneListOf({ visibility }: MemberState): ZoneList {
  const { lagging, watching, nearby, watchedArea } = visibility;
  if (lagging?.area !== undefined) {
    return { live: true, digests: [...watching, ...nearby.zones()].map(zoneDigest) };
  }
  const digests: number[] = [];
  for (const zone of lagging?.named.keys() ?? []) {
    const cell = watchedArea && cellNamed(zone);
    if (nearby.has(zone) || (cell && isWithin(watchedArea.range, cell))) continue;
    digests.push(zoneDigest(zone));
  }
  return { live: false, digests };
}

export class Stepper {
  /** The last step that was run or skipped. */
  number = 0;
  readonly rate: number;
  readonly #parts: Parts;
  readonly #step: Step;
  readonly #actions: ReadonlyMap<string, unknown>;
  readonly #writes: StepWrites;
  readonly #followers = new WeakMap<object, Follower>();
  /** The members that may have messages waiting. */
  readonly #senders = new Set<MemberState>();
  /** Set while the actions of the next step are let through. */
  #letting = false;
  #queued = false;
  #first: number | undefined;
  #cancel: (() => void) | undefined;

  constructor(parts: Parts, { step, byName }: Definitions) {
    this.#parts = parts;
    this.#step = step!;
    this.#actions = byName;
    this.#writes = new StepWrites(parts.table);
    this.rate = step!.rate;
  }

  /** The ms from the room's first step to its last. Rates count by it, as timers are less even. */
  get elapsed(): number {
    return (this.number - this.#first!) * 1000 / this.rate;
  }

  start(): void {
    this.number = stepAt(this.#parts.env.date(), this.rate);
    this.#first ??= this.number;
    this.#arm();
  }

  stop(): void {
    this.#cancel?.();
    this.#senders.clear();
  }

  #arm(): void {
    const { env, tasks } = this.#parts, date = env.date();
    const wait = timeOfStep(stepAt(date, this.rate) + 1, this.rate) - date;
    this.#cancel = env.host!.platform.after(wait, () => {
      this.#arm();
      if (this.#queued) return;
      this.#queued = true;
      tasks.add(this.#runDue);
    });
  }

  readonly #runDue = (): void => {
    const { env, members, attend } = this.#parts;
    this.#queued = false;
    if (env.halted) return;
    const date = env.date(), due = stepAt(date, this.rate);
    if (due <= this.number) return;
    this.number = Math.max(this.number, Math.min(stepAt(date - OLDEST_STEP, this.rate), due - 1));
    // Slow steps end the turn early. What is left is due at the next, unless it is too old by then.
    do {
      this.#letActionsThrough();
      if (!env.halted) this.#run();
    } while (this.number < due && !env.halted && env.date() - date < OLDEST_STEP);
    for (const member of members.values()) if (member.link?.features.has("step")) attend(member);
  };

  #letActionsThrough(): void {
    if (this.#senders.size === 0) return;
    this.#letting = true;
    for (const member of [...this.#senders].sort((a, b) => a.id - b.id)) {
      if (!member.inbox.isEmpty) this.#parts.drain(member);
      if (member.gone || member.inbox.isEmpty) this.#senders.delete(member);
    }
    this.#letting = false;
  }

  #run(): void {
    const { env, table, model, events } = this.#parts, number = ++this.number;
    const context = { model, seconds: 1 / this.rate, number, phase: "server" } as const;
    const thrown: unknown[] = [];
    // Listeners and error handlers come after the step, and so may send.
    table.notices.hold(() => {
      env.acting = events.stepping = true;
      try {
        this.#writes.during(number, () => this.#step.run(context));
      } catch (error) {
        thrown.push(error);
      }
      env.acting = events.stepping = false;
    });
    for (const error of thrown) env.report(error);
  }

  #followerOf({ link }: MemberState): Follower | undefined {
    if (!link?.features.has("step")) return undefined;
    let follower = this.#followers.get(link);
    if (!follower) this.#followers.set(link, follower = { gauge: new LeadGauge(), told: -1 });
    return follower;
  }

  /** A member's message has been put in its inbox. */
  arrived(member: MemberState, moment: Moment | undefined): void {
    this.#senders.add(member);
    if (moment?.step === undefined) return;
    this.#followerOf(member)?.gauge.arrived(moment.time, this.#parts.env.date());
  }

  /** Whether a member's next message has to wait for a step. It is then looked at before each. */
  holds({ inbox }: MemberState): boolean {
    const step = inbox.nextMoment?.step;
    if (!this.#letting) return this.#isAction(inbox.next!);
    // No client is over a second ahead, unless its clock is wrong: then it must not wait for that.
    return step !== undefined && step > this.number + 1 && step <= this.number + 2 + this.rate;
  }

  #isAction(frame: Uint8Array): boolean {
    try {
      return typeOf(frame) === FRAME.emit && this.#actions.has(readName(bodyOf(frame)));
    } catch {
      // It is found to be malformed when it is handled.
      return false;
    }
  }

  /** Whether a member's client shows what the step will write to a property, and not the past. */
  isAheadOn(member: MemberState, object: Handle, key: string): boolean {
    return member.inbox.moment?.step !== undefined &&
      this.#writes.lastStep(object, key) > this.number - this.rate;
  }

  /** The `tick` frame for a member that steps, unless it has `nothingElse` and knows of this step. */
  tickFor(member: MemberState, time: number, nothingElse: boolean): Uint8Array | undefined {
    const follower = this.#followerOf(member), { number } = this;
    if (follower === undefined || (nothingElse && follower.told === number)) return undefined;
    follower.told = number;
    return steppedTickFrame(time, {
      number,
      lead: follower.gauge.lead,
      zones: this.#zoneNews(member, follower),
    });
  }

  /** The list of zones, if it has changed. A member's objects can make it long. */
  #zoneNews(member: MemberState, follower: Follower): ZoneList | undefined {
    const { lagging, watching, nearby, watchedArea } = member.visibility, told = follower.zones;
    const sources = lagging ? [lagging, watching, nearby.version, watchedArea] : NOTHING_LAGS;
    if (follower.sources?.every((source, i) => source === sources[i])) return undefined;
    follower.sources = sources;
    this.#parts.costs.time(member.id, () => follower.zones = zoneListOf(member));
    return equalHeld(follower.zones, told) ? undefined : follower.zones;
  }
}
