// Slows the members whose events are relayed while another member lags, so that a flood is paid for
// by whoever floods.
import { costOf } from "../../wire/flow.ts";
import { FRAME, typeOf } from "../../wire/frame.ts";
import { readUpstream } from "../../wire/messages/upstream.ts";
import type { Environment } from "../environment.ts";
import type { MemberState } from "../members/member_state.ts";
import { eventRoom, laggingFrom } from "../outbound/outbox.ts";

/** All members together may fill what room the laggard has left in this many ms. */
const FILL_TIME = 60_000;
/** But each may fill all its room in this many, so that one who never reads stalls nobody. */
const SLOWEST_FILL = 4_000_000;
/** How many ms' worth a member that was quiet may send at once. */
const BURST = 1000;
/** How soon a message that waits is looked at again, in ms: the laggard may have caught up. */
const RECHECK = 20;

interface Parts {
  readonly env: Environment;
  readonly members: ReadonlyMap<number, MemberState>;
  readonly laggards: Set<MemberState>;
  relays(event: string): boolean;
}

export class RelayBrake {
  readonly #parts: Parts;
  /** For each member: until when what it relayed is paid for, and the message that waits. */
  readonly #accounts = new WeakMap<MemberState, { paidUntil: number; waiting?: Uint8Array }>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** How long a member's next message has to wait, in ms. If not at all, it is charged for. */
  wait(member: MemberState, frame: Uint8Array): number {
    const { env, members, laggards } = this.#parts;
    if (laggards.size === 0) return 0;
    const account = this.#accounts.get(member) ?? { paidUntil: 0 };
    if (account.waiting !== frame && !this.#isRelayed(frame)) return 0;
    const { limits } = env.host!, now = env.now();
    let backlog = 0;
    for (const laggard of laggards) {
      if (laggard.outbox.eventsCost <= laggingFrom(limits)) laggards.delete(laggard);
      else backlog = Math.max(backlog, laggard.outbox.eventsCost);
    }
    if (backlog === 0) return 0;
    const room = eventRoom(limits);
    const perMs = Math.max((room - backlog) / FILL_TIME / members.size, room / SLOWEST_FILL);
    const from = account.waiting === frame
      ? account.paidUntil
      : Math.max(account.paidUntil, now - BURST);
    const due = from + costOf(frame) / perMs;
    this.#accounts.set(
      member,
      due > now ? { paidUntil: from, waiting: frame } : { paidUntil: due },
    );
    return Math.max(0, Math.min(due - now, RECHECK));
  }

  #isRelayed(frame: Uint8Array): boolean {
    if (typeOf(frame) !== FRAME.emit && typeOf(frame) !== FRAME.propose) return false;
    try {
      const message = readUpstream(frame);
      const steps = message.type === "propose" ? message.steps : [message];
      return steps.some((step) => step.type === "emit" && this.#parts.relays(step.name));
    } catch {
      // It is refused when it is handled.
      return false;
    }
  }
}
