// When a member's next message is handled, and when its client may send more: the window, the rate
// limits, answers that it has not confirmed, the relay brake, steps, and credit.
import { PropwireError } from "../../base/errors.ts";
import { CLOSE_GRACE } from "../../base/link.ts";
import { answerWindow, WINDOW } from "../../wire/flow.ts";
import type { Moment } from "../../wire/time.ts";
import type { Costs } from "../costs.ts";
import type { Forces } from "../forces/forces.ts";
import type { Environment } from "../environment.ts";
import type { MemberState } from "../members/member_state.ts";
import type { Stepper } from "../step/stepper.ts";
import type { TaskQueue } from "../time/task_queue.ts";
import type { Dispatcher } from "./dispatcher.ts";
import type { RelayBrake } from "./relay_brake.ts";

/** A client is sent `credit` whenever this much has been handled since the last. */
const CREDIT_STEP = WINDOW / 4;
/** The longest between two looks at whether answers have been confirmed, in ms. */
const LONGEST_RECHECK = 250;
/** A client whose messages wait is told this often that they are being handled, so it stays. */
const CREDIT_INTERVAL = CLOSE_GRACE / 4;

interface Parts {
  readonly env: Environment;
  readonly tasks: TaskQueue;
  readonly brake: Pick<RelayBrake, "wait">;
  readonly costs: Pick<Costs, "attribute">;
  readonly forces: Pick<Forces, "wait">;
  readonly dispatcher: Pick<Dispatcher, "handle">;
  readonly stepper: Pick<Stepper, "arrived" | "holds"> | undefined;
  /** Ends the tick for a member soon. */
  urge(member: MemberState): void;
  /** All that a `lost` member sent has been handled. */
  drained(member: MemberState): void;
}

export class FlowControl {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Takes in a message, which waits for `wake`. Throws if the client has overrun its window. */
  receive(member: MemberState, frame: Uint8Array, moment: Moment | undefined): void {
    const { inbox } = member;
    member.traffic.messagesReceived++;
    if (inbox.cost >= WINDOW) {
      throw new PropwireError("rate-limit", "The client sent more than its window allows");
    }
    // A small frame that has to wait is copied, or it would keep all the bytes it came with alive.
    inbox.push(inbox.draining && frame.length < 4096 ? frame.slice() : frame, moment);
    this.#parts.stepper?.arrived(member, moment);
  }

  /** Sees to it that a member's inbox gets handled. */
  wake(member: MemberState): void {
    if (member.inbox.draining) return;
    member.inbox.draining = true;
    this.#parts.tasks.add(() => this.#drain(member));
  }

  /** Handles a member's messages now, from within a task. */
  drainNow(member: MemberState): void {
    member.inbox.cancelWait?.();
    this.#drain(member);
  }

  #serves(member: MemberState): boolean {
    return !member.gone && !this.#parts.env.halted;
  }

  #drain(member: MemberState): void {
    if (!this.#serves(member)) return;
    const { inbox, rateLimits } = member;
    const { costs, forces, brake, dispatcher, stepper } = this.#parts;
    rateLimits.refill();
    costs.attribute(member.id);
    let braked = 0, held = false;
    while (this.#serves(member) && !inbox.isEmpty && !this.#mustWait(member)) {
      if (stepper !== undefined && (held = stepper.holds(member))) break;
      braked = forces.wait(member, rateLimits.begunAt) || brake.wait(member, inbox.next!);
      if (braked > 0) break;
      const frame = inbox.take();
      rateLimits.begin(frame);
      dispatcher.handle(member, frame);
      rateLimits.end();
    }
    costs.attribute();
    if (!this.#serves(member)) return;
    this.#credit(member);
    inbox.draining = !inbox.isEmpty;
    if (held) return;
    if (inbox.draining) this.#drainLater(member, braked);
    else if (member.lost) this.#parts.drained(member);
  }

  #mustWait(member: MemberState): boolean {
    return this.#awaitsReplies(member) || member.rateLimits.spent || this.#awaitsReceipt(member);
  }

  #awaitsReplies({ replies }: MemberState): boolean {
    return replies.expected >= this.#parts.env.host!.limits.queuedBytes / 2;
  }

  /** Whether the client must first confirm the answers that it has been sent. */
  #awaitsReceipt(member: MemberState): boolean {
    const { outbox, inbox } = member;
    if (outbox.answersCost < answerWindow(this.#parts.env.host!.limits)) return false;
    // A client that will not be back confirms nothing more.
    if (!member.connected && (inbox.leaving || !member.resumable)) return false;
    // Nor can it confirm what waits for a tick that may never come.
    if (outbox.hasUnsent && member.sendQueue?.state === "live") this.#parts.urge(member);
    return true;
  }

  #drainLater(member: MemberState, braked: number): void {
    const { env, tasks } = this.#parts;
    const { rateLimits } = member;
    const recheck = Math.min((env.now() - rateLimits.handledAt) / 4, LONGEST_RECHECK);
    const wait = Math.max(1, braked, rateLimits.wait, this.#awaitsReceipt(member) ? recheck : 0);
    const crowded = this.#awaitsReplies(member);
    member.inbox.cancelWait?.();
    member.inbox.cancelWait = env.host!.platform.after(wait, () => {
      if (crowded) member.replies.nextTurn();
      tasks.add(() => this.#drain(member));
    });
  }

  /** Tells the client that it may send more, if it is time to. */
  #credit({ inbox, link, rateLimits }: MemberState): void {
    const now = inbox.isEmpty ? rateLimits.handledAt : this.#parts.env.now();
    if (inbox.isEmpty || inbox.uncredited === 0) inbox.creditedAt = now;
    if (inbox.uncredited < CREDIT_STEP && !(now - inbox.creditedAt >= CREDIT_INTERVAL)) return;
    inbox.creditedAt = now;
    inbox.uncredited = 0;
    link?.credit(() => inbox.handled);
  }
}
