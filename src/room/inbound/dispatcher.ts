// Handles one message of a member: decodes it, has it judged, and applies or denies it.
import { type LeaveReason, messageOf, PropwireError, protocolError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import type { DirectEditor } from "../../model/editor.ts";
import type { Entry } from "../../model/entry.ts";
import type { Handle } from "../../model/handle.ts";
import { itemListeners } from "../../model/items/listener.ts";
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
    // What its message changes must not lag for it.
    const stopListening = member.visibility.lagging && this.#hurryChanges(member);
    try {
      this.#handle(member, readUpstream(frame));
    } catch (error) {
      if (!(error instanceof PropwireError)) env.report(error);
      this.#parts.remove(member, "protocol-error", messageOf(error));
    }
    // A member whose message ended a tick early wants speed, so its next is read as it comes.
    if (publisher.earlyTicks !== earlyTicks) member.link?.hurry();
    stopListening?.();
    history?.attribute(undefined, frame);
    motion.attribute(undefined);
    memory.report();
    // Not left to a task: every link that has input would be read before that ran.
    env.host?.memory.settle();
  }

  #hurryChanges({ visibility }: MemberState): () => void {
    const hurry = (object: unknown) => visibility.keeper?.hurry(object as Handle);
    const listener = { propertyChanged: hurry };
    // Or each item write would cost its whole value, and a proposal of many be denied for that.
    itemListeners.set(listener, { needsWhole: () => false, itemsChanged: hurry });
    return this.#parts.table.notices.add(listener, []);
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
        member.rateLimits.count(message.steps.length);
        if (this.#carryOut(member, message.steps)) checkpoints.acknowledge(member);
        else publisher.urge(member);
        return;
      case "emit":
        return this.#emit(member, message);
      default:
        this.#carryOut(member, [message]);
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
    member.rateLimits.count(this.#parts.roster.members.size / 4);
  }

  /** Delivers an event, having run it if it is an action, or denies it. Hot path. */
  #emit(member: MemberState, raw: Step): void {
    const { editor, authority, actions, publisher } = this.#parts;
    if (editor.usage.overdue) publisher.endTick([]);
    const step = this.#decode(member, raw);
    if (typeof step === "string") return this.#deny(member, step);
    const { entry } = step as DecodedStep & { type: "emit" }, action = actions?.get(entry.key);
    let reason = (action && actions!.charge(member, entry.key, action)) ??
      authority.judgeEvent(member, entry);
    if (reason !== undefined) return this.#deny(member, reason);
    if (member.gone) return;
    const number = this.#count(member);
    reason = action && actions!.run(member, number, entry, action);
    if (reason === undefined) this.#deliver(member, entry);
    else publisher.send(member, deniedFrame(number, reason));
  }

  /** Applies all the steps, or denies them. Returns whether they were applied. */
  #carryOut(member: MemberState, encoded: readonly Step[]): boolean {
    const { table, editor, authority, actions, publisher } = this.#parts;
    if (editor.usage.overdue) publisher.endTick([]);
    const steps: DecodedStep[] = [];
    let reason: string | undefined;
    for (let i = 0; i < encoded.length && reason === undefined; i++) {
      const step = this.#decode(member, encoded[i]);
      if (typeof step === "string") reason = step;
      else if (step.type === "emit" && actions?.get(step.entry.key)) {
        reason = `${quote(step.entry.key)} is an action, which cannot be part of a proposal`;
      } else steps.push(step);
    }
    reason ??= authority.judge(member, steps);
    if (reason !== undefined) this.#deny(member, reason);
    if (reason !== undefined || member.gone) return false;
    this.#count(member);
    table.notices.hold(() => steps.forEach((step) => this.#apply(step)));
    for (const step of steps) if (step.type === "emit") this.#deliver(member, step.entry);
    return true;
  }

  #deny(member: MemberState, reason: string): void {
    if (!member.gone) this.#parts.publisher.send(member, deniedFrame(this.#count(member), reason));
  }

  /** The step with its values, or a reason to deny it. */
  #decode(member: MemberState, raw: Step): DecodedStep | string {
    const { table, env: { report } } = this.#parts;
    if (raw.type === "create") member.rateLimits.count(raw.props.length / 4);
    let step: DecodedStep;
    try {
      step = decodeStep(raw, table);
    } catch (error) {
      if (raw.type === "emit" && !table.rules.catalog.event(raw.name)) {
        this.#reportName(member, raw.name);
      }
      return messageOf(error);
    }
    if (step.type === "emit") return whyInvalid(step.entry, report) ?? step;
    for (const entry of entriesOf(step)) {
      const reason = whyInvalid(entry, report);
      if (reason !== undefined) return reason;
    }
    return step;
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
