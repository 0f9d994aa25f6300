// Handles one message of a member: decodes it, has it judged, and applies or denies it.
import { type LeaveReason, messageOf, PropwireError, protocolError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import type { DirectEditor } from "../../model/editor.ts";
import type { Entry } from "../../model/entry.ts";
import type { Table } from "../../model/table.ts";
import { deniedFrame } from "../../wire/messages/downstream.ts";
import { type DecodedStep, decodeStep, entriesOf } from "../../wire/messages/steps.ts";
import { ANY_STAMP, readUpstream, type Step, type Upstream } from "../../wire/messages/upstream.ts";
import type { Environment } from "../environment.ts";
import type { History } from "../history/history.ts";
import type { MemberState } from "../members/member_state.ts";
import type { Roster } from "../members/roster.ts";
import type { RoomMemory } from "../memory.ts";
import type { Motion } from "../motion/motion.ts";
import type { Events } from "../outbound/events.ts";
import type { Publisher } from "../outbound/publisher.ts";
import type { Checkpoints } from "../storage/checkpoints.ts";
import type { ActionRunner } from "./actions.ts";
import { type Authority, whyInvalid } from "./authority.ts";
import type { Requests } from "./requests.ts";

/** How many undeclared event names are reported. Each is reported once. */
const REPORTED_NAMES = 100;

interface Parts {
  readonly table: Table;
  readonly editor: DirectEditor;
  readonly roster: Pick<Roster, "members">;
  readonly authority: Authority;
  readonly actions: ActionRunner | undefined;
  readonly requests: Requests;
  readonly events: Events;
  readonly publisher: Publisher;
  readonly checkpoints: Checkpoints;
  readonly env: Environment;
  readonly motion: Pick<Motion, "attribute">;
  readonly history: Pick<History, "attribute"> | undefined;
  readonly memory: Pick<RoomMemory, "report">;
  remove(member: MemberState, reason: LeaveReason, message?: string): void;
}

export class Dispatcher {
  readonly #parts: Parts;
  readonly #reported = new Set<string>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** It never throws. */
  handle(member: MemberState, frame: Uint8Array): void {
    const { env, motion, history, memory, publisher } = this.#parts, { earlyTicks } = publisher;
    motion.attribute(member);
    history?.attribute(member, frame);
    try {
      this.#handle(member, readUpstream(frame));
    } catch (error) {
      if (!(error instanceof PropwireError)) env.report(error);
      this.#parts.remove(member, "protocol-error", messageOf(error));
    }
    // A member whose message ended a tick early wants speed, so its next is read as it comes.
    if (publisher.earlyTicks !== earlyTicks) member.link?.hurry();
    history?.attribute(undefined, frame);
    motion.attribute(undefined);
    memory.report();
    // Not left to a task: every link that has input would be read before that ran.
    env.host?.memory.settle();
  }

  #handle(member: MemberState, message: Upstream): void {
    const { checkpoints, requests, publisher, remove } = this.#parts;
    switch (message.type) {
      case "skip":
        return void this.#count(member);
      case "leave":
        return remove(member, "left");
      case "expect":
        throw protocolError("An expectation came outside a proposal");
      case "call":
      case "admin":
        this.#chargeForAll(member);
        return requests.call(member, this.#count(member), message);
      case "sync":
        this.#chargeForAll(member);
        this.#count(member);
        return checkpoints.acknowledge(member);
      case "propose":
        this.#chargeForAll(member);
        member.rateLimits.messages.charge(message.steps.length);
        if (this.#carryOut(member, message.steps, true)) checkpoints.acknowledge(member);
        else publisher.urge(member);
        return;
      default:
        this.#carryOut(member, [message], false);
    }
  }

  /** Counts a message as handled. Whatever it does must reach its client in the same tick. */
  #count(member: MemberState): number {
    member.inbox.handled++;
    this.#parts.checkpoints.changed(member);
    this.#parts.publisher.attend(member);
    return member.inbox.handled;
  }

  // Ending a tick early, or relaying, is work for every member, so it costs more in a larger room.
  #chargeForAll(member: MemberState): void {
    member.rateLimits.messages.charge(this.#parts.roster.members.size / 4);
  }

  /** Applies all the steps, or denies them. Returns whether they were applied. */
  #carryOut(member: MemberState, encoded: readonly Step[], proposed: boolean): boolean {
    const { table, editor, authority, actions, publisher } = this.#parts;
    if (editor.usage.overdue) publisher.endTick([]);
    const steps: DecodedStep[] = [];
    let reason = this.#decode(member, encoded, steps);
    const action = actions?.find(steps);
    if (action !== undefined) {
      reason ??= proposed
        ? `${quote(action.key)} is an action, which cannot be part of a proposal`
        : actions!.charge(member, action.key);
    }
    reason ??= authority.judge(member, steps);
    if (member.gone) return false;
    const number = this.#count(member);
    if (action !== undefined) reason ??= actions!.run(member, number, action);
    if (reason !== undefined) {
      publisher.send(member, deniedFrame(number, reason));
      return false;
    }
    table.notices.hold(() => steps.forEach((step) => this.#apply(step)));
    for (const step of steps) if (step.type === "emit") this.#deliver(member, step.entry);
    return true;
  }

  /** Fills `steps`. Returns a reason to deny, if there is one. */
  #decode(member: MemberState, encoded: readonly Step[], steps: DecodedStep[]): string | undefined {
    const { table, env: { report } } = this.#parts, { rules } = table;
    for (const raw of encoded) {
      if (raw.type === "create") member.rateLimits.messages.charge(raw.props.length / 4);
      let step: DecodedStep;
      try {
        step = decodeStep(raw, table);
      } catch (error) {
        if (raw.type === "emit" && !rules.catalog.event(raw.name)) {
          this.#reportName(member, raw.name);
        }
        return messageOf(error);
      }
      steps.push(step);
      for (const entry of step.type === "emit" ? [step.entry] : entriesOf(step)) {
        const reason = whyInvalid(entry, report);
        if (reason !== undefined) return reason;
      }
    }
    return undefined;
  }

  #reportName(member: MemberState, name: string): void {
    const quoted = quote(name);
    if (this.#reported.size >= REPORTED_NAMES || this.#reported.has(quoted)) return;
    this.#reported.add(quoted);
    this.#parts.env.report(
      new TypeError(`Member ${member.id} sent the undeclared event ${quoted}`),
    );
  }

  #apply(step: DecodedStep): void {
    const { editor, table } = this.#parts;
    if (step.type === "set") editor.put(table.byId.get(step.id)!, step.entry);
    else if (step.type === "item") editor.edit(table.byId.get(step.id)!, step.write);
    else if (step.type === "destroy") editor.destroy(table.byId.get(step.id)!);
    else if (step.type === "create") {
      const stamp = step.stamp === ANY_STAMP ? undefined : step.stamp;
      editor.create(step.id, step.entries, { owner: step.owner }, stamp);
    }
  }

  #deliver(sender: MemberState, entry: Entry): void {
    const audience = this.#parts.authority.audienceOf(entry.key);
    if (audience !== "nobody") this.#chargeForAll(sender);
    this.#parts.events.deliver(sender, entry, audience);
  }
}
